// The part of a HelmRelease or Kustomization that does not name its source.
import { hashHex } from '../../base/streams/digest.js';
import { InputError, type Problem } from '../../base/errors.js';
import type { JsonObject } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import type { ComponentTree } from '../component-tree.js';
import { readChartValues } from '../configure/chart-values.js';
import { readValues, type UserValues } from '../configure/values.js';
import type { FileSet } from '../files/file-set.js';
import { imagesOf, type ComponentImages } from '../pin/component-images.js';
import { Objects } from '../pin/objects.js';
import { describeSighting, planPins, type Pins } from '../pin/pins.js';
import { settle, withAppliedPins, withSteadyPatches } from '../pin/settle.js';
import { readChart } from '../render/chart.js';
import type { Deployable } from '../render/deployables.js';
import { RenderError, Renderer, cureFor } from '../render/renderer.js';
import type { Rendering } from '../render/rendering.js';
import { upgradeBeyond } from '../render/upgrade.js';
import { raiseDoubts } from './doubts.js';
import { fluxBuildOf } from './kustomization.js';
import { LONGEST_NAME, valuesInCluster, type DeployOptions } from './model.js';
import { namespaceFor } from './namespace.js';

const CHART: Deployable = { kind: 'chart', folder: '.' };
const KUSTOMIZATION: Deployable = { kind: 'kustomization', folder: '.', file: '', uses: [], isBase: false };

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
        `pinning a hook (${pins.hooks.join(', ')}) needs "postRenderStrategy", which helm-controller has since 1.6. With an older one, use "localize" and deploy a "snapshot".`,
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
    const render = (chart = files): Promise<Rendering> =>
      this.#withUpgrade(chart, (isUpgrade) => this.#renderer.render(chart, CHART, { values, release, isUpgrade }));
    const rendering = await this.#attempt(files, CHART, render);
    const seesValues = valuesInCluster(this.#options).length === 0;
    if (!seesValues)
      this.#doubts.push({
        message:
          'values in the cluster are not seen here, so an image that they change or switch on may not be pinned.',
      });
    const planned = planPins(images, rendering ?? new Map(), rendering !== undefined && seesValues);
    const pins = await withSteadyPatches(images, planned, files, render);
    this.#doubts.push(...settle(this.#task, pins));
    return pins;
  }

  /** Adds the objects that only an upgrade has. One that both have cannot be patched in two ways. */
  async #withUpgrade(files: FileSet, render: (isUpgrade: boolean) => Promise<Rendering>): Promise<Rendering> {
    const installed = await render(false);
    const upgrade = await upgradeBeyond(await readChart(this.#task, files, '.'), installed, () => render(true));
    const titles = new Set(Array.from(installed.values(), ({ object }) => object.title));
    const all = new Map(installed);
    for (const sighting of upgrade?.added ?? []) {
      const { title, fields } = sighting.field.object;
      const message = `${describeSighting(sighting)} is there only in an upgrade, and may not be pinned. Use "localize", and deploy a "snapshot".`;
      if (!titles.has(title)) for (const field of fields) all.set(field.key, field);
      else if (sighting.evidence !== 'possible' && !this.#doubts.some((doubt) => doubt.message === message))
        this.#doubts.push({ message });
    }
    return all;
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
    const planned = planPins(this.#images, rendering ?? new Map(), rendering !== undefined, build);
    const pins = build.isPlain
      ? planned
      : await withAppliedPins(this.#images, planned, () => build.render(this.#renderer, planned));
    this.#doubts.push(...settle(this.#task, pins));
    return { ...spec, images: unlessEmpty(pins.images), patches: unlessEmpty(pins.patches) };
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
