import type { Location } from '../base/errors.js';
import { Numeral, stableJson, type Json } from '../base/json.js';
import { limitExceeded, limits } from '../base/limits.js';
import { lastAtOrBefore, SourceText } from '../base/text/source-text.js';
import { formatBytes } from '../base/text/units.js';

/** One entry in each list for every piece of the output. Lists of numbers stay small with millions of pieces. */
interface Pieces {
  readonly starts: number[];
  readonly templateOffsets: number[];
  readonly areCopies: boolean[];
}

/** Null is empty, and a list or map is JSON. */
export function valueAsText(value: Json): string {
  if (value === null) return '';
  return typeof value !== 'object' || value instanceof Numeral ? String(value) : stableJson(value);
}

/** Collects a template's output, and remembers which part of the template each piece came from. */
export class Output {
  readonly #template: SourceText;
  readonly #texts: string[] = [];
  readonly #pieces: Pieces = { starts: [], templateOffsets: [], areCopies: [] };
  #length = 0;

  constructor(template: SourceText) {
    this.#template = template;
  }

  /** `isCopy`: the text stands at that offset letter for letter, rather than being the value of an expression there. */
  add(text: string, templateOffset: number, isCopy: boolean): void {
    if (text === '') return;
    this.#pieces.starts.push(this.#length);
    this.#pieces.templateOffsets.push(templateOffset);
    this.#pieces.areCopies.push(isCopy);
    this.#texts.push(text);
    this.#length += text.length;
    if (this.#length > limits.documentBytes) {
      throw limitExceeded(
        `the template yields more than ${formatBytes(limits.documentBytes)}.`,
        this.#template.locate(templateOffset),
      );
    }
  }

  finish(): SourceText {
    return new RenderedText(this.#template, this.#texts.join(''), this.#pieces);
  }
}

class RenderedText extends SourceText {
  readonly #template: SourceText;
  readonly #pieces: Pieces;

  constructor(template: SourceText, text: string, pieces: Pieces) {
    super(template.file, text);
    this.#template = template;
    this.#pieces = pieces;
  }

  override locate(offset: number): Location {
    const { starts, templateOffsets, areCopies } = this.#pieces;
    const piece = lastAtOrBefore(starts, offset);
    const within = areCopies[piece] ? offset - (starts[piece] ?? 0) : 0;
    return this.#template.locate((templateOffsets[piece] ?? 0) + within);
  }
}
