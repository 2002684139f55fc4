import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import type { Json } from '../../base/json.js';
import { closedObject } from '../../base/schema.js';
import type { AccessSpec, DigestSpec, VersionId } from '../../descriptor/model.js';
import type { Copier } from '../../oci/copy.js';
import type { Session } from '../../repository/session.js';
import type { BlobContent, Content } from '../content/content.js';
import type { ImageTags } from '../placing/image-tags.js';
import { readConfig } from '../registrations.js';

export interface UploadRequest {
  readonly session: Session;
  readonly copier: Copier;
  readonly tags: ImageTags;
  readonly component: VersionId;
  readonly element: { readonly name: string; readonly type: string; readonly digest?: DigestSpec };
  readonly copyReferrers?: boolean;
}

/** Where content will be, outside the component's repository. Nothing is written before `copy`. */
export interface Upload {
  readonly access: AccessSpec;
  /** Reading the access would not give the same bytes back, so the component must keep its own copy. */
  readonly needsLocalCopy?: boolean;
  /** Adds what is missing there. With a copier that only rehearses, it counts that instead. */
  readonly copy: () => Promise<unknown>;
}

/** An upload that tells its access only once it is done. */
export interface LateUpload {
  /** `undefined` if the content is declined after all. */
  perform(): Promise<AccessSpec | undefined>;
}

export interface Uploader {
  /** The resource type that it is for, unless its registration names one. */
  readonly defaultType?: string;
  /** `undefined` for content that it cannot upload. */
  plan(content: Content, request: UploadRequest): Promise<Upload | LateUpload | undefined>;
  /** Whether content behind this access could be its business, as far as the access tells. */
  mayTake(access: AccessSpec): boolean;
  /** Whether the access points to where it uploads. */
  holds(access: AccessSpec): boolean;
}

export function isTgz(content: Content): content is BlobContent {
  return content.kind === 'blob' && /^application\/(?:x-tgz|x-tar\+gzip|gzip)$/.test(content.mediaType);
}

/** A package repository's address, without a trailing slash. It goes into descriptors, so it may hold no secret. */
export function configuredUrl(config: Json | undefined): string {
  const given = typeof config === 'string' ? { url: config } : config;
  const url = URL.parse(readConfig(closedObject({ url: z.string().optional() }), given).url ?? '');
  if (!url || !/^https?:$/.test(url.protocol))
    throw new InputError('give the URL of the repository, such as https://repo.example.com/releases.');
  if (url.username || url.password || url.search)
    throw new InputError(
      'its URL holds a login or a query. Put credentials into .ocmconfig, so that they stay secret.',
    );
  return url.origin + url.pathname.replace(/\/+$/, '');
}
