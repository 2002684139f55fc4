import * as z from 'zod';
import { text } from '../../base/schema.js';
import { defineAccess } from '../access-type.js';
import { filledText, isFileAddress, webOrFileAddress } from '../fields.js';

export const npmFields = {
  registry: webOrFileAddress().describe('The base URL of the registry.'),
  package: text(
    z.string().regex(/^(?:@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*$/, 'must be a package name such as "@acme/shop".'),
  ).describe('The name, with its scope.'),
  version: filledText().describe('An exact version, or a tag such as "latest".'),
};

export const npm = defineAccess({
  names: ['npm', 'NPM'],
  schema: z.object(npmFields),
  needsThisMachine: ({ registry }) => isFileAddress(registry),
  find: async (spec, context) => (await import('./npm/package.js')).findPackage(spec, context),
});
