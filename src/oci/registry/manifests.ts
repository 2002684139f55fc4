// Reading and writing a registry's manifests, whatever it hides, withholds or shows late.
import { collect } from '../../base/streams/bytes.js';
import { DIGEST_PATTERN, splitDigest } from '../../base/streams/digest.js';
import { PipelineError, TransientError } from '../../base/errors.js';
import type { HttpResponse } from '../../base/http/client.js';
import { limits } from '../../base/limits.js';
import { childrenOf, ownBlobsOf } from '../artifact.js';
import { TAG_PATTERN } from '../image-reference.js';
import { digestOfLastingTag } from '../lasting-tag.js';
import { parseManifest, type Manifest, type OciDescriptor } from '../manifest.js';
import { MANIFEST_TYPES } from '../media-types.js';
import { WITHHELD, isDigest, referenceIn } from '../store.js';
import type { Endpoint } from './endpoint.js';
import { isTagListed, requireAbsence, unknownTag } from './hidden.js';
import { denialIn, isWithheld, rejection } from './refusals.js';

const ACCEPT = { accept: MANIFEST_TYPES.join(', ') };
const WITHHELD_CURE =
  "It has this manifest, but its policy lets nobody pull it. Wait for the scan, or change the project's deployment security.";

export class Manifests {
  readonly #endpoint: Endpoint;

  constructor(endpoint: Endpoint) {
    this.#endpoint = endpoint;
  }

  resolve(reference: string): Promise<string | undefined> {
    return this.#lookUp(reference, () => this.#head(reference), String);
  }

  read(reference: string): Promise<Manifest | undefined> {
    const digestOf = ({ descriptor }: Manifest): string => descriptor.digest;
    return this.#lookUp(reference, () => this.#get(reference), digestOf);
  }

  async write(manifest: Manifest, tag?: string): Promise<void> {
    const { writer } = this.#endpoint;
    if (tag === undefined) return this.#put(manifest, manifest.descriptor.digest);
    const name = referenceIn(this.#endpoint, tag);
    // A lasting tag can name no other manifest.
    const isUnseen = writer.assumedAbsent.has(name) && digestOfLastingTag(tag) !== manifest.descriptor.digest;
    if (isUnseen && !writer.rules.replacesUnseen) await this.#requireFree(tag, manifest);
    await this.#put(manifest, tag);
    writer.assumedAbsent.delete(name);
    if (isUnseen && writer.rules.replacesUnseen)
      writer.warnOnce(name, `${name} was written without knowing what it named, since the registry denies a look.`);
  }

  /** Asks until what this run has written shows, or should have. */
  async #lookUp<T>(
    reference: string,
    ask: () => Promise<T | undefined>,
    digestOf: (found: T) => string,
  ): Promise<T | undefined> {
    const endpoint = this.#endpoint;
    const { recentWrites } = endpoint.client;
    for (let looks = 1; ; looks++) {
      let found: T | undefined;
      try {
        found = await ask();
      } catch (error) {
        if (denialIn(error) && (await endpoint.awaitWrites([reference], looks))) continue;
        await requireAbsence(endpoint, reference, error);
        return undefined;
      }
      const digest = found && digestOf(found);
      const isLate = digest === undefined || digest === recentWrites.find(endpoint.repository, reference)?.replaced;
      if (isLate && (await endpoint.awaitWrites([reference], looks))) continue;
      if (digest && !isDigest(reference)) recentWrites.noteSeen(endpoint.repository, reference, digest);
      return found;
    }
  }

