import type { TlsSettings } from '../base/http/tls.js';
import { ownValue, type Json } from '../base/json.js';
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
  readonly mode: 'none' | 'hash' | 'shortHash' | 'mapping' | 'flat';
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
  /** A step asks for it, rather than a configuration that many machines may share. */
  readonly isFromOption?: boolean;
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
  /** Limits `preferRelativeAccess` to these registry hosts. */
  readonly relativeAccessHosts?: readonly string[];
}

/** The attributes of an X.509 name, each as its short name and its value: `['CN', 'acme.org']`. */
export type NameAttributes = readonly (readonly [string, string])[];

/** What the configuration says about a signature. Keys, tokens and roots are their text, or an absolute path. */
export interface SignatureProfile {
  readonly algorithm?: string;
  readonly privateKey?: string;
  /** The algorithm that `privateKey` was configured for. */
  readonly keyAlgorithm?: string;
  readonly publicKey?: string;
  /** Set where the keys are in the v2 CLI's form, which may give each algorithm its own. */
  readonly keysByAlgorithm?: Readonly<Record<string, Pick<SignatureProfile, 'privateKey' | 'publicKey'>>> | false;
  /** Whether `publicKey` is a certificate chain to embed. By default the legacy CLI embeds one, and v2 does not. */
  readonly embedsChain?: boolean;
  /** What the subject of the signer's certificate must hold. */
  readonly issuer?: NameAttributes;
  readonly gpgPrivateKey?: string;
  readonly gpgPublicKey?: string;
  readonly gpgFingerprint?: string;
  readonly passphrase?: string;
  readonly identityToken?: string;
  readonly identityTokenFile?: string;
  readonly fulcioUrl?: string;
  readonly rekorUrl?: string;
  /** A Sigstore signing configuration, which names the services. */
  readonly servicesFile?: string;
  readonly trustedRoot?: string;
  readonly certificateIdentity?: string;
  readonly certificateIdentityRegexp?: string;
  readonly certificateOidcIssuer?: string;
  readonly certificateOidcIssuerRegexp?: string;
}

/** The key in `Config.signatures` of what holds for every signature. */
export const ANY_SIGNATURE = '';

export function profileOf({ signatures }: Config, name: string): SignatureProfile {
  return { ...signatures.get(ANY_SIGNATURE), ...signatures.get(name) };
}

/** With the keys that were configured for this algorithm, where there are any. */
export function withKeysFor(algorithm: string, profile: SignatureProfile): SignatureProfile {
  return { ...profile, ...ownValue(profile.keysByAlgorithm || {}, algorithm) };
}

/** The key in `Config.connections` of what holds for every host. */
export const ANY_HOST = '';

export interface ConnectionProfile {
  readonly idleTimeoutMs?: number;
  readonly retries?: number;
  readonly firstDelayMs?: number;
  readonly trustsAnyServer?: boolean;
}

export interface PluginSettings {
  readonly config?: Json;
  readonly disableAutoRegistration?: boolean;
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
  /** By signature name. */
  readonly signatures: ReadonlyMap<string, SignatureProfile>;
  /** By `host` or `host:port`. */
  readonly connections: ReadonlyMap<string, ConnectionProfile>;
  readonly behaviour: Behaviour;
  /** The attribute `plugindir`, and the settings by a plugin's name. */
  readonly plugins: { readonly folder?: string; readonly settings: ReadonlyMap<string, PluginSettings> };
  /** The authorities and the client certificate that the credentials of a host name. */
  tlsFor(url: URL): Promise<TlsSettings>;
}
