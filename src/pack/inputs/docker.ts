import * as z from 'zod';
import type { AssembledArtifact } from '../../access/content/assemble.js';
import { all } from '../../base/async/concurrency.js';
import { InputError } from '../../base/errors.js';
import { text } from '../../base/schema.js';
import { formatId } from '../../descriptor/model.js';
import { assembledSource } from '../../oci/artifact.js';
import { parseImageReference } from '../../oci/image-reference.js';
import { createManifest, type Annotations } from '../../oci/manifest.js';
import { formatPlatform } from '../../oci/platform.js';
import { forPlatforms, platformOf } from '../platforms.js';
import {
  defineInput,
  hintFor,
  inputSchema,
  repositoryField,
  type InputContext,
  type PreparedInput,
} from './input-type.js';

const imageName = text(z.string().regex(/^(?!.*\.\.)\w[\w./:@-]*$/, 'must name an image, such as "shop:1.0.0".'));

export const dockerInput = defineInput({
  names: ['docker'],
  schema: inputSchema({ path: imageName.describe('An image in the Docker daemon.'), repository: repositoryField }),
  prepare: ({ path, repository }, context) => prepareFromDaemon(path, repository, context),
});

export const dockerMultiInput = defineInput({
  names: ['dockermulti'],
  schema: inputSchema({
    variants: z.array(imageName).min(1).describe('Images in the Docker daemon, one for each platform.'),
    repository: repositoryField,
  }),
  async prepare({ variants, repository }, context) {
    const loaders = await all(variants.map((name) => findImage(name, context)));
    return {
      async produce() {
        const images = await all(loaders.map((load) => load()));
        const manifests = await all(
          images.map(async ({ source, root }) => ({ ...root.descriptor, platform: await platformOf(source, root) })),
        );
        const platforms = manifests.map(({ platform }) => formatPlatform(platform ?? {}));
        const repeated = platforms.findIndex((platform, index) => platforms.indexOf(platform) < index);
        if (repeated >= 0) {
          const message = `${variants[repeated]} is a second image for ${platforms[repeated]}. Build each variant with its own --platform.`;
          context.session.task.warn(message, context.locate('variants'));
        }
        const root = createManifest({ manifests, annotations: backLink(context) });
        const parts = {
          manifests: [root, ...images.map((image) => image.root)],
          blobs: images.flatMap(({ blobs }) => blobs),
        };
        return {
          kind: 'artifact',
          root,
          source: assembledSource(`the images of ${context.elementName}`, parts),
          hint: hintFor(context, context.elementName, repository, context.component.version),
        };
      },
    };
  },
});

export async function prepareFromDaemon(
  name: string,
  repository: string | undefined,
  context: InputContext,
  platforms: readonly string[] = [],
): Promise<PreparedInput> {
  const { repository: path, tag = 'latest' } = parseImageReference(name);
  const load = await findImage(name, context);
  const ownName = name.includes('/') ? path : path.replace(/^library\//, '');
  const hint = hintFor(context, ownName, repository, tag === 'latest' ? context.component.version : tag);
  return {
    async produce() {
      const { source, root } = await load();
      return forPlatforms({ kind: 'artifact', source, root, hint }, platforms);
    },
  };
}

function backLink({ component }: InputContext): Annotations {
  return { 'software.ocm/component-version': formatId(component) };
}

/** An image's id covers all of it, so an unchanged one is never exported. */
async function findImage(name: string, context: InputContext): Promise<() => Promise<AssembledArtifact>> {
  const { task } = context.session;
  const { DockerDaemon } = await import('../docker/daemon.js');
  const daemon = await DockerDaemon.of(task);
  const id = await daemon.imageId(name);
  if (id === undefined)
    throw new InputError(`${daemon.name} has no image ${name}. Build or pull it first.`, { code: 'NOT_FOUND' });
  task.observe(`image ${name}`, id);
  return async () => {
    const { readSavedImage } = await import('../docker/saved-image.js');
    return readSavedImage(task, await daemon.save(id), name, backLink(context));
  };
}
