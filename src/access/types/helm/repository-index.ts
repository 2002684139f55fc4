import semver from 'semver';
import * as z from 'zod';
import { InputError, PipelineError } from '../../../base/errors.js';
import { isObject, ownValue, tryParseJson, type Json } from '../../../base/json.js';
import { text } from '../../../base/schema.js';
import { SourceText } from '../../../base/text/source-text.js';
import { suggest } from '../../../base/text/suggest.js';
import { parseSloppyYaml } from '../../../base/yaml/reader.js';

const entrySchema = z.object({ version: text(), urls: z.array(z.string()).min(1), digest: text().nullish() });

export type IndexEntry = z.infer<typeof entrySchema>;

/** The chart version that an index.yaml has for an exact version, or else the newest in a range. */
export function findInIndex(index: SourceText, name: string, wanted: string): IndexEntry {
  const releases = [releasesOf(index, name)].flat().flatMap((entry) => entrySchema.safeParse(entry).data ?? []);
  const versions = releases.map(({ version }) => version);
  const chosen = versions.includes(wanted) ? wanted : newestIn(versions, wanted.replaceAll(',', ' '));
  const entry = releases.find(({ version }) => version === chosen);
  if (entry) return entry;
  const message = `${index.file} has no version ${JSON.stringify(wanted)} of the chart ${name}.`;
  throw new PipelineError('NOT_FOUND', `${message} It has: ${versions.slice(0, 10).join(', ') || 'none'}.`);
}

/** Helm also takes versions such as `1.2` and `2024.01.05`. */
function newestIn(versions: readonly string[], range: string): string | undefined {
  const whole = versions.map((version) =>
    version.replace(/^v?\d+(?:\.\d+)?(?![\d.])/, (start) => `${start}.0.0`.split('.', 3).join('.')),
  );
  const newest = semver.maxSatisfying(whole, range, { loose: true });
  return newest === null ? undefined : versions[whole.indexOf(newest)];
}

function releasesOf(index: SourceText, name: string): Json {
  const document = readSection(index, name) ?? tryParseJson(index.text) ?? parseSloppyYaml(index, 'core').value;
  const entries = isObject(document) ? document.entries : undefined;
  if (!isObject(entries))
    throw new PipelineError('CORRUPT_DATA', `${index.file} is not the index of a chart repository. Check the URL.`);
  const releases = ownValue(entries, name);
  if (releases) return releases;
  throw new PipelineError(
    'NOT_FOUND',
    `${index.file} has no chart ${JSON.stringify(name)}.${suggest(name, Object.keys(entries))}`,
  );
}

function readSection(index: SourceText, name: string): Json | undefined {
  const section = sectionOf(index.text, name);
  try {
    return section && parseSloppyYaml(new SourceText(index.file, `entries:\n${section}`), 'core').value;
  } catch (error) {
    // A quoted text may go on at the margin, where the section seemed to end.
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** An index can have tens of megabytes. In the layout that Helm writes, one chart's part can be read alone. */
function sectionOf(index: string, name: string): string | undefined {
  const entries = index.search(/^entries:\n {2}\w/m);
  const start = entries < 0 ? -1 : index.indexOf(`\n  ${name}:\n`, entries) + 1;
  if (start <= 0) return undefined;
  const next = /\n(?: {2})?[^\s#-]/g;
  next.lastIndex = start;
  const section = index.slice(start, next.exec(index)?.index);
  // An alias would point out of the section.
  return /[:-] \*\w/.test(section) ? undefined : section;
}
