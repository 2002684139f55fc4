import path from 'node:path';
import { digestOf, hashHex, splitDigest } from '../../base/streams/digest.js';
import { readWholeFile, writeFileAtomically } from '../../base/files/files.js';
import type { Task } from '../../base/task.js';
import { parseManifest, type Manifest } from '../manifest.js';

/** A digest names one manifest for ever, so a later run need not ask the source for it again. */
export class ManifestCache {
  readonly #folder: string;
  readonly #task: Pick<Task, 'dryRun' | 'holdsSecret'>;

  constructor(folder: string, task: Pick<Task, 'dryRun' | 'holdsSecret'>) {
    this.#folder = folder;
    this.#task = task;
  }

  /** A cache that cannot be read or written only costs the request. */
  async get(digest: string, fetch: () => Promise<Manifest | undefined>): Promise<Manifest | undefined> {
    const { hash, hex } = splitDigest(digest);
    const file = path.join(this.#folder, hex);
    const bytes = await readWholeFile(file).catch(() => undefined);
    if (bytes && digestOf(bytes, hash) === digest) return parseManifest(bytes, `manifest ${digest}`, { digest });
    const manifest = await fetch();
    if (!manifest) return undefined;
    // A type that only the registry's header has told would be lost here.
    const keepsType = parseManifest(manifest.bytes, digest).descriptor.mediaType === manifest.descriptor.mediaType;
    if (keepsType) await this.#keep(file, manifest);
    return manifest;
  }

  /** What a tag pointed to when it was last seen. Only a guess: tags move. */
  async lastSeen(reference: string): Promise<Manifest | undefined> {
    try {
      return parseManifest(await readWholeFile(this.#fileOfTag(reference)), reference);
    } catch {
      return undefined;
    }
  }

  async noteSeen(reference: string, manifest: Manifest): Promise<void> {
    if (!this.#task.holdsSecret(reference)) await this.#keep(this.#fileOfTag(reference), manifest);
  }

  async #keep(file: string, { bytes }: Manifest): Promise<void> {
    if (this.#task.dryRun || this.#task.holdsSecret(Buffer.from(bytes).toString())) return;
    await writeFileAtomically(file, bytes, { followsLink: false }).catch(() => undefined);
  }

  #fileOfTag(reference: string): string {
    return path.join(this.#folder, `tag-${hashHex(reference)}`);
  }
}