  async #head(reference: string): Promise<string | undefined> {
    const endpoint = this.#endpoint;
    const response = await endpoint
      .attempt(`look up ${reference}`, () => endpoint.send(this.#url(reference), { method: 'HEAD', headers: ACCEPT }))
      .catch((error: unknown) => {
        if (!denialIn(error)) throw error;
      });
    await response?.discard();
    if (response?.status === 404) return undefined;
    if (response?.status === 200 && isDigest(reference)) return reference;
    if (response?.status === 200 && statedDigest(response)) return statedDigest(response);
    // Only the answer to a GET has words, which tell a policy or a rate limit from a lack of rights.
    try {
      return (await this.#get(reference))?.descriptor.digest;
    } catch (error) {
      if (!isWithheld(error)) throw error;
      if (isDigest(reference)) return reference;
      const written = endpoint.client.recentWrites.find(endpoint.repository, reference);
      return written?.digest ?? digestOfLastingTag(reference) ?? WITHHELD;
    }
  }

  #get(reference: string): Promise<Manifest | undefined> {
    const endpoint = this.#endpoint;
    const what = `manifest ${referenceIn(endpoint, reference)}`;
    return endpoint.attempt(`read manifest ${reference}`, async () => {
      const response = await endpoint.send(this.#url(reference), { headers: ACCEPT });
      if (response.status === 404) return void (await response.discard());
      if (response.status !== 200)
        throw await rejection(response, () => (response.status === 412 ? WITHHELD_CURE : undefined));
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

  async #put(manifest: Manifest, reference: string): Promise<void> {
    const endpoint = this.#endpoint;
    const { descriptor, bytes } = manifest;
    const { digest } = descriptor;
    const parts = [...ownBlobsOf(manifest), ...childrenOf(manifest)].map((part) => part.digest);
    await endpoint.attempt(`write manifest ${reference}`, async () => {
      const request = { method: 'PUT', headers: { 'content-type': descriptor.mediaType }, body: bytes };
      for (let looks = 1; ; looks++) {
        const response = await endpoint.sendCreating(this.#url(reference), request);
        if (response.status < 300) return requireStored(response, digest);
        const refusal = await rejection(response, (answer) => cureForManifest(response.status, answer, descriptor));
        const lacksPart = /(?:BLOB|MANIFEST)_UNKNOWN/.test(refusal.message);
        if (!lacksPart || !(await endpoint.awaitWrites(parts, looks))) throw refusal;
      }
    });
    for (const name of new Set([reference, digest]))
      endpoint.client.recentWrites.note(endpoint.repository, name, digest);
  }

  /** The step has decided as if the tag were absent. That has to be shown before it is written. */
  async #requireFree(tag: string, manifest: Manifest): Promise<void> {
    const endpoint = this.#endpoint;
    const { digest } = manifest.descriptor;
    const look = (): Promise<string | undefined | Error> =>
      this.#head(tag).catch(async (error: unknown) => {
        if (!(error instanceof Error) || !denialIn(error)) throw error;
        return (await isTagListed(endpoint, tag)) === false ? undefined : error;
      });
    let held = await look();
    // A repository may show only once it holds a manifest, and one without a tag replaces nothing.
    if (held instanceof Error) await this.#put(manifest, digest);
    for (let looks = 1; held instanceof Error; looks++) {
      held = await look();
      if (held instanceof Error && !(await endpoint.awaitWrites([digest], looks)))
        throw unknownTag(endpoint, tag, held);
    }
    if (held === undefined || held === digest) return;
    throw new PipelineError(
      'CONFLICT',
      `${referenceIn(endpoint, tag)} exists, though the registry denied it at first, and is left as it is. Run the command again to compare with it.`,
    );
  }

  #url(reference: string): URL {
    if (!DIGEST_PATTERN.test(reference) && !TAG_PATTERN.test(reference)) {
      throw new PipelineError('INVALID_INPUT', `${JSON.stringify(reference)} is neither a tag nor a digest.`);
    }
    return this.#endpoint.url(`manifests/${reference}`);
  }
}

async function requireStored(response: HttpResponse, digest: string): Promise<void> {
  await response.discard();
  const stored = statedDigest(response);
  if (stored && stored !== digest && splitDigest(stored).hash === splitDigest(digest).hash)
    throw new TransientError('DIGEST_MISMATCH', `the registry stored ${stored} instead of ${digest}.`);
}

function statedDigest(response: HttpResponse): string | undefined {
  const digest = response.header('docker-content-digest');
  return digest !== undefined && DIGEST_PATTERN.test(digest) ? digest : undefined;
}

function cureForManifest(status: number, answer: string, { mediaType }: OciDescriptor): string | undefined {
  if (/immutable|TAG_INVALID|REDEPLOY_DISABLED/i.test(answer) || status === 412) {
    return 'Its tags cannot be changed: use a new version, and sign before the first push.';
  }
  if (status === 415 || /MANIFEST_INVALID|UNSUPPORTED/.test(answer)) {
    return `It may not accept the media type ${mediaType}. Allow that type there: converting would change the digest and break signatures.`;
  }
  return undefined;
}
