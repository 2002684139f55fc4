import { parseDocument } from 'yaml';
import type { Json } from '../../base/json.js';

const MOST_ALIASES = 10_000;

/**
 * One document of somebody else's YAML, which may repeat a key as Helm allows; `undefined` if it cannot be read.
 * With "failsafe", every scalar is the text that was written.
 */
export function tryParseYaml(text: string, schema: 'core' | 'failsafe'): Json | undefined {
  try {
    const document = parseDocument(text, { schema, merge: true, uniqueKeys: false, logLevel: 'error' });
    return document.errors.length > 0 ? undefined : (document.toJS({ maxAliasCount: MOST_ALIASES }) as Json);
  } catch {
    return undefined;
  }
}
