import { drain } from '../../base/streams/bytes.js';
import { mapLimited, once } from '../../base/async/concurrency.js';
import { DIGEST_PATTERN, digestOf, verified } from '../../base/streams/digest.js';
import { InputError, PipelineError } from '../../base/errors.js';
import { folderTree, tarTree, type FileTree, type TreeFile } from '../../base/files/tree.js';
import { withProgress } from '../../base/streams/progress.js';
import { listTar, type RandomAccess } from '../../base/tar/reader.js';
import { TAR_BLOCK, tarPadding } from '../../base/tar/writer.js';
import type { Task } from '../../base/task.js';
import { formatId } from '../../descriptor/model.js';
import { ArtifactIndex, INDEX_FILE } from '../../oci/ctf/artifact-index.js';
import { ctfStore } from '../../oci/ctf/store.js';
import type { Blob, Site, Store } from '../../oci/store.js';
import { flatBlobName, readTreeDocument } from '../../oci/tree-source.js';
import type { ArchiveSpec, HostedSpec } from '../addresses/spec.js';
import { locateBundle, type Located, type Surroundings } from './locate.js';
import { SUMMARY_FILE, bundleLabel, parseSummary, type BaseVersion, type BundleSummary } from './summary.js';

const BLOBS_AT_ONCE = 4;

interface Contents {
  readonly tree: FileTree;
  readonly index: ArtifactIndex;
  readonly indexDigest: string;
  /** An ordinary CTF has none. */
  readonly summary: BundleSummary | undefined;
}

/** A bundle or any other CTF, wherever it lies, for reading. */
export class Bundle {
  /** What messages call it. */
  readonly name: string;
  readonly id: string;
  /** What receipts call it. */
  readonly label: string;
  /** For each blob that a delta leaves out, the version that has it. */
  readonly leftOut: ReadonlyMap<string, BaseVersion>;
  readonly #task: Task;
  readonly #located: Located;
  readonly #contents: Contents;

  private constructor(task: Task, located: Located, contents: Contents) {
    const { summary, indexDigest } = contents;
    this.name = located.name;
    this.id = summary?.id ?? indexDigest;
    this.label = bundleLabel(located.fileName, this.id);
    this.leftOut = new Map(summary?.base.flatMap((holder) => holder.blobs.map((digest) => [digest, holder])));
    this.#task = task;
    this.#located = located;
    this.#contents = contents;
  }

  static async open(surroundings: Surroundings, spec: ArchiveSpec | HostedSpec): Promise<Bundle> {
    const located = await locateBundle(surroundings, spec);
    try {
      return new Bundle(surroundings.task, located, await readContents(located));
    } catch (error) {
      // A bad part shows as a broken tar, but only its name tells what to copy again.
      if (isDamage(error)) await located.volumes?.check();
      throw error;
    }
  }

  /** What a delta builds on; `undefined` for a CTF that `export` did not write. */
  get base(): readonly BaseVersion[] | undefined {
    return this.#contents.summary?.base;
  }

  /** Counts its blobs without reading one. */
  async measure(): Promise<{ count: number; bytes: number }> {
    const { tree } = this.#contents;
    const files = await mapLimited(await tree.list('blobs'), BLOBS_AT_ONCE, (name) => tree.file(`blobs/${name}`));
    return {
      count: files.length,
      bytes: this.#located.tar?.size ?? files.reduce((sum, file) => sum + (file?.size ?? 0), 0),
    };
  }

  findBlob(digest: string): Promise<TreeFile | undefined> {
    return this.#contents.tree.file(flatBlobName(digest));
  }

  /** `borrowed` supplies blobs that a delta leaves out. It may be filled later. */
  site(borrowed: ReadonlyMap<string, Blob> = new Map()): Site {
    const { name } = this;
    const { index } = this.#contents;
    const refuseWriting = (): never => {
      throw new InputError(`${name} is a bundle, which cannot be changed. Import it, and work on the result.`);
    };
    const contents = {
      name,
      key: name,
      index,
      findBlob: async (digest: string) => (await this.findBlob(digest)) ?? borrowed.get(digest),
      addBlob: refuseWriting,
      addEntry: refuseWriting,
    };
    const leavesOut = (digest: string): boolean => this.leftOut.has(digest) && !borrowed.has(digest);
    const store = (repository: string): Store => {
      const plain = ctfStore(contents, repository);
      return {
        ...plain,
        leavesOut,
        lenderOf: (digest) => borrowed.get(digest)?.origin,
        readBlob: (blob, offset) =>
          leavesOut(blob.digest) ? this.#refuseLeftOut(blob.digest) : plain.readBlob(blob, offset),
      };
    };
    return { store, repositories: () => index.repositories() };
  }

