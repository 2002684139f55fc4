import * as z from 'zod';
import { all } from '../../base/async/concurrency.js';
import { InputError } from '../../base/errors.js';
import { followLinks } from '../../base/files/files.js';
import { text } from '../../base/schema.js';
import type { Task } from '../../base/task.js';
import { parseSize } from '../../base/text/units.js';
import { VOLUME_ENDING } from '../../repository/bundle/sniff.js';
import { parseReference, parseRepository } from '../../repository/addresses/reference.js';
import { Session } from '../../repository/session.js';
import { formatSpec, type RepositorySpec } from '../../repository/addresses/spec.js';
import { handOnBundle, openSources } from '../shared/components.js';
import { checkNotation, defineBuiltIn } from '../shared/define.js';
import { embedAsOption, embeddingOf, flag, forOption, fromOptions, word } from '../shared/options.js';
import { PATH, PATH_OR_REPOSITORY, REPOSITORY, consults, writes } from '../shared/places.js';
import { TRUST_CREDENTIALS, TRUST_RULES, optionalTrust, trustOptions } from '../shared/trust.js';

const SMALLEST_VOLUME_BYTES = 1000;

const size = z
  .string()
  .refine(
    (given) => (parseSize(given) ?? 0) >= SMALLEST_VOLUME_BYTES,
    'must be a size of at least 1kB, such as 4GB or 700MiB.',
  );

export const receiptFile = word.refine((given) => !/^\w+:\/\//.test(given), 'must be a file on this machine.');

export const exportKind = defineBuiltIn({
  kind: 'export',
  summary: 'Write component versions, with all that they need, into one bundle for a site without a network.',
  example: 'registry.example.com/ocm//acme.org/shop:1.1.0 ./shop.tar --since receipt.json --volume-size 4GB',
  positionals: ['from', 'to'],
  options: z.object({
    ...fromOptions,
    to: writes(
      REPOSITORY,
      word.describe('The bundle to write: a .tar or .tgz file, a folder, s3://bucket/key or artifact://name.'),
    ),
    since: consults(
      PATH_OR_REPOSITORY,
      z
        .string()
        .optional()
        .describe('Leave out what the far side has, as told by a receipt, an earlier bundle or a repository.'),
    ),
    'volume-size': text(size)
      .optional()
      .describe('Split the bundle into parts of at most this size, such as 4GB or 700MiB.'),
    receipt: writes(
      PATH,
      receiptFile
        .optional()
        .describe('A receipt to add this bundle to, for links with no way back. It may be the same file as "since".'),
    ),
    'copy-sources': flag('Also take the content of sources that lie elsewhere.'),
    'embed-as': embedAsOption,
    for: forOption,
    ...trustOptions,
  }),
  outputs: {
    path: 'What to give to "import": the bundle, the index of its parts, or their folder. Not set if "empty".',
    empty: 'True if there is nothing new. No bundle is written then.',
    bytes: 'The size of the bundle.',
    receipt: 'The receipt, if one was asked for.',
  },
  credentials: TRUST_CREDENTIALS,
  check: checkNotation({ from: 'reference', to: 'repository', lookup: 'repository' }),
  rules: [
    ...TRUST_RULES,
    { reads: ['to', 'from', 'receipt'], require: targetOf },
    { reads: ['to', 'volume-size'], require: requireDestination },
    {
      reads: ['since'],
      require: async ({ since }) => since && (await import('../../airgap/since.js')).refuseRemoteReceipt(since),
    },
  ],

  async prepare(options, task) {
    const { Export } = await import('../../airgap/export.js');
    const { receiptStamp } = await import('../../airgap/receipt.js');
    const session = await Session.open(task);
    const verifyRoots = await optionalTrust(session, options);
    const { resolver, selected, roots } = await openSources(task, options, session);
    // The content is checked against the verified digests as it moves.
    await verifyRoots?.(resolver, roots, 'digests');
    const to = await targetOf(options, task);
    const receipt = options.receipt && task.path(options.receipt);
    const planned = await Export.plan({
      resolver,
      selected,
      to,
      receipt,
      since: options.since,
      volumeSize: parseSize(options['volume-size'] ?? ''),
      copySources: options['copy-sources'],
      ...embeddingOf(options),
    });
    const { destination, isEmpty } = planned;
    if (!isEmpty) await handOnBundle(resolver, selected, [to, parseRepository(destination.path, session.notation)]);
    task.observe('the target', formatSpec(to));
    task.observe('the content of the bundle', planned.cargo.summary.id);
    return {
      async run() {
        for (const line of planned.describe()) task.log(line);
        return { path: isEmpty ? undefined : destination.path, empty: isEmpty, bytes: await planned.run(), receipt };
      },
      probe: async () => [...(isEmpty ? [] : await destination.stamp()), receipt ? await receiptStamp(receipt) : ''],
      delivered: () => [
        ...(isEmpty ? [] : [{ place: destination.path, items: planned.ids.reverse(), changed: true }]),
        ...(receipt ? [{ place: receipt, items: [], changed: true }] : []),
      ],
      async preview() {
        await planned.warnOfReplacement();
        return planned.describe();
      },
    };
  },
});

/** Refuses a place that the export itself needs. */
async function targetOf(
  options: { from: string[]; to: string; receipt?: string },
  task: Task,
): Promise<RepositorySpec> {
  const { notation } = await Session.open(task);
  const to = parseRepository(options.to, notation);
  const placeOf = async (spec: RepositorySpec): Promise<string> =>
    spec.type === 'archive' ? followLinks(spec.path) : formatSpec(spec);
  const target = await placeOf(to);
  const sources = await all(options.from.map((text) => placeOf(parseReference(text, notation).repository)));
  if (sources.some((source) => [source, source.replace(VOLUME_ENDING, '')].includes(target)))
    throw new InputError(`${options.to} is both the source and the target. Name another target.`);
  if (options.receipt && (await followLinks(task.path(options.receipt))) === target)
    throw new InputError(`${options.to} is both the bundle and the receipt. Give each its own name.`);
  return to;
}

async function requireDestination(options: { to: string; 'volume-size'?: string }, task: Task): Promise<void> {
  const { checkDestination } = await import('../../airgap/destination.js');
  const session = await Session.open(task);
  await checkDestination(
    session,
    parseRepository(options.to, session.notation),
    parseSize(options['volume-size'] ?? ''),
  );
}
