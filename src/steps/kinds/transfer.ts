import * as z from 'zod';
import { all } from '../../base/async/concurrency.js';
import { InputError } from '../../base/errors.js';
import { stableJson } from '../../base/json.js';
import { anyJson } from '../../base/schema.js';
import type { Behaviour } from '../../config/model.js';
import { formatId } from '../../descriptor/model.js';
import { writeRulesOf } from '../../oci/registry/writer.js';
import { counterpartsOf, rootsAmong } from '../../repository/resolving/selection.js';
import { Session } from '../../repository/session.js';
import { CONFLICT_POLICIES, type TransferOptions } from '../../transfer/options.js';
import type { TransferScript } from '../../transfer/script.js';
import type { TargetResult } from '../../transfer/target.js';
import type { TargetOutcome } from '../../transfer/transfer.js';
import { componentOutputs, handOnCopies, lastingDigest, openSources } from '../shared/components.js';
import { checkNotation, defineBuiltIn } from '../shared/define.js';
import { deliveredTo, despite, versionsIn } from '../shared/delivered.js';
import { newRefsOutput, withNewRefs } from '../shared/new-refs.js';
import {
  UPLOADER_RULE,
  createRepositoriesOption,
  embedAsOption,
  embeddingOf,
  flag,
  forOption,
  fromOptions,
  list,
  onTagConflictOption,
  uploadAsOption,
  uploaderOption,
  word,
} from '../shared/options.js';
import { PATH, REPOSITORY, reads, writes } from '../shared/places.js';
import { openTargets } from '../shared/targets.js';

/** Left unset, it takes its value from the configuration. */
const configurable = (description: string) => z.boolean().optional().describe(description);

const optionsSchema = z.object({
  ...fromOptions,
  to: writes(REPOSITORY, z.array(word).min(1).describe('The archives or registries to copy to.')),
  recursive: configurable('Also transfer every referenced version.'),
  'copy-resources': configurable(
    'Copy the content of resources that lie elsewhere, such as images. Embedded content always travels.',
  ),
  'copy-local-resources': configurable('Like "copy-resources", but only for resources with "relation: local".'),
  'copy-sources': configurable('Copy the content of sources that lie elsewhere.'),
  'copy-referrers': z.boolean().default(true).describe("Copy each image's signatures, attestations and SBOMs with it."),
  'omit-access-types': list('Access types whose content is never copied.'),
  'on-conflict': z
    .enum(CONFLICT_POLICIES)
    .optional()
    .describe(
      'What to do if the target has a different version of the same name. With "fail", the default, differences in unsigned data alone are merged.',
    ),
  'on-tag-conflict': onTagConflictOption,
  'create-repositories': createRepositoriesOption,
  overwrite: configurable('The OCM CLI\'s name for "on-conflict: replace".'),
  enforce: flag("Write the source's descriptor without comparing or merging."),
  'no-update': flag('Leave unsigned data of a version in the target as it is.'),
  'stop-on-existing': configurable('Leave a version that the target has, and all below it, unexamined.'),
  'trust-manifests': z
    .boolean()
    .optional()
    .describe(
      'Assume that an image is complete if the registry has its manifest. That is quicker, but a lost layer is not repaired.',
    ),
  script: reads(
    PATH,
    z
      .union([word, z.record(z.string(), anyJson)])
      .optional()
      .describe(
        'A spiff script that narrows what is transferred: a file, the name of a configured or shipped script, or the script itself.',
      ),
  ),
  'script-params': z
    .record(z.string(), anyJson)
    .optional()
    .describe('Values for the fields of the script\'s "params".'),
  addenv: flag('Let the script see the environment.'),
  unsafe: flag('Let the script run commands, write files and read outside the project folder.'),
  'upload-as': uploadAsOption,
  uploader: uploaderOption,
  'embed-as': embedAsOption,
  for: forOption,
});

