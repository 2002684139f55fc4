// The files that `localize` and `configure` work on: a folder, a file or a resource.
import path from 'node:path';
import { CHART_FILE } from '../../access/types/helm/chart-artifact.js';
import { collect } from '../../base/streams/bytes.js';
import { InputError } from '../../base/errors.js';
import { measureFile, measureFolder } from '../../base/files/digests.js';
import { readFileStream, statOf } from '../../base/files/files.js';
import { stableJson } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import { displayPath } from '../../base/text/source-text.js';
import { tarFile } from '../../base/tar/writer.js';
import type { Task } from '../../base/task.js';
import { describeResource, forResource, openElement } from '../../access/elements.js';
import { completeTree, readTree, type Tree } from '../../download/tree.js';
import { asArtifactIfPacked, chartOf, treeOf } from '../../download/unpack.js';
import { checkedBlob, type Blob } from '../../oci/store.js';
import type { ComponentTree, FoundResource } from '../component-tree.js';
import { inflated, isCompressed, isTar, localCopy } from './blobs.js';
import { FileSet } from './file-set.js';
import { readFolder } from './folder.js';

/** Has been made part of the step's fingerprint, but not yet been read. */
export interface FileInput {
  /** The folder or file on disk. */
  readonly path?: string;
  /** A resource that is a single file has no name of its own: it takes this one. */
  open(loneFileName?: string): Promise<FileSet>;
}

export async function pathInput(task: Task, location: string, output?: string): Promise<FileInput> {
  const name = displayPath(location);
  const stats = await statOf(location);
  if (!stats) throw new InputError(`${name} does not exist. Check "path".`, { code: 'NOT_FOUND' });
  if (stats.isDirectory()) {
    const entries = await readFolder(task, location, { skip: [task.stateDir, ...(output ? [output] : [])] });
    task.observe(`folder ${location}`, (await measureFolder(task, location, entries)).digest);
    return { path: location, open: async () => new FileSet(name, entries) };
  }
  const blob = checkedBlob(await measureFile(task, location), () => readFileStream(location), name);
  task.observe(`file ${location}`, blob.digest);
  if (location === output && ((await isCompressed(blob)) || (await isTar(blob))))
    throw new InputError(`${name} is an archive, which cannot be changed in place. Name a folder in "to".`);
  const isChart = location.endsWith('.tgz');
  return {
    path: location,
    open: async () => new FileSet(name, await filesIn(task, blob, path.basename(location), isChart)),
  };
}

export function resourceInput(tree: ComponentTree, found: FoundResource): FileInput {
  const { session } = tree.resolver;
  const { task } = session;
  const { version, resource } = found;
  task.observe(describeResource(found), stableJson([resource.digest, resource.access]));
  const read = async (loneFileName: string): Promise<Tree> => {
    const content = await asArtifactIfPacked(task, await openElement(session, version, resource));
    if (content.kind === 'blob')
      return filesIn(task, await localCopy(task, content.blob), loneFileName, resource.type === 'helmChart');
    const chart = chartOf(content);
    return chart ? readTree(task, [chart.archive], { withoutTopFolder: true }) : treeOf(task, content);
  };
  return {
    open: (loneFileName = `${resource.name.replace(/[/\\]/g, '_')}.yaml`) =>
      forResource({ version, resource }, async () => new FileSet(describeResource(found), await read(loneFileName))),
  };
}

async function filesIn(task: Task, blob: Blob, loneFileName: string, mayBeChart: boolean): Promise<Tree> {
  if (!(await isTar(blob)))
    return completeTree([
      tarFile(loneFileName, await collect(await inflated(blob), limits.documentBytes, loneFileName)),
    ]);
  const tree = await readTree(task, [blob]);
  const [top, second] = tree.filter(({ name }) => !name.includes('/'));
  const isPackagedChart = mayBeChart && !second && tree.some(({ name }) => name === `${top?.name}/${CHART_FILE}`);
  return isPackagedChart ? readTree(task, [blob], { withoutTopFolder: true }) : tree;
}
