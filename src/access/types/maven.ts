import * as z from 'zod';
import { text } from '../../base/schema.js';
import { defineAccess } from '../access-type.js';
import { isFileAddress, webOrFileAddress } from '../fields.js';

const PART = /^(?!.*\.\.)[\w+~.-]*$/;
const part = (shortest: number): z.ZodType<string> =>
  text(z.string().min(shortest).regex(PART, 'may hold only letters, digits and ".", "-", "_", "+", "~".'));

export const coordinateFields = {
  groupId: part(1).describe('The group, such as org.acme.'),
  artifactId: part(1).describe('The artifact.'),
  version: part(1).describe('Its version.'),
  classifier: part(0).optional().describe('Takes only files with this classifier; "" means those without one.'),
  extension: part(0).optional().describe('Takes only files with this extension. With a classifier, that is one file.'),
  mediaType: text().optional().describe('The media type of a single file.'),
};

export const maven = defineAccess({
  names: ['maven', 'Maven'],
  schema: z.object({ repoUrl: webOrFileAddress(), ...coordinateFields }),
  needsThisMachine: ({ repoUrl }) => isFileAddress(repoUrl),
  find: async (spec, context) => (await import('./maven/artifact.js')).findArtifact(spec, context),
});
