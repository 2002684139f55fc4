import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import { countOf } from '../../base/text/units.js';
import type { Task } from '../../base/task.js';
import { formatId } from '../../descriptor/model.js';
import { compareVersions } from '../../descriptor/versions.js';
import { DIFF_FORMATS } from '../../inspect/forms.js';
import { FailedCheck } from '../../pipeline/kind/failed-check.js';
import type { Outputs } from '../../pipeline/report/report.js';
import { parseReference } from '../../repository/addresses/reference.js';
import type { ComponentVersion } from '../../repository/repository.js';
import type { Resolver } from '../../repository/resolving/resolver.js';
import { selectVersions } from '../../repository/resolving/selection.js';
import { Session } from '../../repository/session.js';
import { openSources } from '../shared/components.js';
import { checkNotation, defineBuiltIn } from '../shared/define.js';
import { flag, lookupOption, word } from '../shared/options.js';
import { REPOSITORY, reads } from '../shared/places.js';
import { resultFile, resultFileOption, resultFileOutput, type ResultFile } from '../shared/result-file.js';

const optionsSchema = z.object({
  old: reads(
    REPOSITORY,
    word.describe(
      'The version to start from, as repository//name:version. Without a version it means the one before "new" there, if any.',
    ),
  ),
  new: reads(REPOSITORY, word.describe('The version to compare it with. Without a version it means the newest.')),
  recursive: flag('Also compare every referenced version.'),
  output: z.enum(DIFF_FORMATS).default('text').describe('The form to print. markdown serves as release notes.'),
  to: resultFileOption,
  'fail-on-change': flag('Fail if the two differ.'),
  ...lookupOption,
});

type Options = z.infer<typeof optionsSchema>;

export const diff = defineBuiltIn({
  kind: 'diff',
  summary: 'Show what has changed between two component versions, wherever they lie.',
  example: 'registry.example.com/ocm//acme.org/shop:1.0.0 ./build.ctf --recursive --output markdown',
  positionals: ['old', 'new'],
  options: optionsSchema,
  alwaysRuns: true,
  outputs: {
    changed: 'Whether the two differ in anything but where their content lies.',
    bytes: 'The bytes of content that only the new version has.',
    images: 'The address of each image that only the new version has, with its digest, as a list.',
    notes: 'The changes as Markdown.',
    ...resultFileOutput,
  },
  check: checkNotation({ old: 'reference', new: 'reference', lookup: 'repository' }),

  async prepare(options, task) {
    const file = await resultFile(task, options.to);
    return { run: () => compare(options, task, file), preview: async () => file.preview };
  },
});

async function compare(options: Options, task: Task, file: ResultFile): Promise<Outputs> {
  const { changesOf } = await import('../../inspect/changes.js');
  const { Comparer } = await import('../../inspect/comparison.js');
  const { formatChanges } = await import('../../inspect/notes.js');
  const latest = parseReference(options.new, (await Session.open(task)).notation).version === undefined;
  const { resolver, roots } = await openSources(task, { from: [options.new], latest, lookup: options.lookup });
  const after = soleOf('new', roots);
  const before = await findOld(resolver, options.old, after);
  const changes = changesOf(await new Comparer(resolver).compare(before, after, options.recursive));
  for (const what of changes.notCompared)
    task.warn(`the content of ${what} is not compared: one side stores no digest, and only a download would tell.`);

  const text = formatChanges(changes, options.output);
  await file.write(text);
  const { changed, bytes, images, components } = changes;
  if (changed && options['fail-on-change']) {
    const message = `${formatId(after.descriptor)} has changes in ${countOf(components.length, 'component')}, and "fail-on-change" is set.`;
    throw new FailedCheck('CONFLICT', message, file.path === undefined ? text : undefined);
  }
  if (changes.notCompared.length > 0 && options['fail-on-change']) {
    const message = `${changes.notCompared.join(', ')} may have changed, and "fail-on-change" is set. Sign both versions, which stores their digests.`;
    throw new FailedCheck('CONFLICT', message, file.path === undefined ? text : undefined);
  }
  return { changed, bytes, images, notes: formatChanges(changes, 'markdown'), path: file.path };
}

/** `undefined` for a first release. */
async function findOld(
  resolver: Resolver,
  text: string,
  after: ComponentVersion,
): Promise<ComponentVersion | undefined> {
  const { session } = resolver;
  const { repository: spec, name, version, digest } = parseReference(text, session.notation);
  const repository = await session.repository(spec, 'source');
  if (version !== undefined || digest !== undefined)
    return soleOf('old', await selectVersions(resolver, { from: [text] }));
  // An archive alone stands for what it holds of the new version's component.
  const component = name ?? after.descriptor.name;
  const versions = await repository.versionsOf(component);
  const isBefore = (candidate: string): boolean => compareVersions(candidate, after.descriptor.version) < 0;
  const isOwn = component === after.descriptor.name;
  const candidates = name !== undefined && isOwn ? versions.filter(isBefore) : versions;
  for (const candidate of candidates.toReversed()) {
    const [found] = await repository.findListed([{ name: component, version: candidate }]);
    if (found) return resolver.admit(found);
  }
  if (name === undefined || !isOwn)
    return soleOf('old', await selectVersions(resolver, { from: [text], latest: true }));
  session.task.warn(`${repository.name} holds no version before ${formatId(after.descriptor)}, so all of it is new.`);
  return undefined;
}

function soleOf(option: string, versions: readonly ComponentVersion[]): ComponentVersion {
  const [only, ...more] = versions;
  if (only && more.length === 0) return only;
  const ids = versions.map(({ descriptor }) => formatId(descriptor));
  throw new InputError(`"${option}" stands for ${ids.slice(0, 10).join(', ')}. Name one, by adding //name:version.`);
}
