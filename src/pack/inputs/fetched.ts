// The inputs that embed what the access of the same name points to.
import { pathToFileURL } from 'node:url';
import { once } from '../../base/async/concurrency.js';
import { stableJson } from '../../base/json.js';
import { text } from '../../base/schema.js';
import type { Found } from '../../access/access-type.js';
import type { Content } from '../../access/content/content.js';
import { filledText, webOrFileAddress } from '../../access/fields.js';
import { gitFields } from '../../access/types/git.js';
import { coordinateFields } from '../../access/types/maven.js';
import { npmFields } from '../../access/types/npm.js';
import { ocmFields } from '../../access/types/ocm.js';
import { findAccess } from '../../access/table.js';
import { wgetFields } from '../../access/types/wget.js';
import type { AccessSpec } from '../../descriptor/model.js';
import { defineInput, existingPath, inputSchema, type InputContext, type PreparedInput } from './input-type.js';

type Context = Pick<InputContext, 'session' | 'baseDir' | 'elementName' | 'declaredDigest'>;

/** Content is downloaded now only if nothing cheaper tells whether it has changed. */
export async function prepareFetching(
  access: AccessSpec,
  context: Context,
): Promise<PreparedInput & Pick<Found, 'pins'>> {
  const { session, baseDir, elementName, declaredDigest } = context;
  const found = await findAccess(access, { session, constructorDir: baseDir, declaredDigest });
  const produce = once(() => found.fetch());
  const stamp = found.stamp ?? stampOf(await produce());
  // Names are stored and shown, and any other access may hold a secret.
  const { imageReference } = access;
  const name = typeof imageReference === 'string' ? `image ${imageReference}` : `the content of ${elementName}`;
  session.task.observe(name, stableJson([access, stamp, found.pins]));
  const image = found.stamp === undefined || found.isImage ? await produce() : undefined;
  return { produce, image, pins: found.pins };
}

function stampOf(content: Content): string {
  return content.kind === 'artifact' ? content.root.descriptor.digest : `${content.blob.digest} ${content.mediaType}`;
}

export const wgetInput = defineInput({
  names: ['wget', 'Wget'],
  schema: inputSchema({ ...wgetFields, body: text().optional().describe('The request body, as text.') }),
  prepare: (spec, context) =>
    prepareFetching({ ...spec, body: spec.body && Buffer.from(spec.body).toString('base64') }, context),
});

export const npmInput = defineInput({
  names: ['npm', 'NPM'],
  schema: inputSchema(npmFields),
  prepare: prepareFetching,
});

export const gitInput = defineInput({
  names: ['git', 'Git'],
  schema: inputSchema(gitFields),
  prepare: prepareFetching,
});

export const ocmInput = defineInput({
  names: ['ocm'],
  schema: inputSchema(ocmFields).required({ component: true, version: true }),
  prepare: prepareFetching,
});

export const mavenInput = defineInput({
  names: ['maven', 'Maven'],
  schema: inputSchema({
    repoUrl: webOrFileAddress().optional().describe('The URL of the repository.'),
    path: filledText().optional().describe('Instead of a URL: a folder with the layout of a repository.'),
    ...coordinateFields,
  }).refine(
    ({ repoUrl, path }) => (repoUrl === undefined) !== (path === undefined),
    'needs either "repoUrl" or "path", and not both.',
  ),
  async prepare({ path, ...spec }, context) {
    const repoUrl = path === undefined ? spec.repoUrl : pathToFileURL(await existingPath(context, path, 'folder')).href;
    return prepareFetching({ ...spec, repoUrl }, context);
  },
});
