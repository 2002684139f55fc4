import { isDockerHub, type RegistryAddress } from '../image-reference.js';

/** Where a registry answers. Docker Hub does so under another name than its own. */
export function apiOriginOf({ scheme, host }: RegistryAddress): string {
  return new URL(`${scheme}://${isDockerHub(host) ? 'registry-1.docker.io' : host}`).origin;
}