  /** Reads every byte, and names the part or the blob that is damaged. */
  readonly check = once(async (): Promise<void> => {
    const { volumes } = this.#located;
    if (volumes) return volumes.check();
    if (this.#contents.summary) await this.checkFraming();
    await this.#checkBlobs();
  });

  /** Reads no blob. The sizes of volumes have been checked already. */
  async checkFraming(): Promise<void> {
    const { tar, volumes } = this.#located;
    if (tar && !volumes) await checkTarFraming(tar, this.name);
  }

  async #checkBlobs(): Promise<void> {
    const task = this.#task;
    const digests = (await this.#contents.tree.list('blobs'))
      .map((file) => file.replace('.', ':'))
      .filter((digest) => DIGEST_PATTERN.test(digest));
    const files = await mapLimited(digests, BLOBS_AT_ONCE, async (digest) => ({
      digest,
      file: await this.findBlob(digest),
    }));
    task.progress({ total: files.reduce((sum, { file }) => sum + (file?.size ?? 0), 0) });
    await mapLimited(files, BLOBS_AT_ONCE, async ({ digest, file }) => {
      const bytes = file && withProgress(task, file.open());
      if (bytes) await drain(verified(bytes, { digest }, `${flatBlobName(digest)} in ${this.name}`));
    });
  }

  #refuseLeftOut(digest: string): never {
    const holder = this.leftOut.get(digest);
    throw new PipelineError(
      'NOT_FOUND',
      `${this.name} is a delta, and leaves out blob ${digest}${holder ? ` of ${describeBase(holder)}` : ''}. ` +
        'Import it where its base is, and work on the result.',
    );
  }
}

export function describeBase(holder: BaseVersion): string {
  return `${formatId(holder)}${holder.bundle ? `, which came with the bundle ${holder.bundle}` : ''}`;
}

/** Whether an error may come from bytes that are not what was written. */
export function isDamage(error: unknown): boolean {
  return error instanceof PipelineError && ['CORRUPT_DATA', 'DIGEST_MISMATCH', 'INVALID_INPUT'].includes(error.code);
}

async function readContents(located: Located): Promise<Contents> {
  const { name } = located;
  const tree = located.tar ? await tarTree(located.tar, name) : folderTree(located.folder);
  const [summaryBytes, indexBytes] = [
    await readTreeDocument(tree, SUMMARY_FILE),
    await readTreeDocument(tree, INDEX_FILE),
  ];
  if (!indexBytes) throw new InputError(`${name} is not a bundle: it has no ${INDEX_FILE}. Name what "export" wrote.`);
  const summary = summaryBytes && parseSummary(summaryBytes, name);
  const indexDigest = digestOf(indexBytes);
  if (summary && summary.index !== indexDigest) {
    const cure = located.tar ? '' : ` If it was changed on purpose, delete its ${SUMMARY_FILE}.`;
    throw new PipelineError(
      'DIGEST_MISMATCH',
      `${INDEX_FILE} in ${name} is damaged or was changed after the export. Get a fresh copy of the bundle.${cure}`,
    );
  }
  return { tree, summary, indexDigest, index: ArtifactIndex.parse(indexBytes, name) };
}

/** No checksum covers what lies between a tar's entries. Damage there says that the medium cannot be trusted. */
async function checkTarFraming(tar: RandomAccess, name: string): Promise<void> {
  const damaged = (reason: string): PipelineError =>
    new PipelineError('CORRUPT_DATA', `${name} is ${reason}. Get a fresh copy of the bundle.`);
  const members = await listTar(tar, name);
  await mapLimited(members, BLOBS_AT_ONCE, async (member, position) => {
    const start = member.offset + member.size;
    const isLast = position === members.length - 1;
    if (isLast && tar.size < start + tarPadding(member.size) + 2 * TAR_BLOCK) throw damaged('cut short');
    for await (const chunk of tar.read(start, isLast ? tar.size : start + tarPadding(member.size))) {
      if (chunk.some((byte) => byte !== 0)) throw damaged(`damaged after its entry ${member.name}`);
    }
  });
}
