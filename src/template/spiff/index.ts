import type { JsonObject } from '../../base/json.js';
import { SourceText } from '../../base/text/source-text.js';
import { parseYaml, parseYamlDocuments, type Located } from '../../base/yaml/reader.js';
import { load, loadData, toLocated } from './data.js';
import { evaluateAll, type Written } from './document/cascade.js';
import { Failure, toInputError } from './failure.js';
import type { HostOptions } from './host.js';
import { Session } from './session.js';
import { MapValue } from './values.js';

/** YAML text, or a value that is already parsed: `parseYaml(source, 'spiff')`, `partOf(…)` or `unlocated(json)`. */
export type SpiffSource = SourceText | Located;

export interface SpiffOptions extends HostOptions {
  /** Names that expressions see beyond the document's own, such as `values`. They are data, and never evaluated. */
  readonly bindings?: JsonObject;
  /** Documents whose values override the template's. A later one overrides an earlier one. */
  readonly stubs?: readonly SpiffSource[];
}

/**
 * Evaluates one document. The result's `value` is plain JSON, and its `locate` points into the template.
 * Mistakes are thrown as a located `InputError`. Files, variables and commands are out of reach unless allowed.
 *
 * @example evaluateSpiff(unlocated({ url: '(( "https://" values.host ))' }), { bindings: { values } }).value
 */
export function evaluateSpiff(source: SpiffSource, options: SpiffOptions = {}): Located {
  const [result] = evaluate(() => [writtenOf(source)], options);
  return result ?? { value: null, locate: () => undefined };
}

/** The same for every document of a file. Empty and temporary ones are left out. */
export function evaluateSpiffDocuments(source: SourceText, options: SpiffOptions = {}): Located[] {
  const documents = parseYamlDocuments(source, 'spiff');
  return evaluate(() => documents.map((document) => ({ root: load(document), file: source.file })), options);
}

function writtenOf(source: SpiffSource): Written {
  const document = source instanceof SourceText ? parseYaml(source, 'spiff') : source;
  return { root: load(document), file: document.locate([])?.file ?? 'template' };
}

function evaluate(read: () => Written[], { bindings = {}, stubs = [], ...host }: SpiffOptions): Located[] {
  const session = new Session(host);
  try {
    const names = loadData(bindings, session);
    if (names instanceof MapValue) session.bindings = names;
    return evaluateAll(read(), stubs.map(writtenOf), session).map(toLocated);
  } catch (error) {
    throw error instanceof Failure ? toInputError([error]) : error;
  } finally {
    session.host.close();
  }
}
