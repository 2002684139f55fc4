import * as z from 'zod';
import { anyJson, closedObject, text } from '../../base/schema.js';
import { parseDuration } from '../../base/text/units.js';

const API_VERSION = 'ocm-pipeline/v1';
export const DEFAULT_FILE = 'ocm-pipeline.yaml';

export const identifier = z
  .string()
  .regex(/^[A-Za-z_][\w-]*$/, 'must start with a letter or "_", and hold only letters, digits, "_" and "-".');

const mapOf = <T>(value: z.ZodType<T>, key = identifier) => z.record(key, value).nullish();
const oneOrMore = z.preprocess(
  (value) => (Array.isArray(value) || value === undefined ? value : [value]),
  z.array(text()),
);

export const fileSchema = closedObject({
  $schema: z.string().optional(),
  apiVersion: z.literal(API_VERSION).optional().describe('The version of this file format.'),
  name: text().optional().describe('Shown in reports.'),
  vars: mapOf(anyJson).describe('Values for expressions. One without a value must be given with --var.'),
  repositories: mapOf(text()).describe('Aliases, usable wherever a repository is.'),
  steps: z
    .record(identifier, anyJson)
    .refine((steps) => Object.keys(steps).length > 0, 'must hold at least one step.')
    .describe('The steps, by id.'),
});

/** The keys of a step that may hold expressions, as they must be once those are evaluated. */
export const stepSettingsShape = {
  retries: z.int().min(0).max(100).optional().describe('How often to try again after a failure.'),
  timeout: text(
    z.string().refine((value) => (parseDuration(value) ?? 0) > 0, 'must be a duration such as 90s, 10m or 1h30m.'),
  )
    .optional()
    .describe('How long one try may take, such as 90s or 10m.'),
  'continue-on-error': z.boolean().optional().describe('A failure neither stops dependants nor fails the run.'),
  cache: z
    .union([
      z.boolean(),
      closedObject({
        inputs: oneOrMore.default([]).describe('Globs of the files that the command reads.'),
        outputs: oneOrMore.default([]).describe('Globs of the files that the command writes.'),
      }),
    ])
    .optional()
    .describe('false makes a step always run. For a run step, inputs and outputs let it be cached.'),
  env: mapOf(anyJson, z.string().regex(/^[A-Za-z_]\w*$/, 'is not a valid variable name.')).describe(
    'Variables for the command. Values reach it only this way.',
  ),
  shell: z
    .string()
    .refine(
      (shell) => /^(?:bash|sh|pwsh|powershell|cmd|python|node)$|\{0\}/.test(shell),
      'must be bash, sh, pwsh, powershell, cmd, python, node, or a command with {0} for the script.',
    )
    .optional()
    .describe('bash (the default), sh, pwsh, powershell, cmd, python, node, or a command with {0} for the script.'),
};

export const stepSettingsSchema = z.object(stepSettingsShape);
export type StepSettings = z.infer<typeof stepSettingsSchema>;

export const stepSchema = closedObject({
  name: text().optional().describe('For readers of the file.'),
  uses: text().optional().describe('The step kind.'),
  with: anyJson.optional().describe("The step kind's options."),
  run: text().optional().describe('A shell script. It takes no expressions: pass values through env.'),
  needs: oneOrMore.optional().describe('Steps to wait for, beside those that expressions use.'),
  if: z.union([z.boolean(), text()]).optional().describe('A condition; the step is skipped unless it holds.'),
  matrix: anyJson.optional().describe('Lists of values; the step runs once for each combination.'),
  ...Object.fromEntries(Object.keys(stepSettingsShape).map((key) => [key, anyJson.optional()])),
});
