// The part of a HelmRelease or Kustomization that does not name its source.
import { hashHex } from '../../base/digest.js';
import { InputError, type Problem } from '../../base/errors.js';
import { sameJson, type JsonObject } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import type { ComponentTree } from '../component-tree.js';
import { readChartValues } from '../configure/chart-values.js';
import { readValues, type UserValues } from '../configure/values.js';
import type { FileSet } from '../files/file-set.js';
import { pullName } from '../image-location.js';
import { imagesOf, type ComponentImages } from '../pin/component-images.js';
import { Objects } from '../pin/objects.js';
import { takesDigest } from '../pin/patches.js';
import { describeSighting, isMoved, planPins, sortImages, type Obstacle, type Pins } from '../pin/pins.js';
import { readChart } from '../render/chart.js';
import type { Deployable } from '../render/deployables.js';
import { RenderError, Renderer, cureFor } from '../render/renderer.js';
import type { Rendering } from '../render/rendering.js';
import { raiseDoubts } from './doubts.js';
import { fluxBuildOf } from './kustomization.js';
import { LONGEST_NAME, valuesInCluster, type DeployOptions } from './model.js';
import { namespaceFor } from './namespace.js';

const CHART: Deployable = { kind: 'chart', folder: '.' };
const KUSTOMIZATION: Deployable = { kind: 'kustomization', folder: '.', file: '', uses: [], isBase: false };
const CURE = 'Change the files with "localize" and deploy a "snapshot" of them, or set "pin-images: false".';

export interface Payload {
  /** That of the HelmRelease or Kustomization. */
  readonly name: string;
  readonly files: FileSet;
  readonly isChart: boolean;
  readonly values: JsonObject;
  /** Rules will set a namespace in the cluster. */
  readonly getsNamespace?: boolean;
}

export class Release {
  readonly #task: Task;
  readonly #options: DeployOptions;
  readonly #renderer: Renderer;
  readonly #images: ComponentImages | undefined;
  readonly #doubts: Problem[];

  private constructor(task: Task, options: DeployOptions, renderer: Renderer, images: ComponentImages | undefined) {
    this.#task = task;
    this.#options = options;
    this.#renderer = renderer;
    this.#images = images;
    this.#doubts = [...(images?.doubts ?? [])];
  }

  /** Pins the images of `tree`, if that is given. It renders nothing yet, so that a signature can be checked first. */
  static async prepare(task: Task, options: DeployOptions, tree: ComponentTree | undefined): Promise<Release> {
    const renderer = await Renderer.open(task, options);
    task.observe('the renderers', renderer.abilities.join());
    return new Release(task, options, renderer, tree && (await imagesOf(tree)));
  }

  async spec(payload: Payload): Promise<JsonObject> {
    const spec = payload.isChart ? await this.#helmRelease(payload) : await this.#kustomization(payload);
    raiseDoubts(this.#task, this.#options, this.#doubts);
    return { interval: this.#options.interval, ...spec };
  }

  async #helmRelease(payload: Payload): Promise<JsonObject> {
    if (this.#options.path !== undefined)
      throw new InputError('"path" is for manifests, but this is a chart. Remove it.');
    const pins = this.#images && (await this.#chartPins(this.#images, payload));
    const kustomize = pins && { images: unlessEmpty(pins.images), patches: unlessEmpty(pins.patches) };
    if (pins?.hooks.length)
      this.#task.warn(
        `the hook ${pins.hooks.join(', ')} is pinned through "postRenderStrategy", which needs helm-controller 1.6. With an older one, use "localize" and deploy a "snapshot".`,
      );
    return {
      targetNamespace: this.#options['target-namespace'],
      valuesFrom: unlessEmpty(valuesInCluster(this.#options)),
      values: Object.keys(payload.values).length > 0 ? payload.values : undefined,
      // An older Flux refuses this field, which is better than a hook that pulls from the internet.
      postRenderStrategy: pins?.hooks.length ? 'combined' : undefined,
      postRenderers: kustomize?.images || kustomize?.patches ? [{ kustomize }] : undefined,
    };
  }

  async #chartPins(images: ComponentImages, { name, files, values }: Payload): Promise<Pins> {
    const { namespace, 'target-namespace': target } = this.#options;
    const release = { name: releaseName(target ? `${target}-${name}` : name), namespace: target ?? namespace };
    const render = (): Promise<Rendering> => this.#renderer.render(files, CHART, { values, release });
    const rendering = await this.#attempt(files, CHART, render);
    const seesValues = valuesInCluster(this.#options).length === 0;
    if (!seesValues)
      this.#doubts.push({
        message:
          'values in the cluster are not seen here, so an image that they change or switch on may not be pinned.',
      });
    const pins = planPins(images, rendering ?? new Map(), rendering !== undefined && seesValues);
    if (pins.patches.length === 0) return this.#settle(pins, []);
    // A patch finds its object by name, and tests its text. Neither may be made at random.
    const again = planPins(images, await render(), true).patches;
    const steady = pins.patches.filter((patch) => again.some((other) => sameJson(patch, other)));
    const isSteady = (title: string): boolean =>
      pins.patches.every(
        (patch) => steady.includes(patch) || `${patch.target.kind}/${patch.target.name.replaceAll('\\', '')}` !== title,
      );
    const unsteady = pins.patched.filter(({ sighting }) => !isSteady(sighting.field.object.title));
    const reason = 'the chart renders its object differently each time';
    return this.#settle(
      { ...pins, patches: steady },
      unsteady.map((found) => ({ ...found, reason })),
    );
  }

