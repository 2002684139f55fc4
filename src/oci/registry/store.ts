import type { ByteStream } from '../../base/streams/bytes.js';
import { splitDigest, type Measure } from '../../base/streams/digest.js';
import type { HttpResponse } from '../../base/http/client.js';
import { readLarge } from '../../base/http/ranges.js';
import type { ManifestCache } from '../cache/manifest-cache.js';
import { TAG_PATTERN } from '../image-reference.js';
import type { Manifest, OciDescriptor } from '../manifest.js';
import { isDigest, missingBlob, type Blob, type Store } from '../store.js';
import { deleteManifest } from './deletion.js';
import type { Endpoint } from './endpoint.js';
import { mayBeNew, noteAssumption, requireAbsence } from './hidden.js';
import { Manifests } from './manifests.js';
import { listReferrers } from './referrers.js';
import { rejection } from './refusals.js';
import { isSmall, readSmall } from './small-blobs.js';
import { listTags } from './tags.js';
import { Upload } from './upload.js';

export class RegistryStore implements Store {
  readonly name: string;
  readonly siteKey: string;
  readonly remote;
  readonly #endpoint: Endpoint;
  readonly #manifests: Manifests;
  readonly #cache: ManifestCache | undefined;

  constructor(endpoint: Endpoint, cache?: ManifestCache) {
    this.#cache = cache;
    this.#endpoint = endpoint;
    this.#manifests = new Manifests(endpoint);
    this.name = endpoint.name;
    this.siteKey = endpoint.client.origin;
    this.remote = { ...endpoint.client.address, repository: endpoint.repository };
  }

  resolve(reference: string): Promise<string | undefined> {
    return this.#manifests.resolve(reference);
  }

  readManifest(reference: string): Promise<Manifest | undefined> {
    const fetch = (): Promise<Manifest | undefined> => this.#manifests.read(reference);
    return this.#cache && isDigest(reference) ? this.#cache.get(reference, fetch) : fetch();
  }

  writeManifest(manifest: Manifest, tag?: string): Promise<void> {
    return this.#manifests.write(manifest, tag);
  }

  deleteManifest(digest: string, tags: readonly string[]): Promise<void> {
    return deleteManifest(this.#endpoint, digest, tags, async () => (await this.resolve(digest)) !== undefined);
  }

  async hasBlob({ digest }: Measure): Promise<boolean> {
    const endpoint = this.#endpoint;
    const ask = async (): Promise<boolean> => {
      const response = await endpoint.send(this.#blobUrl(digest), { method: 'HEAD' });
      if (response.status !== 200 && response.status !== 404) throw await rejection(response);
      await response.discard();
      return response.status === 200;
    };
    try {
      for (let looks = 1; ; looks++) {
        if (await endpoint.attempt(`look up blob ${digest}`, ask)) return true;
        if (!(await endpoint.awaitWrites([digest], looks))) return false;
      }
    } catch (error) {
      await requireAbsence(endpoint, digest, error);
      return false;
    }
  }

  async *readBlob({ digest, size }: Measure, offset = 0): ByteStream {
    const endpoint = this.#endpoint;
    const [lane, priority] = isSmall({ size }) ? (['control', 0] as const) : (['download', size] as const);
    const open = async (range: string | undefined, looks = 1): Promise<HttpResponse> => {
      const response = await endpoint.send(this.#blobUrl(digest), { headers: { range }, lane, priority });
      // A part that does not say where it starts is as good as a refusal.
      if (response.status === 200 || (response.status === 206 && response.header('content-range'))) return response;
      if (response.status !== 404 && range === undefined) throw await rejection(response);
      await response.discard();
      if (response.status !== 404) return open(undefined);
      if (await endpoint.awaitWrites([digest], looks)) return open(range, looks + 1);
      throw missingBlob(this, digest);
    };
    try {
      const bytes = readLarge({
        open,
        offset,
        size,
        policy: await endpoint.client.settings(),
        signal: endpoint.signal,
      });
      // A slow reader must not hold a place among the small requests.
      if (lane === 'control') yield await readSmall(bytes);
      else yield* bytes;
    } catch (error) {
      throw endpoint.failure(`download blob ${digest}`, error);
    }
  }

  async writeBlob(blob: Blob, mountFrom?: string): Promise<'copied' | 'mounted'> {
    const { client, repository } = this.#endpoint;
    const outcome = await new Upload(this.#endpoint, blob).run(mountFrom);
    client.recentWrites.note(repository, blob.digest, blob.digest);
    return outcome;
  }

  async tags(): Promise<string[]> {
    const endpoint = this.#endpoint;
    const listed = await listTags(endpoint).catch((error: unknown) => {
      if (!endpoint.writer.dryRun || !mayBeNew(endpoint, error)) throw error;
      noteAssumption(endpoint);
    });
    const written = endpoint.client.recentWrites.references(endpoint.repository);
    return [...new Set([...(listed ?? []), ...written.filter((reference) => TAG_PATTERN.test(reference))])];
  }

  referrers(digest: string): Promise<OciDescriptor[] | undefined> {
    return listReferrers(this.#endpoint, digest);
  }

  #blobUrl(digest: string): URL {
    const { hash, hex } = splitDigest(digest);
    return this.#endpoint.url(`blobs/${hash}:${hex}`);
  }
}
