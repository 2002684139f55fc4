import * as z from 'zod';
import { mapLimited } from '../../base/async/concurrency.js';
import { statOf } from '../../base/files/files.js';
import { readSourceText } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import { parseDescriptors } from '../../descriptor/codec.js';
import { formatId, type Descriptor } from '../../descriptor/model.js';
import { DEFAULT_ALGORITHMS, digestDescriptor, normalise, type Algorithms } from '../../descriptor/normalise.js';
import { sortOf } from '../../repository/bundle/sniff.js';
import { Digester } from '../../repository/resolving/digester.js';
import { unexpectedDigest } from '../../repository/resolving/expected-digest.js';
import { rootsAmong } from '../../repository/resolving/selection.js';
import { Session } from '../../repository/session.js';
import { expectedDigestsOf, openSources, type FromOptions } from '../shared/components.js';
import { checkNotation, checkReference, defineBuiltIn } from '../shared/define.js';
import { fromOptions, hashOption, normalisationOption } from '../shared/options.js';
import { PATH_OR_REPOSITORY, reads } from '../shared/places.js';

const DESCRIPTOR_ENDING = /\.(?:ya?ml|json)$/i;

export const hash = defineBuiltIn({
  kind: 'hash',
  summary: 'Print the digest that a signature would cover.',
  example: './build.ctf//acme.org/shop:1.0.0',
  positionals: ['from'],
  options: z.object({
    ...fromOptions,
    from: reads(
      PATH_OR_REPOSITORY,
      fromOptions.from.describe('Component versions, or a file of descriptors, such as "get" prints.'),
    ),
    normalisation: normalisationOption.describe('The normal form; by default jsonNormalisation/v3.'),
    hash: hashOption,
    output: z
      .enum(['digest', 'normal-form'])
      .default('digest')
      .describe('Print the digest, or the text that it is the hash of.'),
  }),
  outputs: { digest: 'The digest, in hexadecimal. Not set if there are several roots.' },
  check: checkNotation({ lookup: 'repository' }),
  rules: [{ reads: ['from'], require: requireReferences }],

  async run(options, task) {
    const algorithms = {
      hashAlgorithm: options.hash ?? DEFAULT_ALGORITHMS.hashAlgorithm,
      normalisationAlgorithm: options.normalisation ?? DEFAULT_ALGORITHMS.normalisationAlgorithm,
    };
    const descriptors = await descriptorsOf(task, options, algorithms);
    const digests = descriptors.map((descriptor) => {
      const { value } = digestDescriptor(descriptor, algorithms);
      const line = descriptors.length === 1 ? value : `${value}  ${formatId(descriptor)}`;
      task.print(`${options.output === 'digest' ? line : normalise(descriptor, algorithms.normalisationAlgorithm)}\n`);
      return value;
    });
    return { digest: digests.length === 1 ? digests[0] : undefined };
  },
});

/** Any other text may name a file that an earlier step is yet to write. */
async function requireReferences({ from }: FromOptions, task: Task): Promise<void> {
  const { notation } = await Session.open(task);
  for (const text of from) if (/\/\/|::/.test(text) && !DESCRIPTOR_ENDING.test(text)) checkReference(text, notation);
}

/** A file is hashed as it is. A stored version is completed as signing would complete it. */
async function descriptorsOf(
  task: Task,
  options: FromOptions & { normalisation?: string; hash?: string },
  algorithms: Algorithms,
): Promise<Descriptor[]> {
  const fromFiles: Descriptor[] = [];
  const from: string[] = [];
  for (const text of options.from) {
    const file = task.path(text);
    if (await isDescriptorFile(file)) fromFiles.push(...(await readDescriptors(file, options, algorithms)));
    else from.push(text);
  }
  if (from.length === 0) return fromFiles;
  const { resolver, roots } = await openSources(task, { ...options, from });
  const digester = new Digester(resolver, { readsContent: true });
  const complete = (options.normalisation ?? options.hash) ? 'uniform' : 'filled';
  return [...fromFiles, ...(await mapLimited(roots, 1, (root) => digester[complete](root, algorithms)))];
}

async function readDescriptors(file: string, options: FromOptions, algorithms: Algorithms): Promise<Descriptor[]> {
  const source = await readSourceText(file);
  const descriptors = parseDescriptors(source);
  const expected = expectedDigestsOf(options);
  if (!expected) return descriptors;
  for (const { descriptor } of rootsAmong(descriptors.map((descriptor) => ({ descriptor })))) {
    const actual = digestDescriptor(descriptor, algorithms).value;
    if (!expected.includes(actual) && !expected.includes(digestDescriptor(descriptor).value))
      throw unexpectedDigest(`${formatId(descriptor)} in ${source.file}`, expected, actual);
  }
  return descriptors;
}

/** By its name, or else as a pipe or a file that is no archive. */
async function isDescriptorFile(file: string): Promise<boolean> {
  if (DESCRIPTOR_ENDING.test(file)) return true;
  const stats = /\.(?:tar|tgz|gz|ctf)$/.test(file) ? undefined : await statOf(file);
  return stats?.isFile() ? (await sortOf(file)) === 'other' : (stats?.isFIFO() ?? false);
}
