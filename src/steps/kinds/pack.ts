import path from 'node:path';
import * as z from 'zod';
import { createResolver } from '../../access/table.js';
import { InputError } from '../../base/errors.js';
import { statOf } from '../../base/files/files.js';
import { stableJson } from '../../base/json.js';
import { formatId, type Descriptor } from '../../descriptor/model.js';
import { writeRulesOf } from '../../oci/registry/writer.js';
import type { Base } from '../../pack/base.js';
import type { ConstructorOptions } from '../../pack/constructor.js';
import type { ElementList } from '../../pack/documents.js';
import { parseDrop } from '../../pack/drop.js';
import { parseRepository } from '../../repository/addresses/reference.js';
import type { ComponentVersion } from '../../repository/repository.js';
import type { Resolver } from '../../repository/resolving/resolver.js';
import { rootsAmong, selectVersions, selectedRoots } from '../../repository/resolving/selection.js';
import { Session } from '../../repository/session.js';
import { formatSpec } from '../../repository/addresses/spec.js';
import { componentOutputs, handOn, lastingDigest } from '../shared/components.js';
import { checkNotation, defineBuiltIn } from '../shared/define.js';
import {
  UPLOADER_RULE,
  createRepositoriesOption,
  embedAsOption,
  embeddingOf,
  flag,
  forOption,
  list,
  lookupOption,
  onTagConflictOption,
  readableBy,
  templateOptions,
  uploadAsOption,
  uploaderOption,
  word,
} from '../shared/options.js';
import { PATH, REPOSITORY, reads, writes } from '../shared/places.js';

export const ARCHIVES_FOLDER = 'archives';

const DEFAULT_FILE = 'component-constructor.yaml';

export const pack = defineBuiltIn({
  kind: 'pack',
  summary: 'Build component versions from an OCM constructor file.',
  example: 'component-constructor.yaml --values VERSION=1.0.0 --to ./build.ctf',
  positionals: ['file'],
  options: z.object({
    file: reads(PATH, word.default(DEFAULT_FILE).describe('The constructor file.')),
    to: writes(
      REPOSITORY,
      word.optional().describe('The archive or registry to write to; by default an archive in the state folder.'),
    ),
    resources: reads(
      PATH,
      list(
        'Files with further resources for the one component, in the format of "ocm add resources". To add to a stored version, name it in "base".',
      ),
    ),
    sources: reads(PATH, list('Files with further sources, in the format of "ocm add sources".')),
    references: reads(PATH, list('Files with further references, in the format of "ocm add references".')),
    component: z
      .string()
      .regex(/^[^:]+:[^:]+$/, 'must look like "acme.org/shop:1.0.0".')
      .optional()
      .describe('Instead of a constructor file: the name:version of the component that those files describe.'),
    provider: word.optional().describe('The provider of "component".'),
    base: reads(
      REPOSITORY,
      word
        .optional()
        .describe(
          'A version to start from, as repository//name:version. The constructor and the lists then only add to it, or replace.',
        ),
    ),
    drop: z
      .array(readableBy(parseDrop))
      .optional()
      .describe(
        'What to leave out of "base": resource:name, source:name, reference:name or label:name. Add ",key=value" for an extra identity.',
      ),
    ...templateOptions,
    ...lookupOption,
    overwrite: flag('Replace a different version of the same name in a registry. In an archive that is the default.'),
    'on-conflict': z
      .enum(['fail', 'skip', 'replace'])
      .optional()
      .describe(
        'What to do if "to" has a different version of the same name; by default fail in a registry, and replace in an archive.',
      ),
    'on-tag-conflict': onTagConflictOption,
    'create-repositories': createRepositoriesOption,
    'allow-missing-references': z
      .boolean()
      .optional()
      .describe(
        'Pack a reference that cannot be found, and leave its digest to "sign". It is on by default with "for: legacy".',
      ),
    for: forOption,
    'embed-as': embedAsOption,
    'upload-as': uploadAsOption,
    uploader: uploaderOption,
  }),
  outputs: componentOutputs,
  check: checkNotation({ base: 'reference', to: 'target', lookup: 'repository' }),
  rules: [
    { reads: ['component', 'provider', 'file', 'base'], require: checkComponentOptions },
    { reads: ['drop', 'base'], require: requireBaseForDrop },
    { reads: ['on-conflict', 'overwrite', 'to'], require: conflictPolicyOf },
    UPLOADER_RULE,
  ],

  async prepare(options, task) {
    checkComponentOptions(options);
    requireBaseForDrop(options);
    const onConflict = conflictPolicyOf(options);
    if (options.to === undefined && task.holdsSecret([options.values, options.component, options.provider]))
      task.warn('a value is a secret, and may end up in the archive in the state folder. Name an archive in "to".');
    const { Packer } = await import('../../pack/pack.js');
    const { Uploaders } = await import('../../access/upload/uploaders.js');
    const session = await Session.open(task);
    session.writer.rules = writeRulesOf({
      createsRepositories: options['create-repositories'],
      onConflict,
      replacingOption: 'overwrite',
    });
    const resolver = createResolver(session, options.lookup);
    const named =
      options.to === undefined
        ? undefined
        : await session.repository(parseRepository(options.to, session.notation), 'target');
    task.observe('the configuration', stableJson(session.config.behaviour));
    const packer = await Packer.prepare(resolver, named, {
      ...options,
      base: await openBase(resolver, options),
      onConflict,
      onTagConflict: options['on-tag-conflict'],
      archivesFolder: path.join(task.stateDir, ARCHIVES_FOLDER),
      ...embeddingOf(options),
      allowsMissingReferences: options['allow-missing-references'] ?? options.for === 'legacy',
      uploadAs: options['upload-as'],
      uploaders: await Uploaders.load(session, options.uploader),
    });
    const { target } = packer;
    task.observe('the target', formatSpec(target.spec));
    let packed: ComponentVersion[] | undefined;
    let found: ComponentVersion[] | undefined;
    const outputsOf = (written: readonly ComponentVersion[]) => handOn(resolver, rootsAmong(written), { written });
    return {
      run: async () => outputsOf((packed = await packer.pack())),
      recall: () => outputsOf(found ?? []),
      async probe() {
        const versions = packed ?? (found = await packer.inspect());
        const describe = async (version: ComponentVersion): Promise<string[]> => [
          await lastingDigest(resolver, version),
          unsignedContent(version.descriptor),
        ];
        return versions && [...(await Promise.all(versions.map(describe))), ...(await packer.evidenceIn(versions))];
      },
      delivered() {
        // Only packing shows which versions are skipped. The archive in the state folder is no delivery.
        if (!named || (onConflict === 'skip' && !packed)) return [];
        const items = packer.ids.filter((id) => !packer.skipped.has(id)).reverse();
        return items.length > 0 ? [{ place: formatSpec(target.spec), items, changed: true }] : [];
      },
      preview: async () => packer.ids.map((id) => `pack ${id} into ${target.name}`),
    };
  },
});

