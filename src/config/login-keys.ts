// The keys under which Docker, Podman and Helm store a login: a host, a host with a path, or a URL.
import { isDockerHub } from '../oci/image-reference.js';
import type { Consumer } from './credentials.js';
import { segmentsOf } from './identity.js';

export interface FittingKey {
  readonly key: string;
  /** It is for a part of the registry only, and that part is asked for. */
  readonly isForPath: boolean;
}

/** The keys that are for a repository, the best first. */
export function fittingKeys(keys: readonly string[], consumer: Pick<Consumer, 'host' | 'path'>): FittingKey[] {
  const wanted = segmentsOf(consumer.path);
  return keys
    .flatMap((key) => {
      const [, scheme, host = '', path] = /^(https?:\/\/)?([^/]*)(.*)$/is.exec(key.trim()) ?? [];
      if (foldHost(host) !== foldHost(consumer.host)) return [];
      const written = segmentsOf(path);
      const isApiPath = /^v[12]$/.test(written[0] ?? '') && (scheme !== undefined || written.length === 1);
      const segments = written.slice(Number(isApiPath));
      if (segments.every((segment, index) => segment === wanted[index])) return [{ key, depth: segments.length }];
      // Docker and Podman pass over the path of a URL. Below /v1/, Docker Desktop keeps tokens that are no logins.
      return scheme && !isApiPath ? [{ key, depth: -1 }] : [];
    })
    .sort((a, b) => b.depth - a.depth || Number(b.key === consumer.host) - Number(a.key === consumer.host))
    .map(({ key, depth }) => ({ key, isForPath: depth > 0 }));
}

function foldHost(host: string): string {
  const folded = host.toLowerCase().replace(/:443$/, '');
  return isDockerHub(folded) ? 'docker.io' : folded;
}
