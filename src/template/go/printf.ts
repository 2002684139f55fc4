import { checkTextSize } from '../budget.js';
import { format, show } from './format.js';
import { integerOf, typeOf, type Value } from './values.js';

/** `%[flags][width][.precision]verb`. A number may be `*`, and `[n]` picks the argument for a `*` or the verb. */
const DIRECTIVE =
  /%(?<flags>[-+# 0]*)(?:(?:\[(?<widthAt>\d+)\])?(?<widthStar>\*)|(?<width>\d+))?(?<dot>\.(?!$)(?:(?:\[(?<precisionAt>\d+)\])?(?<precisionStar>\*)|(?<precision>\d+))?)?(?:\[(?<at>[^\]%]*)\])?(?<verb>.?)/gsu;
const LARGEST_WIDTH = 1_000_000;

/** Go's `fmt.Sprint`: a space goes between two operands if neither is a string. */
export function print(values: readonly Value[]): string {
  const isSpaced = (index: number): boolean =>
    index > 0 && typeof values[index] !== 'string' && typeof values[index - 1] !== 'string';
  return values.map((value, index) => (isSpaced(index) ? ' ' : '') + show(value)).join('');
}

/** Go's `fmt.Sprintf`, which remarks on a mistake in its output instead of failing. */
export function printf(layout: string, values: readonly Value[]): string {
  const operands = new Operands(values);
  let text = '';
  let end = 0;
  for (const match of layout.matchAll(DIRECTIVE)) {
    text += layout.slice(end, match.index) + expand(match.groups ?? {}, operands);
    end = match.index + match[0].length;
    checkTextSize(text.length);
  }
  const extra = operands.unused().map((value) => (value === null ? '<nil>' : `${typeOf(value)}=${show(value)}`));
  return text + layout.slice(end) + (extra.length > 0 ? `%!(EXTRA ${extra.join(', ')})` : '');
}

function expand(written: Partial<Record<string, string>>, operands: Operands): string {
  const { verb = '' } = written;
  let { flags = '' } = written;
  let remarks = '';
  let isIndexValid = operands.seek(written.widthAt);
  const width = written.widthStar ? operands.takeSize() : Number(written.width ?? 0);
  if (width === undefined) remarks += '%!(BADWIDTH)';
  else if (width < 0) flags += '-';

  isIndexValid = operands.seek(written.precisionAt) && isIndexValid;
  let precision = written.dot ? Number(written.precision ?? 0) : undefined;
  if (written.precisionStar) {
    precision = operands.takeSize();
    if (precision === undefined || precision < 0) [precision, remarks] = [undefined, `${remarks}%!(BADPREC)`];
  }

  isIndexValid = operands.seek(written.at) && isIndexValid;
  if (verb === '') return `${remarks}%!(NOVERB)`;
  if (verb === '%') return `${remarks}%`;
  if (!isIndexValid) return `${remarks}%!${verb}(BADINDEX)`;
  const value = operands.take();
  if (value === undefined) return `${remarks}%!${verb}(MISSING)`;
  checkTextSize(Math.max(width ?? 0, precision ?? 0));
  // With %v, "+" asks for the names of a struct's fields, not for a sign.
  if (verb === 'v') flags = flags.replaceAll('+', '');
  return remarks + format(value, { verb, flags, width: Math.abs(width ?? 0), precision });
}

class Operands {
  readonly #values: readonly Value[];
  #next = 0;
  #isReordered = false;

  constructor(values: readonly Value[]) {
    this.#values = values;
  }

  /** Goes to the operand that an `[n]` names. False if there is no such one. */
  seek(position: string | undefined): boolean {
    if (position === undefined) return true;
    this.#isReordered = true;
    const isValid = /^\d+$/.test(position) && Number(position) >= 1 && Number(position) <= this.#values.length;
    if (isValid) this.#next = Number(position) - 1;
    return isValid;
  }

  take(): Value | undefined {
    return this.#values[this.#next++];
  }

  takeSize(): number | undefined {
    const size = Number(integerOf(this.take() ?? null));
    return Math.abs(size) <= LARGEST_WIDTH ? size : undefined;
  }

  unused(): Value[] {
    return this.#isReordered ? [] : this.#values.slice(this.#next);
  }
}
