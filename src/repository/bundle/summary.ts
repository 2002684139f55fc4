// `bundle.json`: the one file that a bundle has beyond an ordinary CTF. Blobs are checked by their names; this checks
// the rest, and says what a delta leaves out.
import * as z from 'zod';
import { DIGEST_PATTERN, digestOf } from '../../base/streams/digest.js';
import { PipelineError } from '../../base/errors.js';
import { isObject, stableJson, tryParseJson } from '../../base/json.js';
import { SUMMARY_FILE } from '../../oci/ctf/tar.js';

export { SUMMARY_FILE };

const KIND = 'ocm-pipeline/bundle';
const SCHEMA_VERSION = 1;

const digest = z.string().regex(DIGEST_PATTERN);

const baseVersionSchema = z.object({
  name: z.string(),
  version: z.string(),
  /** The earlier bundle that brought it, if known. */
  bundle: z.string().optional(),
  blobs: z.array(digest),
});

const summarySchema = z.object({
  kind: z.literal(KIND),
  schemaVersion: z.literal(SCHEMA_VERSION),
  /** The digest of all the other fields, and so of the whole bundle. */
  id: digest,
  /** The digest of the CTF's index. */
  index: digest,
  base: z.array(baseVersionSchema),
});

/** A version that the far side has, with those of its blobs that a delta leaves out. */
export type BaseVersion = z.infer<typeof baseVersionSchema>;
export type BundleSummary = z.infer<typeof summarySchema>;

export function createSummary(indexText: string, base: BaseVersion[]): BundleSummary {
  const fields = { kind: KIND, schemaVersion: SCHEMA_VERSION, index: digestOf(indexText), base } as const;
  return { ...fields, id: digestOf(stableJson(fields)) };
}

export function serialiseSummary(summary: BundleSummary): string {
  return `${stableJson(summary)}\n`;
}

export function parseSummary(bytes: Buffer, bundle: string): BundleSummary {
  const json = tryParseJson(bytes.toString());
  const { id, ...fields } = isObject(json) ? json : {};
  if (id === digestOf(stableJson(fields))) {
    const parsed = summarySchema.safeParse(json);
    if (parsed.success) return parsed.data;
    throw new PipelineError('UNSUPPORTED', `${bundle} was written by a newer ocm-pipeline. Update this one.`);
  }
  throw new PipelineError('CORRUPT_DATA', `${SUMMARY_FILE} in ${bundle} is damaged. Get a fresh copy of the bundle.`);
}

/** How receipts and messages name a bundle: files get renamed, so the start of its id goes along. */
export function bundleLabel(fileName: string, id: string): string {
  return `${fileName} (${id.replace(/^\w+:/, '').slice(0, 12)})`;
}
