import { collect, type ByteStream } from '../../base/bytes.js';
import { DIGEST_PATTERN, splitDigest, type Measure } from '../../base/digest.js';
import { PipelineError, TransientError } from '../../base/errors.js';
import type { HttpResponse } from '../../base/http/client.js';
import { readResuming } from '../../base/http/resume.js';
import { limits } from '../../base/limits.js';
import type { ManifestCache } from '../cache/manifest-cache.js';
import { TAG_PATTERN } from '../image-reference.js';
import { parseManifest, type Manifest, type OciDescriptor } from '../manifest.js';
import { MANIFEST_TYPES } from '../media-types.js';
import { isDigest, missingBlob, referenceIn, type Blob, type Store } from '../store.js';
import type { Endpoint } from './endpoint.js';
import { listReferrers } from './referrers.js';
import { rejection } from './refusals.js';
import { listFewTags, listTags } from './tags.js';
import { Upload } from './upload.js';

const ACCEPT = { accept: MANIFEST_TYPES.join(', ') };

export class RegistryStore implements Store {
  readonly name: string;
  readonly siteKey: string;
  readonly remote;
  readonly #endpoint: Endpoint;
  readonly #cache: ManifestCache | undefined;

  constructor(endpoint: Endpoint, cache?: ManifestCache) {
    this.#cache = cache;
    this.#endpoint = endpoint;
    this.name = endpoint.name;
    this.siteKey = endpoint.client.origin;
    this.remote = { ...endpoint.client.address, repository: endpoint.repository };
  }

  async resolve(reference: string): Promise<string | undefined> {
    const response = await this.#head(`look up ${reference}`, this.#manifestUrl(reference), ACCEPT);
    if (!response) return undefined;
    if (isDigest(reference)) return reference;
    return statedDigest(response) ?? (await this.readManifest(reference))?.descriptor.digest;
  }

  readManifest(reference: string): Promise<Manifest | undefined> {
    const fetch = (): Promise<Manifest | undefined> => this.#fetchManifest(reference);
    return this.#cache && isDigest(reference) ? this.#cache.get(reference, fetch) : fetch();
  }

  #fetchManifest(reference: string): Promise<Manifest | undefined> {
    const what = `manifest ${referenceIn(this, reference)}`;
    return this.#endpoint.attempt(`read manifest ${reference}`, async () => {
      const response = await this.#endpoint.send(this.#manifestUrl(reference), { headers: ACCEPT });
      if (response.status === 404) return void (await response.discard());
      if (response.status !== 200) throw await rejection(response);
      const bytes = await collect(response.body, limits.manifestBytes, what);
      const digest = isDigest(reference) ? reference : statedDigest(response);
      try {
        return parseManifest(bytes, what, { digest, mediaType: response.header('content-type')?.split(';')[0] });
      } catch (error) {
        // It may have been damaged on the way rather than in the registry.
        const isDamage = error instanceof PipelineError && error.code === 'DIGEST_MISMATCH';
        throw isDamage ? new TransientError(error.code, error.message) : error;
      }
    });
  }

  async hasBlob({ digest }: Measure): Promise<boolean> {
    return (await this.#head(`look up blob ${digest}`, this.#blobUrl(digest))) !== undefined;
  }

  async *readBlob({ digest, size }: Measure, offset = 0): ByteStream {
    const endpoint = this.#endpoint;
    const open = async (range: string | undefined): Promise<HttpResponse> => {
      const response = await endpoint.send(this.#blobUrl(digest), { headers: { range }, lane: 'download' });
      // A part that does not say where it starts is as good as a refusal.
      if (response.status === 200 || (response.status === 206 && response.header('content-range'))) return response;
      if (response.status !== 404 && range === undefined) throw await rejection(response);
      await response.discard();
      if (response.status === 404) throw missingBlob(this, digest);
      return open(undefined);
    };
    try {
      yield* readResuming({ open, offset, size, policy: await endpoint.client.settings(), signal: endpoint.signal });
    } catch (error) {
      throw endpoint.failure(`download blob ${digest}`, error);
    }
  }

  writeBlob(blob: Blob, mountFrom?: string): Promise<'copied' | 'mounted'> {
    return new Upload(this.#endpoint, blob).run(mountFrom);
  }

  writeManifest({ descriptor, bytes }: Manifest, tag?: string): Promise<void> {
    const reference = tag ?? descriptor.digest;
    return this.#endpoint.attempt(`write manifest ${reference}`, async () => {
      const headers = { 'content-type': descriptor.mediaType };
      const response = await this.#endpoint.send(this.#manifestUrl(reference), { method: 'PUT', headers, body: bytes });
      if (response.status >= 300)
        throw await rejection(response, (answer) => cureForManifest(response.status, answer, descriptor));
      await response.discard();
      const stored = statedDigest(response);
      if (stored && stored !== descriptor.digest && splitDigest(stored).hash === splitDigest(descriptor.digest).hash) {
        throw new TransientError('DIGEST_MISMATCH', `the registry stored ${stored} instead of ${descriptor.digest}.`);
      }
    });
  }

  tags(): Promise<string[]> {
    return listTags(this.#endpoint);
  }

  fewTags(): Promise<string[] | undefined> {
    return listFewTags(this.#endpoint);
  }

  referrers(digest: string): Promise<OciDescriptor[] | undefined> {
    return listReferrers(this.#endpoint, digest);
  }

  #head(operation: string, url: URL, headers?: Record<string, string>): Promise<HttpResponse | undefined> {
    return this.#endpoint.attempt(operation, async () => {
      const response = await this.#endpoint.send(url, { method: 'HEAD', headers });
      if (response.status !== 200 && response.status !== 404) throw await rejection(response);
      await response.discard();
      return response.status === 200 ? response : undefined;
    });
  }

  #manifestUrl(reference: string): URL {
    if (!DIGEST_PATTERN.test(reference) && !TAG_PATTERN.test(reference)) {
      throw new PipelineError('INVALID_INPUT', `${JSON.stringify(reference)} is neither a tag nor a digest.`);
    }
    return this.#endpoint.url(`manifests/${reference}`);
  }

  #blobUrl(digest: string): URL {
    const { hash, hex } = splitDigest(digest);
    return this.#endpoint.url(`blobs/${hash}:${hex}`);
  }
}

function statedDigest(response: HttpResponse): string | undefined {
  const digest = response.header('docker-content-digest');
  return digest !== undefined && DIGEST_PATTERN.test(digest) ? digest : undefined;
}

function cureForManifest(status: number, answer: string, { mediaType }: OciDescriptor): string | undefined {
  if (/immutable|TAG_INVALID/i.test(answer) || status === 412) {
    return 'Its tags cannot be changed: use a new version, and sign before the first push.';
  }
  if (status === 415 || /MANIFEST_INVALID|UNSUPPORTED/.test(answer)) {
    return `It may not accept the media type ${mediaType}. Allow that type there: converting would change the digest and break signatures.`;
  }
  return undefined;
}
