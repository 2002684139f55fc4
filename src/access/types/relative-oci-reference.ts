import * as z from 'zod';
import { PipelineError } from '../../base/errors.js';
import { formatImageName, parseImageName } from '../../oci/image-reference.js';
import { requireManifest } from '../../oci/store.js';
import { defineAccess, requireVersion } from '../access-type.js';

/** An image in the same registry as its component, whatever that registry is called. */
export const relativeOciReference = defineAccess({
  names: ['relativeOciReference'],
  isLocal: true,
  isInStore: true,
  schema: z.object({ reference: z.string() }),
  async open({ reference }, context) {
    const { spec, site } = requireVersion(context).repository;
    const image = parseImageName(reference);
    if (!image)
      throw new PipelineError('CORRUPT_DATA', `${JSON.stringify(reference)} is not a repository with a tag or digest.`);
    const source = site.store(image.repository);
    const prefix =
      spec.type === 'registry' && image.repository.startsWith(`${spec.subPath}/`) ? `${spec.subPath}/` : '';
    const hint = formatImageName({ repository: image.repository.slice(prefix.length), tag: image.tag });
    return {
      kind: 'artifact',
      source,
      root: await requireManifest(source, image.digest ?? image.tag ?? 'latest'),
      hint,
      evidence: [source],
    };
  },
});
