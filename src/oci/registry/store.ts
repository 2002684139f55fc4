import * as z from 'zod';
import { collect, type ByteStream } from '../../base/bytes.js';
import { DIGEST_PATTERN, splitDigest, type Measure } from '../../base/digest.js';
import { PipelineError, TransientError } from '../../base/errors.js';
import type { HttpResponse } from '../../base/http/client.js';
import { readResuming } from '../../base/http/resume.js';
import { tryParseJson } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import { TAG_PATTERN } from '../image-reference.js';
import { parseManifest, type Manifest, type OciDescriptor } from '../manifest.js';
import { MANIFEST_TYPES } from '../media-types.js';
import { isDigest, missingBlob, referenceIn, type Blob, type Store } from '../store.js';
import type { Endpoint } from './endpoint.js';
import { readPage, type Page } from './pages.js';
import { rejection } from './refusals.js';
import { Upload } from './upload.js';

const ACCEPT = { accept: MANIFEST_TYPES.join(', ') };
const TAGS_PER_PAGE = 1000;
const SMALLEST_PAGE = 20;
const tagsSchema = z.object({ tags: z.array(z.string()).nullish() });

export class RegistryStore implements Store {
  readonly name: string;
  readonly siteKey: string;
  readonly remote;
  readonly #endpoint: Endpoint;

  constructor(endpoint: Endpoint) {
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
      if (response.status === 200 || response.status === 206) return response;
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

  async tags(): Promise<string[]> {
    const tags = new Set<string>();
    const first = this.#endpoint.url(`tags/list?n=${TAGS_PER_PAGE}`);
    for (let url: URL | undefined = first; url;) {
      const page = await readPage(this.#endpoint, 'list tags', url, [404]);
      if (!page) break;
      const listed = tagsSchema.safeParse(tryParseJson(page.body.toString()));
      if (!listed.success)
        throw new PipelineError('CORRUPT_DATA', `${this.name} answered with something other than a list of tags.`);
      const known = tags.size;
      for (const tag of listed.data.tags ?? []) tags.add(tag);
      // Old registries send no link, and even a short page need not be the last: ask until nothing new comes.
      const afterLast = `${first.href}&last=${encodeURIComponent(listed.data.tags?.at(-1) ?? '')}`;
      url = page.next ?? (tags.size > known ? new URL(afterLast) : undefined);
    }
    return [...tags];
  }

  async fewTags(): Promise<string[] | undefined> {
    const url = this.#endpoint.url(`tags/list?n=${TAGS_PER_PAGE}`);
    const page = await readPage(this.#endpoint, 'list tags', url, [404]).catch(unlessDeclined);
    const tags = page && !page.next ? tagsSchema.safeParse(tryParseJson(page.body.toString())).data?.tags : undefined;
    // Without a link, only a page shorter than any registry's own page size is surely the last.
    return tags === null ? [] : tags && tags.length < SMALLEST_PAGE ? tags : undefined;
  }

  async referrers(digest: string): Promise<OciDescriptor[] | undefined> {
    // Some registries answer differently from one repository to the next.
    const lack = `referrers in ${this.remote.repository}` as const;
    const { lacks } = this.#endpoint.client;
    if (lacks.has(lack)) return undefined;
    const found: OciDescriptor[] = [];
    for (let url: URL | undefined = this.#endpoint.url(`referrers/${digest}`); url;) {
      const page: Page | undefined = await readPage(
        this.#endpoint,
        `list the referrers of ${digest}`,
        url,
        [404],
      ).catch(unlessDeclined);
      if (!page) return void lacks.add(lack);
      found.push(...(parseManifest(page.body, `the referrers of ${this.name}@${digest}`).manifests ?? []));
      url = page.next;
    }
    return found;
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

/** For an optional part of the protocol, any lasting "no" means that the registry does not offer it. */
function unlessDeclined(error: unknown): undefined {
  if (!(error instanceof PipelineError && ['UNAUTHORIZED', 'REJECTED'].includes(error.code))) throw error;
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
