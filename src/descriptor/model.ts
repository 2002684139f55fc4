import type { Json, JsonObject } from '../base/json.js';

// These are type aliases rather than interfaces so that they count as JSON. At run time each also carries the fields
// that this version does not know, and writes them back.

export type Label = {
  name: string;
  value: Json;
  version?: string;
  signing?: boolean;
  merge?: { algorithm?: string; config?: Json };
};

export type DigestSpec = { hashAlgorithm: string; normalisationAlgorithm: string; value: string };

export type AccessSpec = JsonObject & { type: string };

export type Element = {
  name: string;
  version: string;
  extraIdentity?: Record<string, string>;
  labels?: Label[];
};

export type Source = Element & { type: string; access: AccessSpec };

export type Resource = Source & { relation: string; srcRefs?: Json[]; digest?: DigestSpec };

export type Reference = Element & { componentName: string; digest?: DigestSpec };

export type Signature = {
  name: string;
  digest: DigestSpec;
  signature: { algorithm: string; mediaType: string; value: string; issuer?: string };
  timestamp?: { value?: string; time?: string };
};

export type Provider = { name: string; labels?: Label[] };

export interface VersionId {
  readonly name: string;
  readonly version: string;
}

/** A component descriptor, the same for both schemas. */
export interface Descriptor extends VersionId {
  readonly schema: 'v2' | 'v3alpha1';
  readonly provider: Provider;
  readonly creationTime?: string;
  readonly labels?: Label[];
  readonly repositoryContexts: JsonObject[];
  readonly resources: Resource[];
  readonly sources: Source[];
  readonly references: Reference[];
  readonly signatures: Signature[];
  readonly nestedDigests?: Json[];
  /** Fields that this version does not know, by the section they were in. */
  readonly unknown?: Readonly<Partial<Record<'root' | 'meta' | 'component' | 'spec', JsonObject>>>;
}

export type ArtifactKind = 'resource' | 'source';

export function formatId({ name, version }: VersionId): string {
  return `${name}:${version}`;
}

export function targetOf(reference: Reference): VersionId {
  return { name: reference.componentName, version: reference.version };
}

/** The type of an access or input without its version: `ociArtifact/v1` gives `ociArtifact`. */
export function baseType(type: string): string {
  return type.replace(/\/v\d+\w*$/, '');
}

/** An element that stands for no content at all. */
export function isNone({ type }: AccessSpec): boolean {
  return baseType(type).toLowerCase() === 'none';
}

/** Exactly these two spellings drop the digest from the normal form. */
export function hasNoAccess({ access }: Source): boolean {
  return access.type === 'none' || access.type === 'None';
}
