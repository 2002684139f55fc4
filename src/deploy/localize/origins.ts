// Which of a component's images a name in a manifest means.
import { describeResource, type HeldResource } from '../../access/elements.js';
import { stableJson } from '../../base/json.js';
import { isPackedArtifact } from '../../access/content/content.js';
import type { Behaviour } from '../../config/model.js';
import { isExcluded, ociDigestOf } from '../../descriptor/digests.js';
import {
  isDockerHub,
  parseImageName,
  parseImageReference,
  type ImageName,
  type ImageReference,
} from '../../oci/image-reference.js';
import { lastingTag } from '../../oci/lasting-tag.js';
import { isManifestType } from '../../oci/media-types.js';
import type { ComponentVersion } from '../../repository/repository.js';
import { formatSpec } from '../../repository/addresses/spec.js';
import type { ComponentTree } from '../component-tree.js';
import { addressOf, locateImage, pullName } from '../image-location.js';
import { fullName } from '../image-name.js';

/** A repository, without host where that is unknown, and a tag. */
type Name = Pick<ImageName, 'repository' | 'tag'>;

interface KnownImage extends HeldResource {
  readonly digest: string | undefined;
  /** Every place with a host where it is known to lie or to have lain. */
  readonly names: readonly Name[];
  /** Its path, if a transfer has moved it and nothing says from which host. */
  readonly path: Name | undefined;
}

export type Match =
  | { readonly image: ImageReference; readonly isByPath: boolean }
  | { readonly image?: undefined; readonly reason: string; readonly isAmbiguous?: boolean };

export class ImageOrigins {
  readonly #images: readonly KnownImage[];

  private constructor(images: readonly KnownImage[]) {
    this.#images = images;
  }

  /** Makes what it knows part of the step's fingerprint. */
  static async of(tree: Pick<ComponentTree, 'resolver' | 'versions'>): Promise<ImageOrigins> {
    const { task, config } = tree.resolver.session;
    const images = (await tree.versions()).flatMap((version) => {
      const homes = homesOf(version, config.behaviour);
      return version.descriptor.resources.flatMap((resource) => knownImage({ version, resource }, homes) ?? []);
    });
    const facts = images.map((image) => [image.digest, image.names, image.path, addressOf(image)]);
    task.observe("the component's images", stableJson(facts));
    return new ImageOrigins(images);
  }

  /** Every name that an image is known by, without its tag. */
  get repositories(): string[] {
    return [
      ...new Set(
        this.#images.flatMap(({ names, path }) =>
          [...names, ...(path ? [path] : [])].map(({ repository }) => repository),
        ),
      ),
    ];
  }

  /** A digest decides alone. Otherwise the full name does, and only if that is unknown, the path on any host. */
  match(wanted: ImageReference): Match {
    const tag = wanted.tag ?? 'latest';
    const byName = (image: KnownImage): Name[] =>
      image.names.filter(({ repository }) => repository === fullName(wanted));
    const byPath = ({ path }: KnownImage): Name[] => (path && pathsOf(wanted).includes(path.repository) ? [path] : []);
    const having = (names: (image: KnownImage) => Name[]): KnownImage[] =>
      this.#images.filter((image) =>
        wanted.digest
          ? image.digest === wanted.digest && names(image).length > 0
          : names(image).some((name) => [name.tag ?? 'latest', image.digest && lastingTag(image.digest)].includes(tag)),
      );
    const [named, onPath] = [having(byName), having(byPath)];
    const sameContent = this.#images.filter(({ digest }) => wanted.digest && digest === wanted.digest);
    const found = [named, onPath, sameContent].find((images) => images.length > 0) ?? [];

    const [first] = found;
    if (!first) {
      const relative = this.#images.find((image) => byName(image).length + byPath(image).length > 0);
      const differs = wanted.digest ? 'digest' : 'tag';
      return {
        reason: relative ? `${describeResource(relative)} has another ${differs}` : 'no resource comes from there',
      };
    }
    const contents = new Set(found.map((image) => image.digest ?? pullName(locateImage(image))));
    if (contents.size > 1)
      return { reason: `it could be ${found.map(describeResource).join(' or ')}`, isAmbiguous: true };
    return { image: locateImage(first), isByPath: found === onPath && !wanted.digest };
  }
}

/** An official image may have travelled with or without its `library/`. */
function pathsOf({ host, repository }: ImageReference): string[] {
  return isDockerHub(host) ? [repository, repository.replace(/^library\//, '')] : [repository];
}

/** The registry paths that the version has been in, longest first. A transfer keeps an image's path below each. */
function homesOf({ descriptor, repository }: ComponentVersion, { ociUploadRepo }: Behaviour): string[] {
  const contexts = descriptor.repositoryContexts.map(({ baseUrl, subPath }) =>
    [baseUrl, subPath].filter((part) => typeof part === 'string').join('/'),
  );
  const own = repository.spec.type === 'registry' ? formatSpec({ ...repository.spec, hashesNames: false }) : '';
  const homes = [...contexts, own, ociUploadRepo ?? '']
    .map((home) =>
      home
        .replace(/^\w+:\/\//, '')
        .split('/')
        .filter(Boolean)
        .join('/')
        .toLowerCase(),
    )
    .filter(Boolean);
  return [...new Set(homes)].sort((a, b) => b.length - a.length);
}

function knownImage(held: HeldResource, homes: readonly string[]): KnownImage | undefined {
  const { access, digest } = held.resource;
  const { originalReference, referenceName, mediaType } = access;
  const address = addressOf(held);
  const isEmbedded = typeof mediaType === 'string' && (isManifestType(mediaType) || isPackedArtifact({ mediaType }));
  if (!address && !isEmbedded) return undefined;

  const nameOf = (image: ImageReference): Name => ({ repository: fullName(image), tag: image.tag });
  const belowHome = ({ repository, tag }: Name): Name | undefined => {
    const home = homes.find((candidate) => repository.startsWith(`${candidate}/`));
    return home === undefined ? undefined : { repository: repository.slice(home.length + 1), tag };
  };
  const current = address && nameOf(address);
  const original = typeof originalReference === 'string' ? nameOf(parseImageReference(originalReference)) : undefined;
  const hinted = isEmbedded && typeof referenceName === 'string' ? parseImageName(referenceName) : undefined;
  const path = hinted ?? (current && belowHome(current));
  const onTheWay = path ? homes.map((home) => ({ repository: `${home}/${path.repository}`, tag: path.tag })) : [];
  return {
    ...held,
    digest: address?.digest ?? (digest && !isExcluded(digest) ? ociDigestOf(digest) : undefined),
    names: [original ?? [], current ?? [], onTheWay].flat(),
    // An original that lies in an earlier home was itself only a copy.
    path: original ? belowHome(original) : path,
  };
}
