import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import { ownValue, type Json, type JsonObject } from '../../base/json.js';
import { validate } from '../../base/schema.js';
import { unlocated } from '../../base/yaml/reader.js';
import { baseType } from '../../descriptor/model.js';
import type { CtfFormat } from '../../oci/ctf/snapshot.js';
import { formatRegistry, isHost, isRepositoryPath, type RegistryAddress } from '../../oci/image-reference.js';

export interface RegistrySpec extends RegistryAddress {
  readonly type: 'registry';
  /** Without slashes at its ends; may be empty. */
  readonly subPath: string;
  /** `componentNameMapping: sha256-digest` */
  readonly hashesNames?: boolean;
}

export interface ArchiveSpec {
  readonly type: 'archive';
  /** Absolute. */
  readonly path: string;
  readonly format?: CtfFormat;
  /** Set if the notation named another kind than CTF. For reading, the content decides. */
  readonly kind?: ForeignKind;
}

/** An archive kept elsewhere, such as `artifact://name` or `s3://bucket/key`. */
export interface HostedSpec {
  readonly type: 'hosted';
  readonly scheme: string;
  readonly name: string;
}

export type RepositorySpec = RegistrySpec | ArchiveSpec | HostedSpec;

/** The `componentNameMapping` that names a component's repository by a hash, and so needs one level only. */
export const HASHED_NAMES = 'sha256-digest';
export const REGISTRY_TYPES = ['OCIRegistry', 'ociRegistry', 'oci', 'OCI', 'OCIRepository'];
const FOREIGN_TYPES = {
  ComponentArchive: 'ComponentArchive',
  ca: 'ComponentArchive',
  ArtifactSet: 'ArtifactSet',
  OCILayout: 'OCILayout',
  'oci-layout': 'OCILayout',
} as const;
export type ForeignKind = (typeof FOREIGN_TYPES)[keyof typeof FOREIGN_TYPES];
export const ARCHIVE_TYPES = ['CommonTransportFormat', 'ctf', 'CTF', ...Object.keys(FOREIGN_TYPES)];
export const ARCHIVE_FORMATS = ['directory', 'tar', 'tgz'] as const;

export function foreignKindOf(type: string): ForeignKind | undefined {
  return ownValue<ForeignKind>(FOREIGN_TYPES, type);
}

export function parseRegistry(text: string): RegistrySpec {
  const [, scheme, host = '', written = ''] = /^(?:(https?|oci):\/\/)?([^/]*)\/?(.*?)\/*$/s.exec(text) ?? [];
  // GitHub's names ignore case, and a workflow's expressions cannot lower it.
  const path = host === 'ghcr.io' ? written.toLowerCase() : written;
  if (/^[^/]*:.*@(?!sha\d)|^[^/]*@/s.test(`${host}/${path}`)) {
    throw new InputError(
      `${text.replace(/^((?:\w+:\/\/)?).*@/s, '$1***@')} holds a login. Use "docker login" or .ocmconfig for that, so that it stays secret.`,
    );
  }
  if (!isHost(host) || (path !== '' && !isRepositoryPath(path))) {
    throw new InputError(
      `${JSON.stringify(text)} is not a registry. Write [http://]host[:port][/path], with the path in lower case; ` +
        'start a local path with "./", and put "//" before a component.',
    );
  }
  return { type: 'registry', scheme: scheme === 'http' ? 'http' : 'https', host, subPath: path };
}

const jsonSchema = z.object({
  type: z.string(),
  baseUrl: z.string().optional(),
  subPath: z.string().optional(),
  componentNameMapping: z.enum(['urlPath', HASHED_NAMES, '']).optional(),
  filePath: z.string().optional(),
  path: z.string().optional(),
  fileFormat: z.enum([...ARCHIVE_FORMATS, '']).optional(),
});

/** From OCM's JSON form, as in `repositoryContexts` and configuration. */
export function decodeSpec(json: Json, resolvePath: (written: string) => string): RepositorySpec {
  const spec = validate(jsonSchema, unlocated(json));
  const type = baseType(spec.type);
  const file = spec.filePath ?? spec.path;
  if (REGISTRY_TYPES.includes(type) && spec.baseUrl) {
    const registry = parseRegistry(`${spec.baseUrl.replace(/\/+$/, '')}/${spec.subPath?.replace(/^\/+/, '') ?? ''}`);
    return { ...registry, hashesNames: spec.componentNameMapping === HASHED_NAMES || undefined };
  }
  if (ARCHIVE_TYPES.includes(type) && file)
    return {
      type: 'archive',
      path: resolvePath(file),
      format: spec.fileFormat || undefined,
      kind: foreignKindOf(type),
    };
  throw new InputError(
    `a repository of type ${JSON.stringify(spec.type)} cannot be opened from these fields. ` +
      'Use OCIRegistry with "baseUrl", or CommonTransportFormat with "filePath".',
  );
}

export function encodeSpec(spec: RepositorySpec): JsonObject {
  if (spec.type !== 'registry') return { type: 'CommonTransportFormat', filePath: formatSpec(spec) };
  return {
    type: 'OCIRegistry',
    baseUrl: formatRegistry(spec),
    subPath: spec.subPath || undefined,
    componentNameMapping: spec.hashesNames ? HASHED_NAMES : 'urlPath',
  };
}

/** Text that reads back as the same repository from any working directory. */
export function formatSpec(spec: RepositorySpec): string {
  if (spec.type === 'archive') return spec.path;
  if (spec.type === 'hosted') return `${spec.scheme}://${spec.name}`;
  if (spec.hashesNames) return JSON.stringify(encodeSpec(spec));
  const address = [formatRegistry(spec), spec.subPath].filter(Boolean).join('/');
  const isPlainly =
    spec.scheme === 'http' || (/[.:]|^localhost$/.test(spec.host) && !/\.(?:tar|tgz|gz|ctf)$/.test(address));
  return isPlainly ? address : `https://${address}`;
}
