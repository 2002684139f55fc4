// The syntax of drone/envsubst 1.0.3, which the OCM CLI uses.
import { InputError } from '../../base/errors.js';
import { limitExceeded, limits } from '../../base/limits.js';
import type { SourceText } from '../../base/text/source-text.js';

export type Part = { readonly offset: number } & ({ readonly text: string; readonly bareName?: string } | Expansion);

export interface Expansion {
  readonly name: string;
  /** As written, such as `:-`, `##` or `/%`; `length` for `${#name}`; empty for a plain `${name}`. */
  readonly operator: string;
  readonly operands: readonly (readonly Part[])[];
}

const NAME = /[\p{L}\p{Nd}_]+/uy;
const OPERATOR = /:[-=?+]|[=:]|,,?|\^\^?|##?|%%?|\/[/#%]?/y;
const BARE_NAME = /\$(?!schema\b)[A-Za-z_]\w*/y;
const ESCAPE = /\$\$|\\[\\/]/y;

/** With `asV2`, `$NAME` is an expansion too, and a backslash is text like any other. */
export function parseSubst(source: SourceText, asV2 = false): Part[] {
  return new Parser(source, asV2).parts('', true);
}

class Parser {
  readonly #source: SourceText;
  readonly #asV2: boolean;
  #position = 0;
  #depth = 0;

  constructor(source: SourceText, asV2: boolean) {
    this.#asV2 = asV2;
    this.#source = source;
  }

  /** Text and expansions up to one of the `stops`. */
  parts(stops: string, takesEscapes: boolean): Part[] {
    const { text } = this.#source;
    const parts: Part[] = [];
    let start = this.#position;
    const endText = (end: number): void => {
      if (end > start) parts.push({ offset: start, text: text.slice(start, end) });
    };
    while (this.#position < text.length && !stops.includes(text.charAt(this.#position))) {
      const offset = this.#position;
      const character = text.charAt(offset);
      const mayEscape = character === '$' || (character === '\\' && !(this.#asV2 && this.#depth === 0));
      if (takesEscapes && mayEscape && this.#take(ESCAPE)) {
        endText(offset);
        start = offset + 1;
      } else if (character === '$' && text.charAt(offset + 1) === '{') {
        endText(offset);
        parts.push({ offset, ...this.#expansion() });
        start = this.#position;
      } else if (character === '$' && this.#depth === 0 && this.#take(BARE_NAME)) {
        endText(offset);
        start = this.#position;
        const name = text.slice(offset + 1, start);
        const isInComment = /^\s*#/.test(text.slice(text.lastIndexOf('\n', offset) + 1, offset).slice(0, 200));
        if (this.#asV2 && !isInComment) parts.push({ offset, name, operator: '', operands: [] });
        else parts.push({ offset, text: `$${name}`, bareName: isInComment ? undefined : name });
      } else {
        this.#position++;
      }
    }
    endText(this.#position);
    return parts;
  }

  #expansion(): Expansion {
    const start = this.#position;
    if (++this.#depth > limits.nestingDepth) {
      throw limitExceeded(`"\${" nests more than ${limits.nestingDepth} deep.`, this.#source.locate(start));
    }
    this.#position += 2;
    const isLength = this.#skip('#');
    const name = this.#take(NAME);
    if (name === undefined) this.#fail(start, 'a name must follow "${". Write "$${" for a literal "${".');
    const operator = isLength ? 'length' : (this.#take(OPERATOR) ?? '');
    const operands = this.#operands(operator, start);
    if (!this.#skip('}')) {
      const found = this.#source.text.charAt(this.#position);
      const cure = `A name has letters, digits and "_"; a default is written \${${name}:-value}; "$\${" gives a literal "\${".`;
      this.#fail(
        start,
        found === '' || found === '\n'
          ? `"\${${name}" is never closed with "}".`
          : `"${found}" cannot follow "\${${name}${isLength ? '' : operator}". ${cure}`,
      );
    }
    this.#depth--;
    return { name, operator, operands };
  }

  #operands(operator: string, start: number): Part[][] {
    if (operator === '' || operator === 'length' || /^[,^]/.test(operator)) return [];
    if (operator === ':') {
      const position = this.parts(':}', false);
      return this.#skip(':') ? [position, this.parts('}', false)] : [position];
    }
    if (!operator.startsWith('/')) return [this.parts('}', false)];
    const pattern = this.parts('/', true);
    if (!this.#skip('/'))
      this.#fail(start, 'a replacement needs its second slash: ${name/old/new}, or ${name/old/} to delete.');
    return [pattern, this.parts('}', true)];
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#position;
    const found = pattern.exec(this.#source.text)?.[0];
    this.#position += found?.length ?? 0;
    return found;
  }

  #skip(character: string): boolean {
    const isThere = this.#source.text.charAt(this.#position) === character;
    if (isThere) this.#position++;
    return isThere;
  }

  #fail(offset: number, message: string): never {
    throw new InputError({ message, location: this.#source.locate(offset) });
  }
}
