// The images of a version and of those below it, as Flux is to pull them.
import { PipelineError, type Problem } from '../../base/errors.js';
import { formatImageName, isDockerHub, type ImageReference } from '../../oci/image-reference.js';
import type { ComponentVersion } from '../../repository/repository.js';
import { ComponentTree } from '../component-tree.js';
import { addressOf } from '../image-location.js';
import { tryParseImage } from '../image-name.js';
import { ImageOrigins } from '../localize/origins.js';

export interface ComponentImages {
  readonly origins: ImageOrigins;
  /** The names that a chart is likely to have for them, each with the copy that it means. */
  readonly known: ReadonlyMap<string, ImageReference>;
  readonly doubts: readonly Problem[];
}

class RootAlone extends ComponentTree {
  override versions(): Promise<ComponentVersion[]> {
    return Promise.resolve([this.root]);
  }
}

export async function imagesOf(tree: ComponentTree): Promise<ComponentImages> {
  try {
    return { ...(await read(tree)), doubts: [] };
  } catch (error) {
    // A chart can be deployed from a version that was transferred without its references.
    if (!(error instanceof PipelineError) || error.code !== 'NOT_FOUND') throw error;
    const message = `the images of referenced versions are not pinned: ${error.message}`;
    return { ...(await read(new RootAlone(tree.resolver, tree.root))), doubts: [{ message }] };
  }
}

async function read(tree: ComponentTree): Promise<Omit<ComponentImages, 'doubts'>> {
  const origins = await ImageOrigins.of(tree);
  const known = new Map<string, ImageReference>();
  for (const version of await tree.versions()) {
    for (const resource of version.descriptor.resources.filter(({ type }) => type !== 'helmChart')) {
      const { originalReference } = resource.access;
      const address = addressOf({ version, resource });
      if (!address) continue;
      const original = typeof originalReference === 'string' ? tryParseImage(originalReference) : undefined;
      for (const { host, repository, tag } of original ? [original, address] : [address]) {
        const name = { host, repository, tag, digest: tag === undefined ? address.digest : undefined };
        const { image } = origins.match({ ...address, ...name });
        if (image) for (const spelling of spellingsOf(name)) known.set(spelling, image);
      }
    }
  }
  return { origins, known };
}

function spellingsOf(image: Pick<ImageReference, 'host' | 'repository' | 'tag' | 'digest'>): string[] {
  const { host, repository } = image;
  const paths = [repository, repository.replace(/^library\//, '')];
  const names = isDockerHub(host) ? paths.flatMap((path) => [path, `docker.io/${path}`]) : [`${host}/${repository}`];
  return names.map((name) => formatImageName({ ...image, repository: name }));
}
