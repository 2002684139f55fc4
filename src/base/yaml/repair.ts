// Go's YAML readers, and so Helm and both OCM CLIs, take some text that the standard forbids. This mends that text.
import type { YAMLError } from 'yaml';

/** Each repair reads the text anew. */
const MOST_CHARACTERS_READ = 8_000_000;
const INDENT = ' '.repeat(64);

interface Repairing {
  /** The first mistake in a text. */
  readonly errorIn: (text: string) => YAMLError | undefined;
  /** Every character stays at its offset, for editing. Otherwise every line keeps its number. */
  readonly keepsOffsets?: boolean;
}

/** The text as it is, unless all of its mistakes can be mended. */
export function repairYaml(original: string, { errorIn, keepsOffsets = false }: Repairing): string {
  let [text, reached] = [original, -1];
  for (let read = 0; read < MOST_CHARACTERS_READ; read += text.length) {
    const error = errorIn(text);
    if (!error) return text;
    const repaired = error.pos[0] > reached ? repair(text, error, keepsOffsets) : undefined;
    if (repaired === undefined) break;
    [text, reached] = [repaired, error.pos[0]];
  }
  return original;
}

function repair(text: string, { message, pos: [offset] }: YAMLError, keepsOffsets: boolean): string | undefined {
  const [before, after] = [text.slice(0, offset), text.slice(offset)];
  if (/^Comments must be separated/.test(message))
    return before + after.replace(/^.*/, (rest) => ' '.repeat(rest.length));
  const isFlow = /must be sufficiently indented/.test(message);
  if (!isFlow && !/^Missing closing .quote/.test(message)) return undefined;
  // A quoted text, a [list] or a {map} goes on further left than its key. The error lies at or before that line.
  const start = isFlow ? before.trimEnd().length : offset;
  const gap = /\n\s*(?=\S)/.exec(text.slice(start));
  if (!gap) return undefined;
  const [from, to] = [start + gap.index, start + gap.index + gap[0].length];
  if (/^(?:---|\.\.\.)\s/.test(text.slice(to, to + 4))) return undefined;
  if (!keepsOffsets) return text.slice(0, to) + INDENT + text.slice(to);
  // Joined lines would turn the rest into a comment.
  if (isFlow && /(?:^|\s)#/.test(text.slice(text.lastIndexOf('\n', from - 1) + 1, from))) return undefined;
  return text.slice(0, from) + ' '.repeat(to - from) + text.slice(to);
}
