// A transport archive that an ArchiveHost keeps as one file. Steps work on a local copy, and a commit sends it back.
import { Gate, abortable } from '../../base/async/concurrency.js';
import { rename, rm } from '../../base/files/disk.js';
import { InputError } from '../../base/errors.js';
import { statOf } from '../../base/files/files.js';
import { ownValue } from '../../base/json.js';
import type { ArchiveHost, Task } from '../../base/task.js';
import { formatByName, stampOf } from '../../oci/ctf/snapshot.js';
import type { Side } from '../../oci/registry/endpoint.js';
import type { Site } from '../../oci/store.js';
import { formatSpec, type HostedSpec } from '../addresses/spec.js';
import { openTransportArchive } from './transport-archive.js';

/** No host's version: the local copy holds what the host never received. */
const UNSENT = Symbol('unsent');

class LocalCopy {
  readonly file: string;
  readonly #host: ArchiveHost;
  readonly #name: string;
  readonly #turn = new Gate(1);
  /** The host's version that the file stands for. */
  #version: string | undefined | typeof UNSENT;
  /** The file as it was when it last matched the host. */
  #stamp: string | undefined;

  constructor(host: ArchiveHost, name: string, file: string) {
    this.#host = host;
    this.#name = name;
    this.file = file;
  }

  pull(): Promise<void> {
    return this.#turn.run(() => this.#pull());
  }

  /** The change is made to the host's newest content, so that what another job added meanwhile stays. */
  push(change: () => Promise<void> | undefined): Promise<void> {
    return this.#turn.run(async () => {
      await this.#pull();
      await change();
      const stamp = await stampOf(this.file);
      if (stamp === this.#stamp) return;
      this.#version = UNSENT;
      await this.#host.upload(this.#name, this.file);
      [this.#version, this.#stamp] = [await this.#host.version(this.#name), stamp];
    });
  }

  async #pull(): Promise<void> {
    const version = await this.#host.version(this.#name);
    if (version === this.#version) return;
    // Readers may still be in the old file, so it is replaced and never written over.
    const fresh = `${this.file}.new`;
    if (version !== undefined && (await this.#host.download(this.#name, fresh))) await rename(fresh, this.file);
    else await rm(this.file, { force: true });
    [this.#version, this.#stamp] = [version, await stampOf(this.file)];
  }
}

export function archiveHostOf(task: Task, spec: HostedSpec): ArchiveHost {
  const host = ownValue(task.settings.archiveHosts, spec.scheme);
  if (host) return host;
  throw new InputError(
    `${formatSpec(spec)} can be reached only by the GitHub action, since a "run:" step or a laptop has no access to a ` +
      "workflow's artifacts. Use the action, or name a file.",
    { code: 'UNSUPPORTED' },
  );
}

async function currentCopy(task: Task, spec: HostedSpec): Promise<LocalCopy> {
  const host = archiveHostOf(task, spec);
  const copy = await task.lease({
    key: `copy of ${formatSpec(spec)}`,
    open: async () => new LocalCopy(host, spec.name, await task.temporaryPath()),
    graceMs: Infinity,
  });
  await abortable(copy.pull(), task.signal);
  return copy;
}

/** The run's one local copy of a hosted file, or `undefined` if the host has none. */
export async function hostedFile(task: Task, spec: HostedSpec): Promise<string | undefined> {
  const { file } = await currentCopy(task, spec);
  return (await statOf(file)) && file;
}

export async function openHostedArchive(task: Task, spec: HostedSpec, side: Side): Promise<Site> {
  const name = formatSpec(spec);
  const copy = await currentCopy(task, spec);
  const site = await openTransportArchive(task, {
    file: copy.file,
    name,
    format: formatByName(name) === 'tgz' ? 'tgz' : 'tar',
    side,
    ifMissing: `this workflow run has no ${name}. Check the name, and that this job "needs" the one that writes it.`,
  });
  // Every shard repeats this step, and they would race for the name. The last run sends it.
  if (task.shard) return site;
  return {
    ...site,
    commit: () =>
      abortable(
        copy.push(() => site.commit?.()),
        task.signal,
      ),
    refresh: () => abortable(copy.pull(), task.signal).then(() => site.refresh?.()),
  };
}
