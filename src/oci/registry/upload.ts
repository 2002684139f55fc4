import { rechunk } from '../../base/streams/bytes.js';
import { PipelineError, TransientError } from '../../base/errors.js';
import type { HttpResponse } from '../../base/http/client.js';
import type { RetryBudget } from '../../base/async/retry.js';
import type { Blob } from '../store.js';
import type { Endpoint } from './endpoint.js';
import { describeAnswer, rejection } from './refusals.js';
import { isSmall } from './small-blobs.js';
import { UploadNote } from './upload-note.js';

const MiB = 1024 * 1024;
/** Below this, starting again is cheaper than finding out where an upload stopped. */
const WORTH_RESUMING_BYTES = 8 * MiB;
/** The most that GHCR takes. A registry that wants more says so. */
const CHUNK_BYTES = 4 * MiB;
const LARGEST_CHUNK_BYTES = 32 * MiB;
const SMALLEST_CHUNK_BYTES = 256 * 1024;
const MOUNT_TRIES = 3;

/**
 * Sends one blob: by mounting if the registry allows, else in one streamed request, which every registry takes. If
 * that breaks or is too large for a proxy, it goes on in chunks from where the registry has got to.
 */
export class Upload {
  readonly #endpoint: Endpoint;
  readonly #blob: Blob;
  readonly #note: UploadNote | undefined;
  #location: URL | undefined;
  /** Set for a small blob. */
  #whole: (() => Promise<Uint8Array>) | undefined;
  #offset = 0;
  #furthest = 0;
  #mountTries = 0;
  #chunkBytes = CHUNK_BYTES;
  #mode: 'whole' | 'chunks' | 'chunks or nothing' = 'whole';

  constructor(endpoint: Endpoint, blob: Blob) {
    this.#endpoint = endpoint;
    this.#blob = blob;
    const { client, repository, uploadsFolder } = endpoint;
    if (uploadsFolder && blob.size >= WORTH_RESUMING_BYTES)
      this.#note = new UploadNote(uploadsFolder, client.origin, repository, blob.digest);
  }

  run(mountFrom: string | undefined): Promise<'copied' | 'mounted'> {
    if (!isSmall(this.#blob)) return this.#run(mountFrom);
    return this.#endpoint.client.smallUploads.run(async (hold) => {
      let body: Promise<Uint8Array> | undefined;
      // Its failure stays, so that a source which has had all its tries does not get them again.
      this.#whole = () => (body ??= hold(this.#blob.open()));
      // It is fetched while the upload is being opened.
      const fetched = mountFrom ? undefined : this.#whole().catch(() => undefined);
      return this.#run(mountFrom).finally(() => fetched);
    });
  }