/** Labels and accesses, without anything that signing adds or changes. */
function unsignedContent({ labels, provider, resources, sources }: Descriptor): string {
  return stableJson([labels, provider, [...resources, ...sources].map((element) => [element.labels, element.access])]);
}

async function openBase(
  resolver: Resolver,
  options: Pick<ConstructorOptions, 'file' | 'component' | ElementList> & { base?: string; drop?: string[] },
): Promise<(Base & { hasFile: boolean }) | undefined> {
  const { base, drop = [], file, component, resources, sources, references } = options;
  if (base === undefined) return undefined;
  const { task } = resolver.session;
  const [version, other] = await selectedRoots(resolver, await selectVersions(resolver, { from: [base] }));
  if (!version || other)
    throw new InputError('"base" stands for several versions. Name one, as repository//name:version.');
  task.observe('the base', version.manifestDigest);
  const isFound = file === DEFAULT_FILE && (await statOf(task.path(file))) !== undefined;
  // Whoever names the changes elsewhere may not think of the file that built the base.
  if (isFound && component === undefined && [drop, resources, sources, references].some((each) => each?.length)) {
    task.warn(
      `${file} lies in this folder, so it is applied to "base" too. To leave it out, set "component" to ${formatId(version.descriptor)}. If it is meant, name it as ./${file}.`,
    );
  }
  return { version, drop, hasFile: isFound || file !== DEFAULT_FILE };
}

function requireBaseForDrop({ drop, base }: { drop?: string[]; base?: string }): void {
  if (drop?.length && base === undefined)
    throw new InputError('"drop" leaves something out of a stored version. Name that in "base".');
}

type ConflictPolicy = 'fail' | 'skip' | 'replace';

function conflictPolicyOf(options: {
  'on-conflict'?: ConflictPolicy;
  overwrite: boolean;
  to?: string;
}): ConflictPolicy | undefined {
  const { 'on-conflict': policy, overwrite, to } = options;
  if (policy === undefined || policy === 'replace') return overwrite ? 'replace' : policy;
  if (overwrite) throw new InputError('"overwrite" contradicts "on-conflict". Set only one of them.');
  if (to === undefined)
    throw new InputError(
      'the archive in the state folder is always replaced. Name a target in "to", or remove "on-conflict".',
    );
  return policy;
}

function checkComponentOptions({
  file,
  component,
  provider,
  base,
}: { file: string } & Partial<Record<'component' | 'provider' | 'base', string>>): void {
  if (component !== undefined && file !== DEFAULT_FILE)
    throw new InputError('"component" stands in for a constructor file. Remove it, or "file".');
  if ((component === undefined) !== (provider === undefined) && (base === undefined || component === undefined))
    throw new InputError('"component" and "provider" go together. Give both, or neither.');
}
