import * as z from 'zod';
import { mapLimited } from '../base/concurrency.js';
import { statOf } from '../base/files.js';
import { readSourceText } from '../base/source-text.js';
import type { Task } from '../base/task.js';
import { parseDescriptor } from '../descriptor/codec.js';
import { formatId, type Descriptor } from '../descriptor/model.js';
import { DEFAULT_ALGORITHMS, digestDescriptor, normalise, type Algorithms } from '../descriptor/normalise.js';
import { Digester } from '../signing/digester.js';
import { openSources, type FromOptions } from './components.js';
import { checkNotation, defineBuiltIn } from './define.js';
import { fromOptions, hashOption, normalisationOption } from './options.js';

export const hash = defineBuiltIn({
  kind: 'hash',
  summary: 'Print the digest that a signature would cover.',
  example: './build.ctf//acme.org/shop:1.0.0',
  positionals: ['from'],
  options: z.object({
    ...fromOptions,
    from: fromOptions.from.describe('Component versions, or a descriptor file.'),
    normalisation: normalisationOption.describe('The normal form; by default jsonNormalisation/v3.'),
    hash: hashOption,
    output: z
      .enum(['digest', 'normal-form'])
      .default('digest')
      .describe('Print the digest, or the text that it is the hash of.'),
  }),
  outputs: { digest: 'The digest, in hexadecimal. Not set if there are several roots.' },
  check: checkNotation({ lookup: 'repository' }),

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

/** A file is hashed as it is. A stored version is completed as signing would complete it. */
async function descriptorsOf(
  task: Task,
  options: FromOptions & { normalisation?: string; hash?: string },
  algorithms: Algorithms,
): Promise<Descriptor[]> {
  const files = await mapLimited(options.from, 1, async (text) =>
    (await isDescriptorFile(task.path(text))) ? [text] : [],
  );
  const fromFiles = await mapLimited(files.flat(), 1, async (file) =>
    parseDescriptor(await readSourceText(task.path(file))),
  );
  const from = options.from.filter((text) => !files.flat().includes(text));
  if (from.length === 0) return fromFiles;
  const { resolver, roots } = await openSources(task, { ...options, from });
  const digester = new Digester(resolver, { readsContent: true });
  const complete = (options.normalisation ?? options.hash) ? 'uniform' : 'filled';
  return [...fromFiles, ...(await mapLimited(roots, 1, (root) => digester[complete](root, algorithms)))];
}

async function isDescriptorFile(file: string): Promise<boolean> {
  return (
    /\.(?:ya?ml|json)$/i.test(file) || (!/\.(?:tar|tgz|gz|ctf)$/.test(file) && (await statOf(file))?.isFile() === true)
  );
}
