// Options that several step kinds share.
import * as z from 'zod';
import { messageOf } from '../../base/errors.js';
import { anyJson } from '../../base/schema.js';
import { TAG_POLICIES } from '../../access/placing/image-tags.js';
import { EMBED_FORMS, EMBED_FORM_OF, UPLOAD_FORMS, type Placement } from '../../access/placing/place.js';
import { OCM_CLIS } from '../../descriptor/clis.js';
import { HASH_ALGORITHMS } from '../../descriptor/digests.js';
import { NORMALISATIONS } from '../../descriptor/normalise.js';
import { versionFilter } from '../../descriptor/versions.js';
import { guard } from '../../pipeline/kind/options.js';
import { TEMPLATER_NAMES } from '../../template/templaters.js';
import { PATH, REGISTRATION, REPOSITORY, consults, reads } from './places.js';
import type { Rule } from './rules.js';

export const word = z.string().min(1);

/** Text in a notation whose reader throws at a mistake. */
export function readableBy(read: (text: string) => unknown): z.ZodString {
  return word.superRefine((text, context) => {
    try {
      read(text);
    } catch (error) {
      context.addIssue(`cannot be read: ${messageOf(error).replace(/\.?$/, '.')}`);
    }
  });
}

export function flag(description: string): z.ZodDefault<z.ZodBoolean> {
  return z.boolean().default(false).describe(description);
}

export function list(description: string): z.ZodOptional<z.ZodArray<z.ZodString>> {
  return z.array(word).optional().describe(description);
}

export const lookupOption = {
  lookup: consults(REPOSITORY, list('Further repositories to find referenced versions in.')),
};

/** What `from` means wherever it names component versions. */
export const fromOptions = {
  from: reads(
    REPOSITORY,
    z
      .array(word)
      .min(1)
      .describe(
        'Component versions as repository//name:version. Without a version it means every version; an archive alone means all it holds.',
      ),
  ),
  constraints: z
    .array(readableBy(versionFilter))
    .optional()
    .describe('Where "from" has no version: take only versions in one of these ranges, such as ">=1.2, <2".'),
  latest: flag('Where "from" has no version: take only the newest.'),
  'expect-digest': guard(
    z
      .array(
        z
          .string()
          .regex(/^(?:sha\d+:)?[0-9a-f]{64,128}$/, 'must be the hexadecimal "digest" output of an earlier step.'),
      )
      .min(1)
      .optional()
      .describe(
        'Fail unless each version in "from" has one of these digests, such as the "digest" output of an earlier job.',
      ),
  ),
  ...lookupOption,
};

export const templateOptions = {
  templater: z.enum(TEMPLATER_NAMES).default('subst').describe('The template language of the file.'),
  values: z.record(z.string(), anyJson).optional().describe('Values for the template. They win over "settings".'),
  settings: reads(PATH, list('YAML files with values for the template; later ones win.')),
  addenv: z.boolean().optional().describe('Let the template see the environment. By default only subst does.'),
  strict: flag('Make an unset name an error instead of a warning.'),
  unsafe: flag('Let the template run commands, write files and read outside the project folder.'),
};

export const forOption = z
  .enum(OCM_CLIS)
  .optional()
  .describe('The OCM CLI that will handle the result. It sets the defaults that the two disagree on.');

export const embedAsOption = z
  .enum(EMBED_FORMS)
  .optional()
  .describe(
    'How an image or chart is stored inside a component: as its own manifests (the default), or as one ArtifactSet blob, which the legacy CLI can sign in place.',
  );

/** `embed-as` wins over what `for` implies. */
export function embeddingOf(options: {
  readonly 'embed-as'?: Placement['embedAs'];
  readonly for?: Placement['for'];
}): Pick<Placement, 'embedAs' | 'for'> {
  return { embedAs: options['embed-as'] ?? (options.for && EMBED_FORM_OF[options.for]), for: options.for };
}

export const uploadAsOption = z
  .enum(UPLOAD_FORMS)
  .optional()
  .describe(
    'How an image or chart is stored in a registry: as an ordinary image beside the component (the default), or inside it.',
  );

export const onTagConflictOption = z
  .enum(TAG_POLICIES)
  .optional()
  .describe(
    "What to do if an image's tag names another image in the target: move it (the default), keep it there, or fail. Each image stays pullable by its digest.",
  );

export const createRepositoriesOption = z
  .boolean()
  .optional()
  .describe(
    'Create the repositories that Amazon ECR lacks, with the AWS credential chain. Other registries create them on push.',
  );

export const uploaderOption = reads(
  REGISTRATION,
  list(
    'Send content to a repository of its own kind, each as name[:resource type[:media type[:priority]]]=configuration: ocm/npmPackage=https://npm.example.com.',
  ),
);

export const UPLOADER_RULE: Rule<{ uploader?: string[] }> = {
  reads: ['uploader'],
  async require({ uploader }, task) {
    const { checkRegistrations } = await import('../../access/registrations.js');
    const { uploaderFactories } = await import('../../access/upload/uploaders.js');
    await checkRegistrations(task, 'uploader', await uploaderFactories(), uploader);
  },
};

export const normalisationOption = z.enum(NORMALISATIONS).optional();
export const hashOption = z.enum(HASH_ALGORITHMS).optional().describe('The hash algorithm; by default SHA-256.');
