import * as z from 'zod';
import { isObject } from '../base/json.js';
import { anyJson, closedObject, text } from '../base/schema.js';
import { componentNameSchema, elementName, versionSchema } from '../descriptor/names.js';

/** A key with nothing after it is an empty list. */
const list = <T>(item: z.ZodType<T>) =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);

const label = closedObject({
  name: text(z.string().min(1)),
  value: anyJson.default(null),
  version: text(z.string().regex(/^v\d+$/, 'must look like "v1".')).optional(),
  signing: z.boolean().optional().describe('Whether signatures cover this label.'),
  merge: closedObject({ algorithm: text().optional(), config: anyJson.optional() }).optional(),
});

const labels = z
  .array(label)
  .superRefine((items, context) => {
    const seen = new Set<string>();
    for (const [index, { name }] of items.entries()) {
      if (seen.has(name))
        context.addIssue({
          code: 'custom',
          path: [index, 'name'],
          message: `repeats the label "${name}". Remove one.`,
        });
      seen.add(name);
    }
  })
  .nullish()
  .transform((items) => (items?.length ? items : undefined));

const identity = z.record(elementName, text());
const typed = z.object({ type: z.string().min(1) }).catchall(anyJson.optional());
const digest = closedObject({ hashAlgorithm: text(), normalisationAlgorithm: text(), value: text() });

const element = {
  name: text(elementName),
  extraIdentity: identity
    .refine((attributes) => !('name' in attributes), 'may not hold the key "name".')
    .nullish()
    .transform((attributes) => (attributes && Object.keys(attributes).length > 0 ? attributes : undefined)),
  labels,
};

const artifact = {
  ...element,
  version: versionSchema.optional().describe("By default, the component's."),
  access: typed.optional().describe('Where the content lies, to leave it there.'),
  input: typed.optional().describe('Where the content comes from, to embed it.'),
};

const sourceRefs = z.array(closedObject({ identitySelector: identity.optional(), labels })).nullish();

const hasOneOrigin = [
  ({ access, input }: { access?: unknown; input?: unknown }): boolean =>
    (access === undefined) !== (input === undefined),
  'needs either "input" (to embed the content) or "access" (to point to it), and not both.',
] as const;

const resource = closedObject({
  ...artifact,
  type: text(z.string().min(1)),
  relation: z.enum(['local', 'external']).optional(),
  sourceRefs,
  srcRefs: sourceRefs,
  digest: digest.nullish().describe('The digest that the content must have.'),
  skipDigestGeneration: z.boolean().optional(),
  copyPolicy: z.enum(['byReference', 'byValue']).optional().describe('byValue embeds the content of an access.'),
  options: closedObject({
    skipDigestGeneration: z.boolean().optional(),
    ownershipPolicy: z
      .enum(['Always', 'Never'])
      .optional()
      .describe('Always attaches a referrer that names this version to the image.'),
  }).optional(),
})
  .refine(...hasOneOrigin)
  .refine((spec) => !spec.sourceRefs || !spec.srcRefs, 'has both "sourceRefs" and "srcRefs". Use one of them.');

const source = closedObject({ ...artifact, type: text(z.string().min(1)).default('directoryTree') }).refine(
  ...hasOneOrigin,
);

const reference = closedObject({
  ...element,
  componentName: componentNameSchema,
  version: versionSchema,
  digest: digest.nullish(),
});

const RFC_3339 = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:?\d\d)$/;

/** `Date` alone would take 30 February for a day in March. */
function isTime(time: string): boolean {
  const day = time.slice(0, 10);
  return RFC_3339.test(time) && !Number.isNaN(Date.parse(time)) && new Date(day).toISOString().startsWith(day);
}

export const componentSchema = closedObject({
  $schema: z.string().optional(),
  name: componentNameSchema,
  version: versionSchema
    .optional()
    .describe('By default, the value VERSION.')
    .transform((version, context) => {
      if (version === undefined) context.addIssue('is missing. Add it, or give the value VERSION.');
      return version ?? z.NEVER;
    }),
  provider: z.preprocess(
    (value) => (isObject(value) || !value ? value : { name: value }),
    closedObject({ name: text(z.string().min(1)), labels }),
  ),
  creationTime: text(z.string().refine(isTime, 'must be a time such as 2026-01-31T12:00:00Z.')).optional(),
  labels,
  resources: list(resource),
  sources: list(source),
  componentReferences: list(reference),
  references: list(reference),
  meta: closedObject({
    configuredSchemaVersion: z.enum(['v2', 'ocm.software/v3alpha1']).optional(),
    schemaVersion: z.literal('v2').optional(),
  }).optional(),
}).refine(
  ({ references, componentReferences }) => references.length === 0 || componentReferences.length === 0,
  'has both "references" and "componentReferences". Use one of them.',
);

export type ComponentSpec = z.infer<typeof componentSchema>;
export type ResourceSpec = ComponentSpec['resources'][number];
export type SourceSpec = ComponentSpec['sources'][number];
