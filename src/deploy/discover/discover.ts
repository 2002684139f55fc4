// The images that a chart, a kustomization or manifests deploy.
import path from 'node:path';
import { CHART_FILE } from '../../access/types/helm/chart-artifact.js';
import { chartFilter } from '../../access/types/helm/chart-files.js';
import { InputError, PipelineError, type Problem } from '../../base/errors.js';
import { statOf } from '../../base/files/files.js';
import { Glob } from '../../base/files/glob.js';
import { compareText } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import { displayPath } from '../../base/text/source-text.js';
import { formatImageName, parseImageReference, type ImageReference } from '../../oci/image-reference.js';
import { FileSet } from '../files/file-set.js';
import { readFolder } from '../files/folder.js';
import { pathInput } from '../files/input.js';
import { fullName, withoutVersion } from '../image-name.js';
import { readChart } from '../render/chart.js';
import { describeDeployable, findDeployables, type Deployable } from '../render/deployables.js';
import { RenderError, Renderer, cureFor, type ClusterOptions } from '../render/renderer.js';
import { describeField } from '../render/rendering.js';
import { findImages, type Sighting } from '../render/sightings.js';
import { upgradeBeyond } from '../render/upgrade.js';
import { readValueSets, requireChartFor, type ValueSetOptions } from '../render/value-sets.js';

export interface DiscoverOptions extends ValueSetOptions, ClusterOptions {
  readonly path: string;
  readonly 'further-paths'?: readonly string[];
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
  readonly 'plain-http'?: readonly string[];
  readonly tests: boolean;
  readonly 'skip-images'?: boolean;
}

export interface FoundImage {
  readonly written: string;
  readonly image: ImageReference;
}

interface FoundChart {
  readonly name: string;
  /** Its folder or package. */
  readonly location: string;
}

interface Discovery {
  /** Each once, sorted. */
  readonly images: readonly FoundImage[];
  readonly charts: readonly FoundChart[];
}

export async function discoverImages(task: Task, options: DiscoverOptions): Promise<Discovery> {
  const found = [];
  for (const written of [options.path, ...(options['further-paths'] ?? [])])
    found.push(await sightingsIn(task, options, written));
  const sightings = found.flatMap((each) => each.sightings);
  return {
    images: options['skip-images'] ? [] : select(task, sightings, options),
    charts: found.flatMap(({ charts }) => charts),
  };
}

async function sightingsIn(task: Task, options: DiscoverOptions, written: string) {
  const location = task.path(written);
  const files = await filesAt(task, location);
  const deployables = (await findDeployables(files)).filter((found) => found.kind !== 'kustomization' || !found.isBase);
  if (deployables.length === 0)
    throw new InputError(`${files.name} holds no chart, kustomization or manifest to deploy. Check "path".`);
  if (written === options.path) requireChartFor(options, deployables, files.name);

  const renderer = await Renderer.open(task, options, location);
  const [sightings, charts]: [Sighting[], FoundChart[]] = [[], []];
  for (const deployable of deployables) {
    const chart = deployable.kind === 'chart' ? await readChart(task, files, deployable.folder) : undefined;
    if (chart) charts.push({ name: chart.name, location: path.join(location, chart.folder) });
    if (options['skip-images']) continue;
    const missing = renderer.lacks(deployable);
    if (missing) {
      const what = files.name === '.' ? 'this folder' : files.name;
      throw new PipelineError('COMMAND_FAILED', `${what} cannot be rendered: ${missing}. Install it.`);
    }
    for (const { name, values } of chart ? await readValueSets(task, options, chart) : [{ values: {} }]) {
      const rendering = await renderer.render(files, deployable, { values }).catch((error: unknown) => {
        throw error instanceof RenderError ? refusal(files, deployable, name, error) : error;
      });
      const upgrade =
        chart &&
        (await upgradeBeyond(chart, rendering, () => renderer.render(files, deployable, { values, isUpgrade: true })));
      sightings.push(...findImages(rendering), ...(upgrade?.added ?? []));
    }
  }
  return { sightings, charts };
}

