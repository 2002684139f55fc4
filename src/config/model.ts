import type { Json } from '../base/json.js';
import type { VersionId } from '../descriptor/model.js';
import type { Credentials } from './credentials.js';

/** A repository as configuration gives it: OCM's notation or a JSON specification, and the folder its paths start from. */
export interface ConfiguredRepository {
  readonly spec: Json;
  readonly baseDir: string;
}

export interface Resolver extends ConfiguredRepository {
  serves(id: VersionId): boolean;
}

/** The attribute `mapocirepo`. */
export interface RepositoryMapping {
  readonly mode: 'none' | 'hash' | 'shortHash' | 'mapping';
  readonly always?: boolean;
  readonly prefix?: string;
  readonly prefixMappings?: Readonly<Record<string, string>>;
}

export interface MergeSpec {
  readonly algorithm?: string;
  readonly config?: Json;
}

/** An entry of `uploader.ocm.config.ocm.software` or `downloader.ocm.config.ocm.software`. */
export interface HandlerRegistration {
  readonly name: string;
  readonly artifactType?: string;
  readonly mimeType?: string;
  readonly priority?: number;
  readonly config?: Json;
}

/** Settings that change what is written, and so belong in a fingerprint. Plain data without secrets. */
export interface Behaviour {
  /** Defaults for `transfer`, from `transport.ocm.config.ocm.software`. */
  readonly transport: {
    readonly recursive?: boolean;
    readonly resourcesByValue?: boolean;
    readonly localResourcesByValue?: boolean;
    readonly sourcesByValue?: boolean;
    readonly omitAccessTypes?: readonly string[];
    readonly stopOnExistingVersion?: boolean;
    readonly overwrite?: boolean;
    readonly keepGlobalAccess?: boolean;
    readonly uploadAs?: 'ociArtifact' | 'localBlob';
  };
  /** By `label:<name>` or `label:<name>@<version>`. */
  readonly merge: Readonly<Record<string, MergeSpec>>;
  /** The largest layer, by `host` or `host:port`. */
  readonly blobLimits: Readonly<Record<string, number>>;
  readonly mapOciRepo?: RepositoryMapping;
  /** The attribute `ociuploadrepo`: a registry and path that images go to instead of the target's. */
  readonly ociUploadRepo?: string;
  readonly uploaders?: readonly HandlerRegistration[];
  readonly downloaders?: readonly HandlerRegistration[];
  /** The default hash for new digests. */
  readonly hasher?: 'SHA-256' | 'SHA-512';
  readonly keepLocalBlob?: boolean;
  readonly preferRelativeAccess?: boolean;
}

export interface Config {
  readonly credentials: Credentials;
  readonly aliases: ReadonlyMap<string, ConfiguredRepository>;
  /** The most important first. */
  readonly resolvers: readonly Resolver[];
  /** Transfer scripts by name: an absolute path, or the script's text. */
  readonly scripts: ReadonlyMap<string, { readonly path: string } | { readonly text: string }>;
  /** PEM certificates to trust beside the usual ones. */
  readonly rootCertificates: readonly string[];
  readonly behaviour: Behaviour;
}