  async #kustomization({ files, values, getsNamespace }: Payload): Promise<JsonObject> {
    const { path = './', namespace } = this.#options;
    if (Object.keys(values).length > 0 || valuesInCluster(this.#options).length > 0)
      throw new InputError('manifests take no values. Apply them with the "configure" step, or through "rules".');
    let targetNamespace = this.#options['target-namespace'];
    const build = await fluxBuildOf(files, path);
    if (build.isEmpty) this.#doubts.push({ message: `${files.name} has no YAML file in ${path}. Check "path".` });
    const seeksNamespace = targetNamespace === undefined && !getsNamespace;
    const deployable: Deployable = build.isPlain ? { kind: 'manifests', names: [] } : KUSTOMIZATION;
    const rendering =
      seeksNamespace || this.#images
        ? await this.#attempt(files, deployable, () => build.render(this.#renderer))
        : undefined;
    if (rendering && seeksNamespace) {
      const found = namespaceFor(new Objects(rendering).all, namespace);
      targetNamespace = found.namespace;
      this.#doubts.push(...found.doubts);
    }
    const spec = { path, prune: true, targetNamespace };
    if (!this.#images) return spec;
    const pins = planPins(this.#images, rendering ?? new Map(), rendering !== undefined, build);
    // Flux adds the pins to the kustomization itself, whose own transformers run before, between and after them.
    const missed =
      build.isPlain || pins.pinned.length === 0
        ? []
        : await this.#missedIn(this.#images, pins, build.render(this.#renderer, pins));
    this.#settle(pins, missed);
    return { ...spec, images: unlessEmpty(pins.images), patches: unlessEmpty(pins.patches) };
  }

  async #missedIn(images: ComponentImages, pins: Pins, result: Promise<Rendering>): Promise<Obstacle[]> {
    try {
      return sortImages(images, await result)
        .unpinned.filter((found) => isMoved(found) || takesDigest(found.sighting))
        .filter(({ sighting }) => !pins.obstacles.some((known) => known.sighting.field.key === sighting.field.key))
        .map((found) => ({ ...found, reason: 'the kustomization keeps a patch from it' }));
    } catch (error) {
      if (!(error instanceof RenderError)) throw error;
      throw new InputError(`the kustomization does not build once its images are pinned: ${error.message} ${CURE}`, {
        cause: error,
      });
    }
  }

  /** The cluster may render what cannot be rendered here, since it has APIs, objects and values of its own. */
  async #attempt(
    files: FileSet,
    deployable: Deployable,
    render: () => Promise<Rendering>,
  ): Promise<Rendering | undefined> {
    let reason = this.#renderer.lacks(deployable)?.concat('.');
    try {
      if (reason === undefined) return await render();
    } catch (error) {
      if (!(error instanceof RenderError)) throw error;
      reason = `${error.message} ${cureFor(deployable, error)}`;
    }
    const consequence = this.#images
      ? "only containers that name an image as the component's author did are pinned"
      : 'its objects may lack a namespace';
    this.#doubts.push({ message: `${files.name} is unchecked, so ${consequence}: ${reason}` });
    return undefined;
  }

  /** An image of the component that would still be pulled from elsewhere is an error. */
  #settle(pins: Pins, further: readonly Obstacle[]): Pins {
    const obstacles = [...pins.obstacles, ...further];
    const problemOf = ({ sighting, reason }: Obstacle): Problem => ({
      message: `${describeSighting(sighting)} cannot be pinned: ${reason}. ${CURE}`,
    });
    if (obstacles.some(isMoved)) throw new InputError(obstacles.filter(isMoved).map(problemOf));
    this.#doubts.push(...pins.doubts, ...obstacles.map(problemOf));
    const reached = pins.pinned.filter(
      ({ sighting }) => !further.some((other) => other.sighting.field.key === sighting.field.key),
    );
    for (const line of new Set(reached.map(({ sighting, copy }) => `${sighting.written} becomes ${pullName(copy)}`)))
      this.#task.log(line);
    return pins;
  }
}

/** The chart is fetched only if there is text to type. */
export async function readHelmValues(
  task: Task,
  options: DeployOptions,
  open: () => Promise<FileSet>,
): Promise<UserValues> {
  return options.values
    ? readChartValues(task, options, await readChart(task, await open(), '.'))
    : readValues(task, options);
}

/** As Flux shortens it. The names of a chart's objects start with it. */
function releaseName(name: string): string {
  return name.length > LONGEST_NAME ? `${name.slice(0, 40)}-${hashHex(name).slice(0, 12)}` : name;
}

function unlessEmpty<T>(items: T[]): T[] | undefined {
  return items.length > 0 ? items : undefined;
}
