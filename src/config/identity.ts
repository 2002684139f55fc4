// Which configured credentials a consumer gets. Both dialects' spellings are understood in every file.
import { Glob } from '../base/files/glob.js';
import { definedEntries } from '../base/json.js';
import { baseType } from '../descriptor/model.js';
import { isDockerHub } from '../oci/image-reference.js';
import type { Consumer } from './credentials.js';

/** What is absent matches anything. */
export interface Identity {
  readonly type?: string;
  readonly scheme?: string;
  readonly hostname?: string;
  readonly port?: string;
  /** Leading segments of the path. A `*` stands for any text within one. */
  readonly path: readonly string[];
  readonly attributes?: Consumer['attributes'];
}

const DEFAULT_PORTS: Readonly<Record<string, string>> = { https: '443', http: '80', ssh: '22', git: '9418' };
const LEGACY_TYPES = new Map([
  ['ocirepository', 'ociregistry'],
  ['s3bucket', 's3'],
  ['githubrepository', 'github'],
]);

/** One spelling for a consumer type of either dialect. */
export function foldType(type: string): string {
  const folded = baseType(type).toLowerCase();
  return LEGACY_TYPES.get(folded) ?? folded;
}

export function segmentsOf(path = ''): string[] {
  return path.split('/').filter(Boolean);
}

export function splitHost(host: string): { hostname: string; port?: string } {
  const [, hostname = '', port] = /^(.*?)(?::(\d+))?$/s.exec(host) ?? [];
  return { hostname: hostname.toLowerCase(), port };
}

export function servesHost(identity: Identity, { host, scheme = 'https' }: Omit<Consumer, 'type'>): boolean {
  const { hostname, port = DEFAULT_PORTS[scheme] } = splitHost(host);
  const isSameHost = (wanted: string): boolean => wanted === hostname || (isDockerHub(wanted) && isDockerHub(hostname));
  return (
    (identity.hostname === undefined || isSameHost(identity.hostname)) &&
    (identity.port === undefined || identity.port === port) &&
    (identity.scheme === undefined || identity.scheme === scheme)
  );
}

export function serves(identity: Identity, consumer: Consumer): boolean {
  const segments = segmentsOf(consumer.path);
  return (
    (identity.type === undefined || identity.type === foldType(consumer.type)) &&
    servesHost(identity, consumer) &&
    definedEntries(identity.attributes ?? {}).every(([name, value]) => consumer.attributes?.[name] === value) &&
    identity.path.length <= segments.length &&
    identity.path.every((pattern, index) => new Glob(pattern).matches(segments[index] ?? ''))
  );
}

/** The most specific first; among equals, the one that was written last. */
export function bySpecificity<T extends { readonly identity: Identity }>(entries: readonly T[]): T[] {
  const ranks = ({ identity: { hostname, port, path, scheme, type, attributes = {} } }: T): number[] =>
    [hostname, port]
      .map((part) => Number(part !== undefined))
      .concat(path.length, path.filter((segment) => !/[*?[]/.test(segment)).length)
      .concat(definedEntries(attributes).length)
      .concat([scheme, type].map((part) => Number(part !== undefined)));
  return entries
    .map((entry) => ({ entry, ranks: ranks(entry) }))
    .reverse()
    .sort((a, b) => b.ranks.map((rank, index) => rank - (a.ranks[index] ?? 0)).find(Boolean) ?? 0)
    .map(({ entry }) => entry);
}
