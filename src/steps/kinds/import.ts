import * as z from 'zod';
import { once } from '../../base/async/concurrency.js';
import { rename } from '../../base/files/disk.js';
import { toPipelineError } from '../../base/errors.js';
import { statOf } from '../../base/files/files.js';
import { stableJson } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import { writeRulesOf } from '../../oci/registry/writer.js';
import { parseRepository } from '../../repository/addresses/reference.js';
import { counterpartsOf } from '../../repository/resolving/selection.js';
import { Session } from '../../repository/session.js';
import { formatSpec } from '../../repository/addresses/spec.js';
import type { TargetResult } from '../../transfer/target.js';
import type { TargetOutcome } from '../../transfer/transfer.js';
import { componentOutputs, handOnCopies, openSources } from '../shared/components.js';
import { checkNotation, defineBuiltIn } from '../shared/define.js';
import { deliveredTo, versionsIn } from '../shared/delivered.js';
import { receiptFile } from './export.js';
import { newRefsOutput, withNewRefs } from '../shared/new-refs.js';
import {
  createRepositoriesOption,
  embedAsOption,
  embeddingOf,
  forOption,
  fromOptions,
  onTagConflictOption,
  uploadAsOption,
  word,
} from '../shared/options.js';
import { PATH, REPOSITORY, writes } from '../shared/places.js';
import { TRUST_CREDENTIALS, TRUST_RULES, optionalTrust, trustOptions } from '../shared/trust.js';

export const importKind = defineBuiltIn({
  kind: 'import',
  summary: 'Check a bundle, and load it into a registry or an archive without any other network access.',
  example: './shop.tar registry.site.example/ocm --public-key acme.pub --receipt receipt.json',
  positionals: ['from', 'to'],
  options: z.object({
    ...fromOptions,
    from: fromOptions.from.describe(
      'The bundles: a file, a folder, an index of parts, s3://bucket/key or artifact://name. Add //name:version to take only that.',
    ),
    to: writes(REPOSITORY, word.describe('The registry or archive to load into.')),
    receipt: writes(
      PATH,
      receiptFile
        .optional()
        .describe(
          'The receipt to add the versions to, for "since" of the next export; by default one in the state folder.',
        ),
    ),
    'on-conflict': z
      .enum(['fail', 'skip', 'replace'])
      .default('fail')
      .describe('What to do if the target has a different version of the same name.'),
    'on-tag-conflict': onTagConflictOption,
    'create-repositories': createRepositoriesOption,
    'upload-as': uploadAsOption,
    'embed-as': embedAsOption,
    for: forOption,
    ...trustOptions,
  }),
  outputs: {
    ...componentOutputs,
    ...newRefsOutput,
    receipt: 'The receipt of what the target holds.',
    bytes: 'The bytes sent to the target.',
  },
  counters: ['bytes', 'new-refs'],
  credentials: TRUST_CREDENTIALS,
  check: checkNotation({ to: 'target', lookup: 'repository' }),
  rules: [
    ...TRUST_RULES,
    {
      reads: ['from'],
      require: async ({ from }, task) =>
        (await import('../../airgap/arrivals.js')).bundleSpecsOf(from, (await Session.open(task)).notation),
    },
  ],

  async prepare(options, task) {
    const { Arrivals } = await import('../../airgap/arrivals.js');
    const { Import } = await import('../../airgap/import.js');
    const { SiteReceipt } = await import('../../airgap/site-receipt.js');
    const { describePlan, summarise } = await import('../../transfer/transfer.js');
    const session = await Session.open(task);
    session.writer.rules = writeRulesOf({
      createsRepositories: options['create-repositories'],
      onConflict: options['on-conflict'],
      onTagConflict: options['on-tag-conflict'],
    });
    const verifyRoots = await optionalTrust(session, options);
    const target = await session.repository(parseRepository(options.to, session.notation), 'target');
    const file = options.receipt ? task.path(options.receipt) : await defaultReceipt(task, formatSpec(target.spec));
    const receipt = await SiteReceipt.open(session, target, { file, omitsSecrets: !options.receipt });
    const arrivals = await Arrivals.open(session, options.from);
    const { resolver, selected, roots } = await arrivals.reading(() => openSources(task, options, session));
    task.observe('the bundles', [...arrivals.bundles.values()].map(({ id }) => id).join());
    task.observe('the target', formatSpec(target.spec));
    task.observe('the configuration', stableJson(session.config.behaviour));

    const importing = new Import({
      arrivals,
      resolver,
      selected,
      target,
      receipt,
      onConflict: options['on-conflict'],
      onTagConflict: options['on-tag-conflict'],
      uploadAs: options['upload-as'] ?? session.config.behaviour.transport.uploadAs,
      ...embeddingOf(options),
    });
    const rehearse = once(() =>
      importing.transfer({ dryRun: true }).then(
        (result): TargetOutcome => ({ target, result }),
        (error: unknown): TargetOutcome => ({ target, error: toPipelineError(error) }),
      ),
    );
    const outputsOf = ({ versions, deliveries }: TargetResult) =>
      handOnCopies(resolver, counterpartsOf(roots, versions), deliveries);
    let done: TargetResult | undefined;
    return {
      async run() {
        // What is quick to find out comes first. The target is not touched until all of it has passed.
        await arrivals.reading(async () => {
          await importing.requireBase();
          await verifyRoots?.(resolver, roots, 'digests');
        });
        await arrivals.check();
        for (const { label } of arrivals.bundles.values()) task.log(`bundle ${label} is whole`);
        done = await importing.transfer({ dryRun: false });
        task.log(`${target.name}: ${summarise(done)}`);
        await importing.keepReceipt(done.versions);
        const outputs = await withNewRefs(task, await outputsOf(done));
        return { ...outputs, receipt: file, bytes: done.tally.blobs.copied.bytes };
      },
      async recall() {
        await arrivals.reading(async () => verifyRoots?.(resolver, roots, 'digests'));
        const { result } = await rehearse();
        return result && outputsOf(result);
      },
      recount: (outputs) => withNewRefs(task, outputs),
      async probe() {
        const result = done ?? (await rehearse()).result;
        if (!result || (!done && (result.hasChanges || (await receipt.isOutdated())))) return undefined;
        return [...result.versions.map(({ manifestDigest }) => manifestDigest), await receipt.stamp()];
      },
      async delivered(outputs) {
        const outcome = done ? { target, result: done } : await rehearse();
        const receipts =
          options.receipt && (outputs || outcome.result) ? [{ place: file, items: [], changed: true }] : [];
        return [...deliveredTo([outcome], versionsIn), ...receipts];
      },
      preview: async () => describePlan(await rehearse()),
    };
  },
});

/** Each target has one. A target that a secret names goes by its step, since a secret may not even be hashed. */
async function defaultReceipt(task: Task, target: string): Promise<string> {
  const { receiptOfTarget } = await import('../../airgap/site-receipt.js');
  const fileOf = (owner: string): string => receiptOfTarget(task, owner);
  if (!task.holdsSecret(target)) return fileOf(target);
  const [byTarget, byStep] = [fileOf(target), fileOf(`${task.pipelineFile} ${task.id}`)];
  // A state folder may have it under the target's name, from an earlier release or a time when that was no secret.
  if ((await statOf(byStep)) || !(await statOf(byTarget))) return byStep;
  if (task.dryRun) return byTarget;
  await rename(byTarget, byStep);
  return byStep;
}
