import * as z from 'zod';
import { suggest } from '../../base/text/suggest.js';
import type { Part, Section } from '../part.js';
import { hashAlgorithm } from './behaviour.js';
import { keys, rootCertificates, sigstoreServices } from './keys.js';
import { pluginFolder } from './plugins.js';

const mapOciRepo: Section = (part) => {
  if (typeof part.value === 'boolean')
    return part.draft.behave({ mapOciRepo: { mode: part.value ? 'shortHash' : 'none' } });
  if (part.value === 'flat') return part.draft.behave({ mapOciRepo: { mode: 'flat' } });
  const mappings = z.record(z.string(), z.string()).optional();
  const { mode, prefixMappings, prefixMapping, ...rest } = part.fields({
    mode: z.enum(['none', 'hash', 'shortHash', 'mapping', 'prefixMapping', 'flat']).default('none'),
    always: z.boolean().optional(),
    prefix: z.string().optional(),
    prefixMappings: mappings,
    prefixMapping: mappings,
  });
  part.draft.behave({
    mapOciRepo: {
      ...rest,
      mode: mode === 'prefixMapping' ? 'mapping' : mode,
      prefixMappings: prefixMappings ?? prefixMapping,
    },
  });
};

/** Tunes the legacy CLI, and changes no result. */
const tuning =
  (name: string): Section =>
  (part) =>
    part.warn(`the attribute "${name}" is ignored. It tunes the legacy CLI, and changes no result.`);

/** By the last segment of the name, which is also the short name. */
const ATTRIBUTES = new Map<string, Section>([
  ['hasher', hashAlgorithm],
  ['keeplocalblob', (part) => part.draft.behave({ keepLocalBlob: part.read(z.boolean()) })],
  ['mapocirepo', mapOciRepo],
  ['ociuploadrepo', (part) => part.draft.behave({ ociUploadRepo: part.read(z.string().min(1)) })],
  [
    'preferrelativeaccess',
    (part) => part.draft.behave({ preferRelativeAccess: part.read(z.boolean()), relativeAccessHosts: [] }),
  ],
  ['rootcerts', rootCertificates],
  ['signing', keys],
  ['sigstore', sigstoreServices],
  [
    'compat',
    (part) =>
      void (part.value && part.warn('the attribute "compat" is ignored: only current access types are written.')),
  ],
  ['plugindir', pluginFolder],
  ...['cache', 'blobcache', 'tempblobcache', 'compositionmode', 'maxworkers', 'logfwd', 'logforward', 'cliconfig'].map(
    (name): [string, Section] => [name, tuning(name)],
  ),
]);

/** Resolves to false if there is no such attribute. */
export async function applyAttribute(name: string, part: Part): Promise<boolean> {
  const section = ATTRIBUTES.get(name.replace(/.*\//, ''));
  try {
    await section?.(part);
  } catch (error) {
    part.forgiveBlank(error);
  }
  return section !== undefined;
}

export function describeUnknownAttribute(name: string): string {
  return `the attribute "${name}" is unknown.${suggest(name.replace(/.*\//, ''), ATTRIBUTES.keys())}`;
}

export const attributes: Section = async (part) => {
  part.knows('attributes');
  for (const [name, item] of part.members('attributes'))
    if (!(await applyAttribute(name, item))) item.warn(describeUnknownAttribute(name));
};
