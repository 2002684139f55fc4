import Handlebars from 'handlebars';
import { InputError, messageOf } from '../../base/errors.js';
import { limitExceeded, limits } from '../../base/limits.js';
import type { SourceText } from '../../base/text/source-text.js';

/** The library's parser keeps the place of a syntax error only in its lexer. */
interface WithParser {
  readonly Parser: { readonly lexer: { readonly matched: string; readonly match: string } };
}

/** Where a block opens or closes. `{{^}}` is an "else". */
const BLOCK_EDGE = /\{\{~?(?:(?<opens>#|\^(?!\s*~?\}))|\/)/g;

export function parseHandlebars(source: SourceText): hbs.AST.Program {
  checkNesting(source);
  try {
    return Handlebars.parse(source.text);
  } catch (cause) {
    if (cause instanceof RangeError) throw cause;
    throw new InputError(
      { message: explain(messageOf(cause)), location: source.locate(offsetOf(cause, source)) },
      { cause },
    );
  }
}

/** The library's parser takes many seconds over a few thousand levels, so they are counted beforehand. */
function checkNesting(source: SourceText): void {
  let depth = 0;
  for (const { index, groups } of source.text.matchAll(BLOCK_EDGE)) {
    depth += groups?.opens ? 1 : -1;
    if (depth > limits.nestingDepth)
      throw limitExceeded(`blocks nest more than ${limits.nestingDepth} deep.`, source.locate(index));
  }
}

function offsetOf(error: unknown, { text }: SourceText): number {
  if (error instanceof Handlebars.Exception && typeof error.lineNumber === 'number') {
    return text.split('\n', error.lineNumber - 1).reduce((sum, line) => sum + line.length + 1, Number(error.column));
  }
  const { matched, match } = (Handlebars as unknown as WithParser).Parser.lexer;
  return Math.min(matched.length - match.length, text.trimEnd().length);
}

function explain(message: string): string {
  const [, opened, closed] = /^(.*) doesn't match (.*) - \d+:\d+$/s.exec(message) ?? [];
  if (opened !== undefined) return `{{#${opened}}} is closed by {{/${closed}}}. Write {{/${opened}}} there.`;
  if (message.endsWith("got 'EOF'")) return 'the file ends, but a "{{" or a block such as {{#if}} is still open.';
  if (message.endsWith("got 'OPEN_ENDBLOCK'")) return 'this closes a block, but none is open.';
  if (message.startsWith('Lexical error')) return 'a comment or raw block that starts here is never closed.';
  if (message.startsWith('Parse error')) return 'this is not valid Handlebars. A literal "{{" is written "\\{{".';
  return `this is not valid Handlebars: ${message.replace(/ - \d+:\d+$/, '')}.`;
}
