import { Numeral } from './json.js';

/**
 * How unquoted values are typed.
 * - `core`: YAML 1.2, as in a GitHub workflow.
 * - `ocm`: as the OCM CLIs read them: `yes` and `no` are booleans, `010` is octal, `1_000` is a number.
 * - `spiff`: the same, but `<<` is a key of spiff's own unless its value is made of aliases.
 */
export type YamlDialect = 'core' | 'ocm' | 'spiff';

const CORE_NUMBER = /^(?:[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|0o[0-7]+|0x[\da-fA-F]+)$/;
const PREFIXED_INTEGER = /^([-+]?)(0[oO]?[0-7]+|0[xX][\da-fA-F]+|0[bB][01]+)$/;
const TRUE_WORD = /^(?:y|Y|yes|Yes|YES|on|On|ON)$/;
const FALSE_WORD = /^(?:n|N|no|No|NO|off|Off|OFF)$/;

/** Dates, and `.inf` and `.nan`, which JSON cannot hold, stay text. */
export function resolvePlainScalar(text: string, dialect: YamlDialect): null | boolean | number | Numeral | string {
  if (/^(?:~|null|Null|NULL|)$/.test(text)) return null;
  if (/^(?:true|True|TRUE)$/.test(text)) return true;
  if (/^(?:false|False|FALSE)$/.test(text)) return false;
  if (dialect !== 'core' && isBooleanWord(text)) return TRUE_WORD.test(text);
  const value = numberOf(text, dialect);
  if (!Number.isFinite(value)) return text;
  return String(value) === text && Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : new Numeral(text, value);
}

/** A word that is a boolean to the OCM CLIs and text to most people. */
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