  async #run(mountFrom: string | undefined): Promise<'copied' | 'mounted'> {
    this.#location = await this.#note?.read();
    const outcome = await this.#endpoint.attempt(`upload blob ${this.#blob.digest}`, async (budget) => {
      let location = await this.#resume();
      if (!location) {
        const opened = (mountFrom && (await this.#tryMount(mountFrom))) || (await this.#open());
        if (opened === 'mounted') return 'mounted';
        location = await this.#moveTo(opened, 0);
      }
      await this.#send(location, budget);
      return 'copied';
    });
    await this.#note?.remove();
    return outcome;
  }

  /** The address at which a broken upload goes on, if the registry has kept it. */
  async #resume(): Promise<URL | undefined> {
    const location = this.#location;
    if (!location || this.#blob.size < WORTH_RESUMING_BYTES || this.#endpoint.client.lacks.has('chunks'))
      return undefined;
    if (this.#mode === 'whole') this.#mode = 'chunks';
    // GHCR redirects this to a web page.
    const response = await this.#endpoint.send(location, { followRedirects: false }).catch(unlessRefused);
    await response?.discard();
    const offset = response && response.status < 300 ? receivedBytes(response) : undefined;
    // "0-0" is also how a registry says "nothing yet".
    if (!response || !offset || offset < 2 || offset > this.#blob.size) return undefined;
    return this.#moveTo(response.header('location') ? locationOf(response) : location, offset);
  }

  /** Any refusal just means that the blob has to be sent. A 202 has already opened the upload for that. */
  async #tryMount(from: string): Promise<'mounted' | URL | undefined> {
    if (this.#mountTries++ >= MOUNT_TRIES) return undefined;
    const url = this.#endpoint.url(
      `blobs/uploads/?${new URLSearchParams({ mount: this.#blob.digest, from }).toString()}`,
    );
    const response = await this.#endpoint.sendCreating(url, { method: 'POST', alsoPull: from }).catch(unlessRefused);
    await response?.discard();
    return response?.status === 201 ? 'mounted' : response?.status === 202 ? this.#opened(response) : undefined;
  }

  async #open(): Promise<URL> {
    const endpoint = this.#endpoint;
    const response = await endpoint.sendCreating(endpoint.url('blobs/uploads/'), { method: 'POST' });
    if (response.status >= 300)
      throw await rejection(response, () => (response.status === 404 ? endpoint.cureForMissingRepository : undefined));
    await response.discard();
    return this.#opened(response);
  }

  #opened(response: HttpResponse): URL {
    this.#chunkBytes = Math.max(this.#chunkBytes, Number(response.header('oci-chunk-min-length')) || 0);
    return locationOf(response);
  }

  async #moveTo(location: URL, offset: number): Promise<URL> {
    [this.#location, this.#offset] = [location, offset];
    await this.#note?.write(location);
    return location;
  }

  async #send(start: URL, budget: RetryBudget): Promise<void> {
    const { client } = this.#endpoint;
    const { digest, size } = this.#blob;
    const isChunked = this.#mode !== 'whole' && !client.lacks.has('chunks') && this.#chunkBytes <= LARGEST_CHUNK_BYTES;
    const url = new URL(isChunked ? await client.chunkedUploads.run(() => this.#sendChunks(start, budget)) : start);
    url.search += `${url.search ? '&' : ''}digest=${encodeURIComponent(digest)}`;
    const offset = this.#offset;
    const response = await this.#endpoint.send(url, {
      method: 'PUT',
      headers: { 'content-type': 'application/octet-stream', 'content-length': String(size - offset) },
      ...(isChunked || !this.#whole
        ? { lane: 'upload', priority: size, body: isChunked ? undefined : () => this.#blob.open(offset) }
        : { body: (await this.#whole()).subarray(offset) }),
    });
    if (response.status < 300) return response.discard();

    this.#location = undefined;
    if (response.status === 413 && this.#mode !== 'chunks or nothing' && !client.lacks.has('chunks'))
      this.#mode = 'chunks or nothing';
    else if (![400, 404, 416].includes(response.status))
      throw await rejection(response, () => (response.status === 413 ? TOO_LARGE : undefined));
    // The registry may have lost the upload, or bytes of it. A new one can work.
    throw new TransientError('NETWORK', await describeAnswer(response));
  }

  async #sendChunks(start: URL, budget: RetryBudget): Promise<URL> {
    let location = start;
    // A chunk is held in memory, so it waits for no download and needs no place among the uploads.
    for await (const body of rechunk(this.#blob.open(this.#offset), this.#chunkBytes)) {
      const end = this.#offset + body.length;
      const headers = { 'content-type': 'application/octet-stream', 'content-range': `${this.#offset}-${end - 1}` };
      const response = await this.#endpoint.send(location, { method: 'PATCH', headers, body });
      if (response.status >= 300 || (receivedBytes(response) ?? end) !== end) throw await this.#refusedChunk(response);
      await response.discard();
      location = await this.#moveTo(response.header('location') ? locationOf(response) : location, end);
      if (end > this.#furthest) budget.noteProgress();
      this.#furthest = Math.max(this.#furthest, end);
    }
    return location;
  }

  /** Some registries take no chunks, and ECR accepts them without moving on. One request is the way then. */
  async #refusedChunk(response: HttpResponse): Promise<Error> {
    this.#location = undefined;
    if (response.status === 413 && this.#chunkBytes > SMALLEST_CHUNK_BYTES) this.#chunkBytes /= 4;
    else if (response.status !== 404) this.#endpoint.client.lacks.add('chunks');
    return new TransientError('NETWORK', `a chunk was not taken: ${await describeAnswer(response)}`);
  }
}

const TOO_LARGE =
  'The blob is too large for it or for a proxy in front of it. Raise that limit, or set "blobLimits" to split local blobs.';

function unlessRefused(error: unknown): undefined {
  if (!(error instanceof PipelineError && error.code === 'UNAUTHORIZED')) throw error;
}

function receivedBytes(response: HttpResponse): number | undefined {
  const last = /^(?:bytes[ =])?0-(\d+)$/.exec(response.header('range') ?? '')?.[1];
  return last === undefined ? undefined : Number(last) + 1;
}

function locationOf(response: HttpResponse): URL {
  const location = response.header('location');
  const url = location === undefined ? null : URL.parse(location, response.url.href);
  if (!url)
    throw new PipelineError('REJECTED', `${response.url.host} opened an upload without saying where to send it.`);
  return url;
}