/** A folder stays out of the fingerprint: only its images count, and the pipeline's own results may lie in it. */
async function filesAt(task: Task, location: string): Promise<FileSet> {
  if (!(await statOf(location))?.isDirectory()) return (await pathInput(task, location)).open();
  const keep = (await statOf(path.join(location, CHART_FILE))) && (await chartFilter(location));
  return new FileSet(displayPath(location), await readFolder(task, location, { skip: [task.stateDir], keep }));
}

function refusal(files: FileSet, deployable: Deployable, set: string | undefined, error: RenderError): PipelineError {
  const what = describeDeployable(files, deployable) + (set ? ` with ${set}` : '');
  return new PipelineError(error.code, `${what} cannot be rendered: ${error.message} ${cureFor(deployable, error)}`);
}

function select(task: Task, sightings: readonly Sighting[], options: DiscoverOptions): FoundImage[] {
  const { include = [], exclude = [], tests } = options;
  const unusedPatterns = new Set(exclude);
  const isExcluded = ({ written, image }: Sighting): boolean => {
    const names = image ? [written, withoutVersion(written), identityOf(image), fullName(image)] : [written];
    const fitting = exclude.filter((text) =>
      names.some((name) => new Glob(text, { crossesSlash: true }).matches(name)),
    );
    for (const text of fitting) unusedPatterns.delete(text);
    return fitting.length > 0;
  };
  const seen = sightings.filter(
    (sighting) => ['pulled', 'named', 'untagged'].includes(sighting.evidence) && !isExcluded(sighting),
  );
  const wanted = seen.filter(({ field }) => tests || !field.object.isTest);
  const malformed = wanted.flatMap(({ image, written, field }): Problem[] =>
    image ? [] : [{ message: `${describeField(field)} is ${JSON.stringify(written)}, which is no image. ${MEND}` }],
  );
  if (malformed.length > 0) throw new InputError(malformed);

  const found = new Map<string, FoundImage>();
  const add = (image: ImageReference, written: string): void => {
    if (!found.has(identityOf(image))) found.set(identityOf(image), { written, image });
  };
  for (const written of include) add(parseImageReference(written), written.replace(/^\w+:\/\//, ''));
  for (const { image, written, evidence } of wanted) if (image && evidence !== 'untagged') add(image, written);

  const ofTests = seen.filter(
    ({ image, evidence }) => image && evidence !== 'untagged' && !found.has(identityOf(image)),
  );
  for (const name of new Set(ofTests.map(({ written }) => written)))
    task.log(`${name} is left out, since only "helm test" runs it. Set "tests" to list it.`);

  const repositories = new Set(Array.from(found.values(), ({ image }) => fullName(image)));
  for (const { image, written, field } of wanted) {
    if (!image || repositories.has(fullName(image))) continue;
    repositories.add(fullName(image));
    task.warn(
      `${describeField(field)} names ${written} without a tag, so it is not listed. Add it with its tag to "include", or to "exclude".`,
    );
  }
  for (const text of unusedPatterns) task.warn(`"exclude" has ${JSON.stringify(text)}, which fits no image.`);
  const hosts = new Set(Array.from(found.values(), ({ image }) => image.host));
  for (const host of options['plain-http'] ?? []) {
    if (hosts.size > 0 && !hosts.has(host))
      task.warn(`"plain-http" has ${JSON.stringify(host)}, but the images lie at ${[...hosts].join(', ')}.`);
  }
  if (found.size === 0) task.warn('no image was found.');
  return [...found.values()].sort((a, b) => compareText(a.written, b.written));
}

const MEND = 'Give the value that it lacks, or add it to "exclude".';

function identityOf(image: ImageReference): string {
  return formatImageName({ ...image, repository: fullName(image), tag: image.tag ?? (image.digest ? '' : 'latest') });
}
