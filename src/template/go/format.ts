// One value under one of printf's verbs.
import { Numeral } from '../../base/json.js';
import { checkTextSize } from '../budget.js';
import { bytesOf, hex } from './bytes.js';
import { formatMagnitude } from './floats.js';
import { isCodePoint, isPrintable, quote } from './literals.js';
import { integerOf, SizedInteger, sortedEntries, Struct, typeOf, type Dict, type Value } from './values.js';

interface Directive {
  readonly verb: string;
  /** Any of `+`, `-`, `#`, `0` and the space. */
  readonly flags: string;
  readonly width?: number;
  readonly precision?: number;
}

const PLAIN: Directive = { verb: 'v', flags: '' };
const RADIX: Readonly<Record<string, number>> = { v: 10, d: 10, b: 2, o: 8, O: 8, x: 16, X: 16 };

/** What `%v` gives. */
export function show(value: Value): string {
  return typeof value === 'string' ? value : format(value, PLAIN);
}

/** A verb that does not suit the value gives Go's remark, such as `%!d(string=a)`. */
export function format(value: Value, directive: Directive): string {
  const { verb } = directive;
  if (verb === 'T') return formatText(typeOf(value), { ...directive, verb: 's' }) ?? '';
  if (value === null) return verb === 'v' ? pad('<nil>', directive) : `%!${verb}(<nil>)`;
  if (Array.isArray(value) || value instanceof Map) return formatCollection(value, directive);
  return formatScalar(value, directive) ?? `%!${verb}(${typeOf(value)}=${format(value, { ...directive, verb: 'v' })})`;
}

function formatScalar(value: Exclude<Value, null | Value[] | Dict>, directive: Directive): string | undefined {
  if (typeof value === 'string' || value instanceof Struct) return formatText(value.toString(), directive);
  if (typeof value === 'boolean') return 'tv'.includes(directive.verb) ? pad(String(value), directive) : undefined;
  if (typeof value === 'number') return formatFloat(value, directive);
  if (value instanceof Numeral) return formatNumeral(value, directive);
  if (value instanceof SizedInteger && value.type !== 'int64' && isGoSyntax(directive)) {
    return formatInteger(value.value, { ...directive, verb: 'x' });
  }
  return formatInteger(typeof value === 'bigint' ? value : value.value, directive);
}

function isGoSyntax({ verb, flags }: Directive): boolean {
  return verb === 'v' && flags.includes('#');
}

function formatCollection(collection: Value[] | Dict, directive: Directive): string {
  const asSource = isGoSyntax(directive);
  let length = 0;
  const part = (item: Value): string => {
    const text = item === null ? (asSource ? 'interface {}(nil)' : '<nil>') : format(item, directive);
    checkTextSize((length += text.length));
    return text;
  };
  const parts = Array.isArray(collection)
    ? collection.map(part)
    : sortedEntries(collection).map(([key, item]) => `${part(key)}:${part(item)}`);
  if (asSource) return `${typeOf(collection)}{${parts.join(', ')}}`;
  return `${Array.isArray(collection) ? '' : 'map'}[${parts.join(' ')}]`;
}

function pad(text: string, { flags, width }: Directive, filler = flags.includes('0') ? '0' : ' '): string {
  if (!width) return text;
  const missing = Math.max(0, width - Array.from(text).length);
  return flags.includes('-') ? text + ' '.repeat(missing) : filler.repeat(missing) + text;
}

function signOf(isNegative: boolean, { flags }: Directive): string {
  return isNegative ? '-' : flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '';
}

/** How many places are to be filled with zeros, which go behind the sign. */
function zeroWidth(sign: string, { flags, width = 0 }: Directive): number {
  return flags.includes('0') && !flags.includes('-') ? width - sign.length : 0;
}

