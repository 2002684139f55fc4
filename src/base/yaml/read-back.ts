import { tryParseJson, type Json } from '../json.js';
import { limits } from '../limits.js';
import { resolvePlainScalar } from './scalars.js';
import { stringifyYaml } from './writer.js';

const MEMBER = /^("(?:[^"\\]|\\.)*"|[^"]\S*?):(?: (.*))?$/s;

/**
 * Reads text that `stringifyYaml` wrote, several times faster than a full parser; `undefined` for any other. It cannot
 * misread: the value counts only if writing it gives the very same text.
 */
export function readBack(text: string): Json | undefined {
  const lines = text.split('\n').slice(0, -1);
  let at = 0;
  const scalar = (written: string): Json =>
    /^(?:"|\[\]$|\{\}$)/.test(written) ? (tryParseJson(written) ?? null) : resolvePlainScalar(written, 'ocm');
  const hasMargin = (column: number): boolean => at < lines.length && lines[at]?.search(/\S/) === column;
  const isItem = (column: number): boolean => lines[at]?.startsWith('- ', column) ?? false;

  /** Starts at that column of the current line, which may have dashes before it. */
  const block = (column: number, depth: number): Json => {
    if (depth > limits.nestingDepth) {
      at = lines.length;
      return null;
    }
    if (isItem(column)) {
      const items: Json[] = [];
      do items.push(block(column + 2, depth + 1));
      while (hasMargin(column) && isItem(column));
      return items;
    }
    const members: [string, Json][] = [];
    do {
      const line = lines[at++]?.slice(column) ?? '';
      const [, key, value] = MEMBER.exec(line) ?? [];
      if (key === undefined) return scalar(line);
      const name = key.startsWith('"') ? scalar(key) : key;
      members.push([
        typeof name === 'string' ? name : '',
        value === undefined ? block(isItem(column) ? column : column + 2, depth + 1) : scalar(value),
      ]);
    } while (hasMargin(column) && !isItem(column));
    return Object.fromEntries(members);
  };

  const value = block(0, 0);
  return stringifyYaml(value, { sortKeys: true }) === text ? value : undefined;
}
