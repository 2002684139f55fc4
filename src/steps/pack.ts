import path from 'node:path';
import * as z from 'zod';
import { createResolver } from '../access/types.js';
import { InputError } from '../base/errors.js';
import { stableJson } from '../base/json.js';
import type { Descriptor } from '../descriptor/model.js';
import { writeRulesOf } from '../oci/registry/writer.js';
import { parseRepository } from '../repository/reference.js';
import type { ComponentVersion } from '../repository/repository.js';
import { rootsAmong } from '../repository/selection.js';
import { Session } from '../repository/session.js';
import { formatSpec } from '../repository/spec.js';
import { componentOutputs, handOn, lastingDigest } from './components.js';
import { checkNotation, defineBuiltIn } from './define.js';
import {
  UPLOADER_RULE,
  createRepositoriesOption,
  embedAsOption,
  embeddingOf,
  flag,
  forOption,
  list,
  lookupOption,
  templateOptions,
  uploadAsOption,
  uploaderOption,
  word,
} from './options.js';
import { PATH, REPOSITORY, reads, writes } from './places.js';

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
        'Files with further resources for the one component, in the format of "ocm add resources". A stored version is replaced, not added to.',
      ),
    ),
    sources: reads(PATH, list('Files with further sources, likewise.')),
    references: reads(PATH, list('Files with further references, likewise.')),
    component: z
      .string()
      .regex(/^[^:]+:[^:]+$/, 'must look like "acme.org/shop:1.0.0".')
      .optional()
      .describe('Instead of a constructor file: the name:version of the component that those files describe.'),
    provider: word.optional().describe('The provider of "component".'),
    ...templateOptions,
    ...lookupOption,
    overwrite: flag('Replace a different version of the same name in a registry. In an archive it is always replaced.'),
    'create-repositories': createRepositoriesOption,
    'allow-missing-references': z
      .boolean()
      .optional()
      .describe(
        'Pack a reference that cannot be found, and leave its digest to "sign". The default for the legacy CLI.',
      ),
    for: forOption,
    'embed-as': embedAsOption,
    'upload-as': uploadAsOption,
    uploader: uploaderOption,
  }),
  outputs: componentOutputs,
  check: checkNotation({ to: 'target', lookup: 'repository' }),
  rules: [{ reads: ['component', 'provider', 'file'], require: checkComponentOptions }, UPLOADER_RULE],

  async prepare(options, task) {
    checkComponentOptions(options);
    if (options.to === undefined && task.holdsSecret([options.values, options.component, options.provider]))
      task.warn('a value is a secret, and may end up in the archive in the state folder. Name an archive in "to".');
    const { Packer } = await import('../pack/pack.js');
    const { Uploaders } = await import('../access/upload/uploaders.js');
    const session = await Session.open(task);
    session.writer.rules = writeRulesOf({
      createsRepositories: options['create-repositories'],
      onConflict: options.overwrite ? 'replace' : 'fail',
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
      preview: async () => packer.ids.map((id) => `pack ${id} into ${target.name}`),
    };
  },
});

/** Labels and accesses, without anything that signing adds or changes. */
function unsignedContent({ labels, provider, resources, sources }: Descriptor): string {
  return stableJson([labels, provider, [...resources, ...sources].map((element) => [element.labels, element.access])]);
}

function checkComponentOptions({
  file,
  component,
  provider,
}: {
  file: string;
  component?: string;
  provider?: string;
}): void {
  if (component !== undefined && file !== DEFAULT_FILE)
    throw new InputError('"component" stands in for a constructor file. Remove it, or "file".');
  if ((component === undefined) !== (provider === undefined))
    throw new InputError('"component" and "provider" go together. Give both, or neither.');
}
