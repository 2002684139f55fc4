import { collect, type ByteStream } from '../base/streams/bytes.js';
import { splitDigest, type Measure } from '../base/streams/digest.js';
import type { FileTree, TreeFile } from '../base/files/tree.js';
import { limits } from '../base/limits.js';
import { parseManifest, type Manifest } from './manifest.js';
import { missingBlob } from './store.js';

/** `blobs/sha256.<hex>`, as in a CTF or an ArtifactSet. */
export function flatBlobName(digest: string): string {
  const { hash, hex } = splitDigest(digest);
  return `blobs/${hash}.${hex}`;
}

/** `blobs/sha256/<hex>`, as in an OCI layout. */
export function nestedBlobName(digest: string): string {
  const { hash, hex } = splitDigest(digest);
  return `blobs/${hash}/${hex}`;
}

export async function readTreeDocument(tree: FileTree, name: string): Promise<Buffer | undefined> {
  const file = await tree.file(name);
  return file && collect(file.open(), 8 * limits.documentBytes, `${name} in ${tree.name}`);
}

/** Reading by digest, for every store that keeps blobs and manifests as files. */
export class BlobFiles {
  readonly #name: string;
  readonly #find: (digest: string) => Promise<TreeFile | undefined>;

  constructor(name: string, find: (digest: string) => Promise<TreeFile | undefined>) {
    this.#name = name;
    this.#find = find;
  }

  /** A file of the wrong size counts as missing, so that it is written again. */
  async has({ digest, size }: Measure): Promise<boolean> {
    return (await this.#find(digest))?.size === size;
  }

  async *read({ digest }: Measure, offset?: number): ByteStream {
    const file = await this.#find(digest);
    if (!file) throw missingBlob({ name: this.#name }, digest);
    yield* file.open(offset);
  }

  async readManifest(digest: string, mediaType?: string): Promise<Manifest | undefined> {
    const file = await this.#find(digest);
    const what = `manifest ${digest} in ${this.#name}`;
    return file && parseManifest(await collect(file.open(), limits.manifestBytes, what), what, { digest, mediaType });
  }
}
