// Some registries limit how many levels a name may have, and refuse a deeper one as if the login lacked rights.
import { isDockerHub } from '../image-reference.js';
import type { RegistryClient } from './client.js';
import { isHidden } from './refusals.js';

const COMPONENT_PATH = /^(?:(.*)\/)?component-descriptors\/./;
const BAD_NAME = /NAME_INVALID|nested repositor|invalid repository name/i;

/** The limit that this registry is known to have, if the name may exceed it. */
function knownLimit({ address, challenge }: RegistryClient, levels: number): string | undefined {
  const { service = '', realm = '' } = challenge?.parameters ?? {};
  if (levels > 2 && (isDockerHub(address.host) || service === 'registry.docker.io'))
    return 'Docker Hub takes only names of the form namespace/name.';
  if (levels > 4 && (service === 'container_registry' || realm.endsWith('/jwt/auth')))
    return 'GitLab takes only two levels below a project.';
  return undefined;
}

/** The way out, if the depth of a name may be why it was refused. */
export function cureForDepth(
  client: RegistryClient,
  repository: string,
  error: Error,
  { isWrite }: { readonly isWrite: boolean },
): string | undefined {
  const levels = repository.split('/').length;
  const isDenied = isHidden(error);
  const isBadName = BAD_NAME.test(error.message);
  const limit = knownLimit(client, levels);
  const isUnknown = isWrite && limit !== undefined && /answered 40[04]\b/.test(error.message);
  const component = COMPONENT_PATH.exec(repository);
  const mayBeDepth = isBadName || isUnknown || (isDenied && (limit !== undefined || (isWrite && component !== null)));
  if (!mayBeDepth || levels <= 2 || (!component && !isWrite)) return undefined;

  const cause = limit ?? 'The registry may limit the depth of names.';
  if (!component) return `${cause} "-X mapocirepo=flat" gives each image a name of one level.`;
  const { scheme, host } = client.address;
  const address = [scheme === 'http' ? `http://${host}` : host, component[1]].filter(Boolean).join('/');
  return `${cause} With the componentNameMapping "sha256-digest" a component needs one level only: write the repository as sha256-digest::${address}.`;
}