export const transfer = defineBuiltIn({
  kind: 'transfer',
  summary: 'Copy component versions, with their content, to archives and registries.',
  example: './build.ctf registry.example.com/ocm --recursive --copy-resources',
  positionals: ['from', 'to'],
  options: optionsSchema.refine(
    (options) => !options.overwrite || (options['on-conflict'] ?? 'replace') === 'replace',
    {
      path: ['overwrite'],
      message: 'contradicts "on-conflict". Set only one of them.',
    },
  ),
  outputs: {
    ...componentOutputs,
    ...newRefsOutput,
    bytes: 'The bytes sent to the targets.',
    'bytes-saved': 'The bytes that were already there, or were mounted.',
  },
  counters: ['bytes', 'bytes-saved', 'new-refs'],
  check: checkNotation({ from: 'reference', to: 'target', lookup: 'repository' }),
  rules: [
    {
      reads: ['script-params', 'on-conflict', 'script'],
      dependsOnMachine: true,
      require: async (given, task) => hasScript(given, await Session.open(task)),
    },
    UPLOADER_RULE,
  ],

  async prepare(given, task) {
    const { describePlan, lookAhead, requireSuccess, summarise, transferToAll } =
      await import('../../transfer/transfer.js');
    const { Uploaders } = await import('../../access/upload/uploaders.js');
    const session = await Session.open(task, { remembersVersions: true });
    const settled = withDefaults(given, session.config.behaviour.transport);
    session.writer.rules = writeRulesOf({ ...settled, createsRepositories: given['create-repositories'] });
    const { targets, names, shard } = await openTargets(session, given.to);
    lookAhead(session, given.from, targets);
    const { resolver, selected, roots } = await openSources(task, given, session);
    const options = { ...settled, uploaders: await Uploaders.load(session, given.uploader) };
    const script = await scriptFor(given, session);
    task.observe('the targets', names);
    task.observe('the configuration', stableJson(session.config.behaviour));
    for (const { descriptor, manifestDigest } of selected)
      task.observe(`component ${formatId(descriptor)}`, manifestDigest);

    const transferAll = (dryRun: boolean) =>
      transferToAll({ resolver, roots: selected, targets, options, script, shard, dryRun, tellsNews: true });
    let rehearsal: ReturnType<typeof transferAll> | undefined;
    let outcomes: TargetOutcome[] | undefined;
    let results: TargetResult[] | undefined;
    const outputsOf = (done: readonly TargetResult[]) => {
      // A script may have left out a root, and kept what it refers to.
      const arrived = done.flatMap(({ versions }) =>
        counterpartsOf(roots, versions).length > 0 ? counterpartsOf(roots, versions) : rootsAmong(versions),
      );
      return handOnCopies(
        resolver,
        arrived,
        done.flatMap(({ deliveries }) => deliveries),
      );
    };
    return {
      isPartial: shard !== undefined,
      async run() {
        const ended = (outcomes = await transferAll(false));
        const done = (results = despite(deliveredTo(ended, versionsIn), () => requireSuccess(ended)));
        for (const [index, result] of done.entries()) task.log(`${targets[index]?.name}: ${summarise(result)}`);
        const sum = (...outcomes: ('copied' | 'mounted' | 'present')[]): number =>
          done
            .flatMap(({ tally }) => outcomes.map((outcome) => tally.blobs[outcome].bytes))
            .reduce((total, bytes) => total + bytes, 0);
        return {
          ...(await withNewRefs(task, await outputsOf(done))),
          bytes: sum('copied'),
          'bytes-saved': sum('mounted', 'present'),
        };
      },
      recall: async () => outputsOf(requireSuccess(await (rehearsal ??= transferAll(true)))),
      recount: (outputs) => withNewRefs(task, outputs),
      async probe() {
        const current =
          results ??
          (await (rehearsal ??= transferAll(true))).map(({ result }) => (result?.hasChanges ? undefined : result));
        if (current.includes(undefined)) return undefined;
        // Not the manifests: signing in the target afterwards must not make this step stale.
        return all(
          current.flatMap((result) => result?.versions ?? []).map((version) => lastingDigest(resolver, version)),
        );
      },
      delivered: async () => deliveredTo(outcomes ?? (await (rehearsal ??= transferAll(true))), versionsIn),
      preview: async () => (await (rehearsal ??= transferAll(true))).flatMap(describePlan),
    };
  },
});

/** Refuses options that need a script if there is none. */
function hasScript(given: z.infer<typeof optionsSchema>, session: Session): boolean {
  if (given.script !== undefined || session.config.scripts.has('default')) return true;
  const needy =
    given['on-conflict'] === 'script'
      ? '"on-conflict" is "script"'
      : given['script-params'] && '"script-params" is set';
  if (needy) throw new InputError(`${needy}, but there is no script. Set "script" too.`);
  return false;
}

async function scriptFor(given: z.infer<typeof optionsSchema>, session: Session): Promise<TransferScript | undefined> {
  if (!hasScript(given, session)) return undefined;
  const { loadScript } = await import('../../transfer/spiff-script.js');
  return loadScript(session, { ...given, params: given['script-params'] });
}

function withDefaults(given: z.infer<typeof optionsSchema>, configured: Behaviour['transport']): TransferOptions {
  return {
    recursive: given.recursive ?? configured.recursive ?? false,
    copyResources: given['copy-resources'] ?? configured.resourcesByValue ?? false,
    copyLocalResources: given['copy-local-resources'] ?? configured.localResourcesByValue ?? false,
    copySources: given['copy-sources'] ?? configured.sourcesByValue ?? false,
    copyReferrers: given['copy-referrers'],
    omitAccessTypes:
      given['omit-access-types']?.flatMap((types) => types.split(',')) ?? configured.omitAccessTypes ?? [],
    onConflict: given['on-conflict'] ?? ((given.overwrite ?? configured.overwrite) ? 'replace' : 'fail'),
    onTagConflict: given['on-tag-conflict'],
    enforce: given.enforce,
    noUpdate: given['no-update'],
    stopOnExisting: given['stop-on-existing'] ?? configured.stopOnExistingVersion ?? false,
    trustManifests: given['trust-manifests'],
    keepGlobalAccess: configured.keepGlobalAccess ?? false,
    uploadAs: given['upload-as'] ?? configured.uploadAs,
    ...embeddingOf(given),
  };
}
