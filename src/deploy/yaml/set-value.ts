import { visit } from 'yaml';
import { InputError, PipelineError } from '../../base/errors.js';
import type { Json } from '../../base/json.js';
import type { SourceText } from '../../base/text/source-text.js';
import { applySplices, parseForEditing, replaceValue } from './edit.js';
import { lookUp, parsePath } from './value-path.js';

interface Edited {
  readonly text: string;
  /** The line of the first value that was set. */
  readonly line: number;
  /** The lines in later documents that have the path too, and were left alone. */
  readonly passedOver: readonly number[];
}

/** Sets the values at a path in the first document that has it. */
export function setValue(source: SourceText, path: string, value: Json): Edited {
  const steps = parsePath(path);
  const documents = parseForEditing(source.text);
  const [error] = documents.flatMap(({ errors }) => errors);
  if (error) {
    const cure = source.text.includes('{{') ? ' In a chart, address values.yaml rather than a template.' : '';
    throw new InputError(
      `${source.file}:${source.locate(error.pos[0]).line} is not valid YAML: ${error.message}.${cure}`,
    );
  }
  const lookups = documents.map(({ contents }) => lookUp(contents, steps));
  const [slots, ...others] = lookups.flatMap((lookup) => (lookup.slots ? [lookup.slots] : []));
  if (!slots) {
    const [nearest] = lookups.filter((lookup) => 'problem' in lookup).sort((a, b) => b.depth - a.depth);
    throw new InputError(`${source.file} has no ${path}: ${nearest?.problem ?? 'it is empty.'}`, { code: 'NOT_FOUND' });
  }
  const text = applySplices(
    source.text,
    slots.flatMap((slot) => replaceValue(source.text, slot, value)),
  );
  requireWhole(text, `setting ${path} would break ${source.file}`);
  const lineOf = ([first]: typeof slots): number => source.locate((first?.key ?? first?.node)?.range[0] ?? 0).line;
  return { text, line: lineOf(slots), passedOver: others.map(lineOf) };
}

/** A replaced map may have held an anchor that the rest of the file needs. */
function requireWhole(text: string, consequence: string): void {
  for (const document of parseForEditing(text)) {
    const anchors = new Set<string>();
    let problem = document.errors[0]?.message;
    visit(document, {
      Alias: (_key, { source }) =>
        void (problem ??= anchors.has(source) ? undefined : `the anchor &${source} would be gone`),
      Value: (_key, { anchor }) => void (anchor && anchors.add(anchor)),
    });
    if (problem)
      throw new PipelineError('UNSUPPORTED', `${consequence}: ${problem}. Address the values inside it one by one.`);
  }
}
