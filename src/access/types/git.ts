import * as z from 'zod';
import { text } from '../../base/schema.js';
import { defineAccess } from '../access-type.js';
import { isWebAddress } from '../fields.js';

export const gitFields = {
  repository: text(z.string().regex(/^[^-]/, 'must be a URL or a path.')).describe(
    'The URL or path of the repository.',
  ),
  ref: text(z.string().regex(/^(?![-+])[^\s\p{Cc}~^:?*[\\]*$/u, 'is not the name of a branch or tag.'))
    .optional()
    .describe('A branch or tag, such as refs/heads/main; by default HEAD.'),
  commit: text(z.string().regex(/^(?:[\da-f]{40})?$/i, 'must be a whole commit id of 40 hexadecimal digits.'))
    .optional()
    .describe('The commit to take, wherever the ref is now.'),
};

export const git = defineAccess({
  names: ['git', 'Git'],
  schema: z.object(gitFields),
  needsThisMachine: ({ repository }) => !isWebAddress(repository),
  find: async (spec, context) => (await import('./git/snapshot.js')).findSnapshot(spec, context),
});
