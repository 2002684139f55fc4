import { parseDocument, type Document } from 'yaml';
import type { Json } from '../../base/json.js';
import { repairYaml } from '../../base/yaml/repair.js';

const MOST_ALIASES = 10_000;

/**
 * One document of somebody else's YAML, which may repeat a key or indent loosely as Helm allows; `undefined` if it cannot be read.
 * With "failsafe", every scalar is the text that was written.
 */
export function tryParseYaml(text: string, schema: 'core' | 'failsafe'): Json | undefined {
  try {
    const parse = (of: string): Document.Parsed =>
      parseDocument(of, { schema, merge: true, uniqueKeys: false, logLevel: 'error' });
    let document = parse(text);
    if (document.errors.length > 0)
      document = parse(repairYaml(text, { errorIn: (mended) => parse(mended).errors[0] }));
    return document.errors.length > 0 ? undefined : (document.toJS({ maxAliasCount: MOST_ALIASES }) as Json);
  } catch {
    return undefined;
  }
}
