import { hashHex } from '../../base/streams/digest.js';
import { InputError } from '../../base/errors.js';
import type { Behaviour, RepositoryMapping } from '../../config/model.js';
import { isRepositoryPath, parseImageName, type ImageReference } from '../../oci/image-reference.js';
import { parseRegistry, type RegistrySpec } from '../../repository/addresses/spec.js';

/** Where an image with this hint goes, for a component in `target`. */
export function imageDestination(
  hint: string,
  target: RegistrySpec,
  behaviour: Pick<Behaviour, 'ociUploadRepo' | 'mapOciRepo'> = {},
): ImageReference {
  // A tag cannot hold the `+` of a version; Helm writes `_` for it.
  const name = parseImageName(hint.replace(/@.*/, '').replaceAll('+', '_'));
  const { scheme, host, subPath } = behaviour.ociUploadRepo ? parseRegistry(behaviour.ociUploadRepo) : target;
  const mapping = behaviour.mapOciRepo;
  const repository =
    name && [mapping?.prefix ?? subPath, mapRepository(name.repository, mapping)].filter(Boolean).join('/');
  if (!repository || !isRepositoryPath(repository)) {
    throw new InputError(
      `${JSON.stringify(hint)} cannot be an image name in a registry. Set the input's "repository" to a lower-case path.`,
    );
  }
  return { scheme, host, repository, tag: name.tag };
}

/** The attribute `mapocirepo`, for registries that limit the length or depth of names. */
export function mapRepository(repository: string, mapping: RepositoryMapping | undefined): string {
  // Docker Hub takes no dot either.
  if (mapping?.mode === 'flat') return repository.replace(/[/.]/g, '-');
  if (mapping?.mode === 'mapping') {
    const prefixes = Object.entries(mapping.prefixMappings ?? {}).filter(([prefix]) =>
      repository.startsWith(`${prefix}/`),
    );
    const [longest] = prefixes.sort(([a], [b]) => b.length - a.length);
    return longest ? [longest[1], repository.slice(longest[0].length + 1)].filter(Boolean).join('/') : repository;
  }
  const cut = repository.lastIndexOf('/');
  if (!mapping || mapping.mode === 'none' || cut < 0) return repository;
  const hashed =
    hashHex(repository.slice(0, cut)).slice(0, mapping.mode === 'shortHash' ? 8 : undefined) + repository.slice(cut);
  return mapping.always || hashed.length < repository.length ? hashed : repository;
}
