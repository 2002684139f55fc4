import { parseStatement } from './parser.js';
import { SyntaxProblem } from './scanner.js';
import type { Expression, Operand, Statement } from './tree.js';

/** What a string of a document is. `sources` are the expressions in it, with their brackets. */
export type Embedded =
  | { readonly kind: 'text'; readonly ignored?: SyntaxProblem }
  | { readonly kind: 'code'; readonly statement: Statement; readonly sources: readonly string[] }
  | { readonly kind: 'broken'; readonly problem: SyntaxProblem; readonly sources: readonly string[] };

interface Span {
  readonly start: number;
  readonly end: number;
}

function isWhole(text: string): boolean {
  return text.length >= 4 && text.startsWith('((') && text.endsWith('))');
}

export function readEmbedded(text: string): Embedded {
  if (!isWhole(text)) return interpolate(text);
  if (text[2] === '!') return { kind: 'text' };
  try {
    return { kind: 'code', statement: parseStatement(text.slice(0, -2), 2), sources: [text] };
  } catch (problem) {
    if (!(problem instanceof SyntaxProblem)) throw problem;
    const parts = spansIn(text).length > 1 ? interpolate(text) : undefined;
    return parts?.kind === 'code' ? parts : { kind: 'broken', problem, sources: [text] };
  }
}

/** `((! x ))` becomes `(( x ))`, unless it is data. */
export function unescape(text: string, isData: (source: string) => boolean): string {
  if (!text.includes('((!')) return text;
  if (isWhole(text) && text[2] === '!') return isData(text) ? text : `((${text.slice(3)}`;
  let [result, copied] = ['', 0];
  for (const { start, end } of spansIn(text)) {
    if (text[start + 2] !== '!' || isData(text.slice(start, end))) continue;
    result += text.slice(copied, start + 2);
    copied = start + 3;
  }
  return result + text.slice(copied);
}

function interpolate(text: string): Embedded {
  const spans = spansIn(text).filter(({ start }) => text[start + 2] !== '!');
  if (spans.length === 0) return { kind: 'text' };
  const rest: Operand[] = [];
  const add = (operand: Expression): number => rest.push({ at: operand.at, operator: 'concat', operand });
  let copied = 0;
  try {
    for (const { start, end } of spans) {
      const { markers, expression } = parseStatement(text.slice(0, end - 2), start + 2);
      if (!expression || markers.length > 0) throw new SyntaxProblem('a marker cannot stand inside text', start);
      add({ kind: 'literal', at: copied, value: text.slice(copied, start) });
      add(expression);
      copied = end;
    }
  } catch (problem) {
    if (problem instanceof SyntaxProblem) return { kind: 'text', ignored: problem };
    throw problem;
  }
  add({ kind: 'literal', at: copied, value: text.slice(copied) });
  const expression: Expression = { kind: 'operation', at: 0, first: { kind: 'literal', at: 0, value: '' }, rest };
  const sources = spans.map(({ start, end }) => text.slice(start, end));
  return { kind: 'code', statement: { markers: [], expression }, sources };
}

/** Each `(( … ))`. Of a longer run of opening brackets, the last two count. */
function spansIn(text: string): Span[] {
  const spans: Span[] = [];
  const opening = /\(\((?!\()/g;
  for (let found = opening.exec(text); found; found = opening.exec(text)) {
    const end = closingOf(text, opening.lastIndex);
    if (end === undefined) break;
    spans.push({ start: found.index, end });
    opening.lastIndex = end;
  }
  return spans;
}

function closingOf(text: string, start: number): number | undefined {
  let depth = 0;
  let isQuoted = false;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (character === '"') isQuoted = !isQuoted;
    else if (isQuoted) at += character === '\\' ? 1 : 0;
    else if (character === '(') depth++;
    else if (character === ')' && depth > 0) depth--;
    else if (character === ')' && text[at + 1] === ')') return at + 2;
  }
  return undefined;
}
