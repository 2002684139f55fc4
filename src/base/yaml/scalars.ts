import { Numeral } from '../json.js';

/**
 * How unquoted values are typed.
 * - `core`: YAML 1.2, as in a GitHub workflow.
 * - `ocm`: as the OCM CLIs mostly read them: `yes` and `no` are booleans, `010` is octal, `1_000` is a number.
 * - `legacy`: as the legacy CLI reads a constructor: `yes` and `no` are text, and a date becomes a full time.
 * - `spiff`: like `ocm`, but `<<` is a key of spiff's own unless its value is made of aliases.
 */
export type YamlDialect = 'core' | 'ocm' | 'legacy' | 'spiff';

const CORE_NUMBER = /^(?:[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|0o[0-7]+|0x[\da-fA-F]+)$/;
const PREFIXED_INTEGER = /^([-+]?)(0[oO]?[0-7]+|0[xX][\da-fA-F]+|0[bB][01]+)$/;
const TIME =
  /^(\d{4})-(\d\d?)-(\d\d?)(?:(?:[Tt](?=.*[Z+-])| (?!.*[Z+-]))(\d\d?):(\d\d?):(\d\d?)(\.\d{1,9})?(Z|[-+]\d\d:\d\d)?)?$/;
const TRUE_WORD = /^(?:y|Y|yes|Yes|YES|on|On|ON)$/;
const FALSE_WORD = /^(?:n|N|no|No|NO|off|Off|OFF)$/;

/** Dates, and `.inf` and `.nan`, which JSON cannot hold, stay text. */
export function resolvePlainScalar(text: string, dialect: YamlDialect): null | boolean | number | Numeral | string {
  if (/^(?:~|null|Null|NULL|)$/.test(text)) return null;
  if (/^(?:true|True|TRUE)$/.test(text)) return true;
  if (/^(?:false|False|FALSE)$/.test(text)) return false;
  if (hasBooleanWords(dialect) && isBooleanWord(text)) return TRUE_WORD.test(text);
  if (dialect === 'legacy' && TIME.test(text)) return fullTime(text);
  const value = numberOf(text, dialect);
  if (!Number.isFinite(value)) return text;
  return String(value) === text && Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : new Numeral(text, value);
}

export function hasBooleanWords(dialect: YamlDialect): boolean {
  return dialect === 'ocm' || dialect === 'spiff';
}

/** As Go writes RFC 3339. A day that does not exist stays text. */
function fullTime(text: string): string {
  const [, year = '', ...parts] = TIME.exec(text) ?? [];
  const [month, day, hour, minute, second] = parts.slice(0, 5).map((part = '0') => part.padStart(2, '0'));
  const [fraction = '', zone = 'Z'] = parts.slice(5);
  const time = `${year}-${month}-${day}T${hour}:${minute}:${second}`;
  if (!new Date(`${time}Z`).toJSON()?.startsWith(time)) return text;
  return time + fraction.replace(/\.?0*$/, '') + zone.replace(/[-+]00:00/, 'Z');
}

/** A word that is a boolean in YAML 1.1 and text to most people. */
export function isBooleanWord(text: string): boolean {
  return TRUE_WORD.test(text) || FALSE_WORD.test(text);
}

function numberOf(text: string, dialect: YamlDialect): number {
  if (dialect === 'core') return CORE_NUMBER.test(text) ? Number(text) : NaN;
  if (!/^[-+.\d]/.test(text)) return NaN;
  const digits = text.replaceAll('_', '');
  const [, sign, magnitude] = PREFIXED_INTEGER.exec(digits) ?? [];
  if (magnitude) return (sign === '-' ? -1 : 1) * Number(magnitude.replace(/^0(?=\d)/, '0o'));
  return CORE_NUMBER.test(digits) ? Number(digits) : NaN;
}
