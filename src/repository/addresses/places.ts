import { filePlace, type Place } from '../../base/files/place.js';
import { formatRegistry, type ImageReference, type RegistryAddress } from '../../oci/image-reference.js';
import { formatSpec, type RepositorySpec } from './spec.js';

const SAME_HOSTS = [
  [/^(?:127\.0\.0\.1|\[::1\])(?=:|$)/, 'localhost'],
  [/^(?:index|registry-1)\.docker\.io$/, 'docker.io'],
] as const;

function namesIn({ host }: RegistryAddress, repository: string): string[] {
  const plain = host.toLowerCase().replace(/:(?:80|443)$/, '');
  const usual = SAME_HOSTS.reduce((result, [pattern, name]) => result.replace(pattern, name), plain);
  return ['registry', usual, ...repository.split('/').filter(Boolean)];
}

/** In a registry, one repository's path may start with another's, and they still share no version. */
export async function repositoryPlace(spec: RepositorySpec): Promise<Place> {
  if (spec.type === 'archive') return filePlace(spec.path);
  const label = formatSpec(spec);
  if (spec.type === 'hosted') return { label, names: [spec.scheme, ...spec.name.split('/').filter(Boolean)] };
  return { label, names: namesIn(spec, `${spec.subPath}/component-descriptors`) };
}

/** With all the repositories below it. */
export function imagePlace(image: ImageReference): Place {
  return { label: `${formatRegistry(image)}/${image.repository}`, names: namesIn(image, image.repository) };
}
