import * as z from 'zod';
import { KeyedMutex } from '../../base/async/concurrency.js';
import type { Task } from '../../base/task.js';
import { isComponentName } from '../../descriptor/names.js';
import { versionFilter } from '../../descriptor/versions.js';
import { guard } from '../../pipeline/kind/options.js';
import type { Outputs } from '../../pipeline/report/report.js';
import type { Removal } from '../../remove/remove.js';
import type { ComponentRepository } from '../../repository/repository.js';
import { Session } from '../../repository/session.js';
import { formatSpec, type RepositorySpec } from '../../repository/addresses/spec.js';
import { checkNotation, defineBuiltIn } from '../shared/define.js';
import { flag, list, readableBy, word } from '../shared/options.js';
import { PATH, REPOSITORY, amends, consults } from '../shared/places.js';

/** A component's name alone means the repository of `from`. */
const COMPONENT_IN_REPOSITORY: typeof REPOSITORY = {
  ...REPOSITORY,
  locate: (text, task) => (text.includes('//') ? REPOSITORY.locate(text, task) : []),
};

const optionsSchema = z.object({
  from: amends(
    REPOSITORY,
    z
      .array(word)
      .min(1)
      .describe(
        'Versions of one repository, as repository//name:version. With "keep-last" or "constraints", leave out the version, or give the repository alone to mean all its components.',
      ),
  ),
  'keep-last': guard(
    z.int().min(0).optional().describe('Remove all but this many of the highest versions of each component.'),
  ),
  constraints: guard(
    z
      .array(
        readableBy(versionFilter).refine(
          (text) => text.split('||').every((range) => /[^\s,]/.test(range)),
          'has an empty range, which would take every version.',
        ),
      )
      .min(1)
      .optional()
      .describe('Remove only versions in one of these ranges, such as "<2". "keep-last" then counts among them.'),
  ),
  recursive: flag('Also remove the referenced versions that nothing else needs.'),
  'remove-images': flag("Also remove the images below the repository's path that nothing else uses."),
  among: consults(
    COMPONENT_IN_REPOSITORY,
    z
      .array(
        word.refine(
          (text) => isComponentName(text.replace(/^.*\/\//, '')),
          'must be a component, such as acme.org/shop or repository//acme.org/shop.',
        ),
      )
      .min(1)
      .optional()
      .describe('For a registry that does not list its repositories: every component that may need what is removed.'),
  ),
  receipt: amends(
    PATH,
    list(
      'Receipts of "import" to take the removed versions out of. The receipt in the state folder is always updated.',
    ),
  ),
});

type Options = z.infer<typeof optionsSchema>;

export const remove = defineBuiltIn({
  kind: 'remove',
  summary: 'Delete component versions that nothing needs any more, from a registry or an archive.',
  example: 'registry.example.com/ocm//acme.org/shop --keep-last 5 --remove-images --plan',
  positionals: ['from'],
  options: optionsSchema,
  outputs: {
    removed: 'Each version that was removed, as a list of repository//name:version.',
    'removed-images': 'The address of each image that was removed, as a list.',
    bytes: 'The bytes freed. A registry frees them when it collects its garbage.',
  },
  counters: ['bytes'],
  check: checkNotation({ from: 'listable' }),
  rules: [{ reads: ['from', 'keep-last', 'constraints'], require: specOf }],

  async prepare(options, task) {
    const spec = await specOf(options, task);
    if (task.shard) {
      const waits = 'it waits for the run without --shard';
      return { isPartial: true, run: async () => (task.log(waits), {}), preview: async () => [waits] };
    }
    return {
      async run() {
        // Each must see what the other has left.
        const turns = await task.lease({ key: 'removals', open: () => new KeyedMutex(), graceMs: Infinity });
        return turns.run(formatSpec(spec), async () => carryOut(task, ...(await prepareRemoval(options, task, spec))));
      },
      async preview() {
        const [removal, repository] = await prepareRemoval(options, task, spec);
        return [
          removal.summarise(removal.plan.bytes) ?? `nothing to remove from ${repository.name}`,
          ...removal.describe('remove').map((line) => `  ${line}`),
        ];
      },
    };
  },
});

async function specOf(options: Options, task: Task): Promise<RepositorySpec> {
  const { repositoryOf } = await import('../../remove/choice.js');
  return repositoryOf(options, (await Session.open(task)).notation);
}

async function prepareRemoval(
  options: Options,
  task: Task,
  spec: RepositorySpec,
): Promise<[Removal, ComponentRepository]> {
  const { Removal } = await import('../../remove/remove.js');
  const session = await Session.open(task);
  const repository = await session.repository(spec, 'source');
  return [await Removal.prepare(session, repository, options), repository];
}

async function carryOut(task: Task, removal: Removal, repository: ComponentRepository): Promise<Outputs> {
  // Beforehand, so that the log of an interrupted run tells what may be gone.
  for (const line of removal.describe('removing')) task.log(line);
  const bytes = await removal.run();
  const summary = removal.summarise(bytes);
  task.log(summary ? `removed ${summary}` : `nothing to remove from ${repository.name}`);
  const { versions, images } = removal.plan;
  return { removed: versions.flat().map((id) => repository.refOf(id)), 'removed-images': images, bytes };
}
