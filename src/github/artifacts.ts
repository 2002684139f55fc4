// `artifact://name`: one file in an artifact of this workflow run.
import { mkdtemp, readdir } from 'node:fs/promises';
import path from 'node:path';
import type { Artifact, ArtifactClient } from '@actions/artifact';
import { once } from '../base/async/concurrency.js';
import { discard, mkdir, rename } from '../base/files/disk.js';
import { InputError, PipelineError, TransientError, messageOf } from '../base/errors.js';
import { writeFileAtomically } from '../base/files/files.js';
import { writeTar } from '../base/tar/writer.js';
import type { ArchiveHost } from '../base/task.js';
import { walkFolder } from '../base/files/walk.js';
import { INDEX_FILE } from '../oci/ctf/artifact-index.js';
import { linkOrCopy } from './link.js';
import { quietly } from './quiet.js';

/** An artifact cannot change, only be deleted and made again. Meanwhile its new content waits under this ending. */
const SPARE_ENDING = '.replacement';

export class WorkflowArtifacts implements ArchiveHost {
  readonly #retentionDays: number | undefined;
  readonly #client = once(async () => new (await import('@actions/artifact')).DefaultArtifactClient());

  constructor(retentionDays: number | undefined) {
    this.#retentionDays = retentionDays;
  }

  version(name: string): Promise<string | undefined> {
    return this.#call('find', name, async (client) => {
      const artifact = await newest(client, name);
      return artifact && `${artifact.id} ${artifact.digest}`;
    });
  }

  download(name: string, file: string): Promise<boolean> {
    return this.#call('download', name, async (client) => {
      const artifact = await newest(client, name);
      if (!artifact) return false;
      await inFolderBeside(file, async (folder) => {
        const options = { path: folder, expectedHash: artifact.digest };
        if ((await client.downloadArtifact(artifact.id, options)).digestMismatch) {
          throw new TransientError(
            'DIGEST_MISMATCH',
            `artifact://${name} arrived damaged: it does not match its digest ${artifact.digest}. Re-run the job.`,
          );
        }
        await takeContent(name, folder, file);
      });
      return true;
    });
  }

  upload(name: string, file: string): Promise<void> {
    return this.#call('upload', name, (client) =>
      inFolderBeside(file, async (folder) => {
        const named = path.join(folder, name);
        await linkOrCopy(file, named);
        // Most blobs are compressed already.
        const send = (as: string) =>
          client.uploadArtifact(as, [named], folder, { compressionLevel: 0, retentionDays: this.#retentionDays });
        const spare = name + SPARE_ENDING;
        // A job that is killed between deleting and uploading must not lose the work of the jobs before it.
        if ((await listed(client, name)).length > 0) {
          await remove(client, spare);
          await send(spare);
          await remove(client, name);
        }
        await send(name);
        await remove(client, spare);
      }),
    );
  }

  async #call<T>(verb: string, name: string, action: (client: ArtifactClient) => Promise<T>): Promise<T> {
    // The toolkit prints the name as it is, so what the runner would take for a command is refused as well.
    if (/["':<>|*?\\/\p{Cc}]|##\[|^\.\.?$/u.test(name) || name.endsWith(SPARE_ENDING)) {
      throw new InputError(
        `${JSON.stringify(name)} cannot be the name of an artifact. Use letters, digits, ".", "_" and "-", as in artifact://release.tar.`,
      );
    }
    if (!isSupported()) {
      throw new InputError(
        `artifact://${name} needs GitHub's artifact service, which Enterprise Server does not offer in this version. Hand the component over through a registry.`,
        { code: 'UNSUPPORTED' },
      );
    }
    try {
      return await quietly(async () => action(await this.#client()));
    } catch (cause) {
      if (cause instanceof PipelineError || (cause instanceof Error && 'syscall' in cause && 'path' in cause))
        throw cause;
      const failure = `cannot ${verb} artifact://${name}: ${messageOf(cause).replace(/\.?\s*$/, '.')}`;
      if (/\(409\)/.test(failure))
        throw new PipelineError('CONFLICT', `${failure} Give each job that runs at once its own name.`, { cause });
      throw new TransientError('NETWORK', `${failure} Re-run the job to try again.`, { cause });
    }
  }
}

/** By the toolkit's own rule, which it would otherwise report as a passing outage. */
function isSupported(): boolean {
  return /^github\.com$|\.(?:ghe\.com|localhost)$/.test(
    new URL(process.env.GITHUB_SERVER_URL || 'https://github.com').hostname,
  );
}

/** Newest first. Each attempt of a run may have left one of the same name. */
async function listed(client: ArtifactClient, ...names: string[]): Promise<Artifact[]> {
  const { artifacts } = await client.listArtifacts();
  return artifacts.filter(({ name }) => names.includes(name)).sort((a, b) => b.id - a.id);
}

async function newest(client: ArtifactClient, name: string): Promise<Artifact | undefined> {
  const found = await listed(client, name, name + SPARE_ENDING);
  return found.find((artifact) => artifact.name === name) ?? found[0];
}

async function remove(client: ArtifactClient, name: string): Promise<void> {
  for (const artifact of await listed(client, name)) await client.deleteArtifact(artifact.name);
}

/** actions/upload-artifact may have made it, from one file or from the folder of an archive. */
async function takeContent(name: string, folder: string, file: string): Promise<void> {
  const entries = await readdir(folder, { withFileTypes: true });
  const [first] = entries;
  if (entries.some((entry) => entry.name === INDEX_FILE))
    return writeFileAtomically(file, writeTar(await walkFolder(folder)));
  if (entries.length === 1 && first?.isFile()) return rename(path.join(folder, first.name), file);
  throw new InputError(`artifact://${name} holds neither one file nor a transport archive. Choose another name.`);
}

/** On the same disk, so that nothing has to be copied. */
async function inFolderBeside(file: string, action: (folder: string) => Promise<void>): Promise<void> {
  await mkdir(path.dirname(file), { recursive: true });
  const folder = await mkdtemp(`${file}-`);
  try {
    await action(folder);
  } finally {
    await discard(folder);
  }
}