function formatText(whole: string, directive: Directive): string | undefined {
  const { verb, flags, precision } = directive;
  if (verb === 'x' || verb === 'X') {
    const prefix = flags.includes('#') && whole !== '' ? '0x' : '';
    const digits = bytesOf(whole).subarray(0, precision).toString('hex');
    const text = prefix + (flags.includes(' ') ? digits.replace(/..(?!$)/g, `$& ${prefix}`) : digits);
    return pad(verb === 'X' ? text.toUpperCase() : text, directive);
  }
  const text = precision === undefined ? whole : Array.from(whole).slice(0, precision).join('');
  if (isGoSyntax(directive)) return pad(quote(text), directive);
  if (verb === 's' || verb === 'v') return pad(text, directive);
  if (verb !== 'q') return undefined;
  const isRaw = flags.includes('#') && !/[`\ufeff\p{Cs}\x7f]|[^\t -\u{10ffff}]/u.test(text);
  return pad(isRaw ? `\`${text}\`` : quote(text, '"', flags.includes('+')), directive);
}

function formatInteger(value: bigint, directive: Directive): string | undefined {
  const { verb, flags, precision } = directive;
  const radix = RADIX[verb];
  if (radix === undefined) return formatCharacter(value, directive);
  if (value === 0n && precision === 0) return pad('', directive, ' ');
  const sign = signOf(value < 0n, directive);
  let digits = (value < 0n ? -value : value).toString(radix).padStart(precision ?? zeroWidth(sign, directive), '0');
  if (flags.includes('#') && radix !== 10) {
    digits = (radix === 2 ? '0b' : radix === 16 ? '0x' : digits.startsWith('0') ? '' : '0') + digits;
  }
  return pad(sign + (verb === 'O' ? '0o' : '') + (verb === 'X' ? digits.toUpperCase() : digits), directive, ' ');
}

function formatCharacter(code: bigint, directive: Directive): string | undefined {
  const { verb, flags, precision = 0 } = directive;
  const isValid = isCodePoint(Number(code));
  const character = isValid ? String.fromCodePoint(Number(code)) : '\ufffd';
  if (verb === 'c') return pad(character, directive);
  if (verb === 'q') return pad(quote(character, "'", flags.includes('+')), directive);
  if (verb !== 'U') return undefined;
  const sample = flags.includes('#') && isValid && isPrintable(character) ? ` '${character}'` : '';
  return pad(`U+${hex(BigInt.asUintN(64, code), Math.max(4, precision)).toUpperCase()}${sample}`, directive, ' ');
}

function formatFloat(value: number, directive: Directive): string | undefined {
  const { verb, flags, precision } = directive;
  if (!'vbeEfFgGxX'.includes(verb)) return undefined;
  const sign = signOf(value < 0 || Object.is(value, -0), directive);
  if (!Number.isFinite(value)) return pad(Number.isNaN(value) ? `${sign}NaN` : `${sign || '+'}Inf`, directive, ' ');
  const style = verb === 'v' ? 'g' : verb.toLowerCase();
  const text = formatMagnitude(Math.abs(value), style, precision, flags.includes('#') && verb !== 'v');
  const digits = ('EGX'.includes(verb) ? text.toUpperCase() : text).padStart(zeroWidth(sign, directive), '0');
  return pad(sign + digits, directive, ' ');
}

/** A number from the data is whatever the verb needs: its spelling, an integer or a float. */
function formatNumeral(numeral: Numeral, directive: Directive): string | undefined {
  const { verb, precision } = directive;
  if (verb === 's' || verb === 'q') return formatText(numeral.text, directive);
  if (verb === 'v' && precision === undefined) {
    const sign = signOf(numeral.text.startsWith('-'), directive);
    return pad(sign + numeral.text.replace(/^-/, '').padStart(zeroWidth(sign, directive), '0'), directive, ' ');
  }
  const integer = verb === 'v' ? undefined : integerOf(numeral);
  return (
    (integer === undefined ? undefined : formatInteger(integer, directive)) ?? formatFloat(numeral.value, directive)
  );
}
