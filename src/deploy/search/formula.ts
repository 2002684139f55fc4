// How a rendered name is made of knobs, read off a rendering with a marker before each, and how to make another.
import { withoutVersion } from '../image-name.js';
import type { Knob, Settings } from './knobs.js';

/** A knob gives `covered` to the name. `rest` is the end of its value, such as a tag, which has to stay. */
interface Piece {
  readonly knob?: Knob;
  readonly covered: string;
  readonly rest: string;
}

export type Formula = readonly Piece[];

const MARKER = /zq(\d+)qz/;

export function marked(index: number, value: string): string {
  return `zq${index}qz${value}`;
}

export function knobsShownIn(probed: string, knobs: readonly Knob[]): Knob[] {
  return probed.split(MARKER).flatMap((index, at) => (at % 2 === 1 ? (knobs[Number(index)] ?? []) : []));
}

/** `current` is the name without markers. */
export function readFormula(probed: string, current: string, knobs: readonly Knob[]): Formula {
  const name = withoutVersion(probed);
  const [start = '', ...others] = name.split(MARKER);
  // A knob that replaces the whole image has to bring the tag along.
  const lostVersion = name === probed ? current.slice(withoutVersion(current).length) : '';
  const pieces: Piece[] = [{ covered: start, rest: '' }];
  for (let at = 0; at < others.length; at += 2) {
    const [knob, text = ''] = [knobs[Number(others[at])], others[at + 1]];
    const value = knob?.value ?? '';
    let length = 0;
    while (length < value.length && value[length] === text[length]) length++;
    const isLast = at + 2 === others.length && length === text.length;
    pieces.push({ knob, covered: text.slice(0, length), rest: value.slice(length) || (isLast ? lostVersion : '') });
    pieces.push({ covered: text.slice(length), rest: '' });
  }
  return pieces.filter(({ knob, covered }) => knob ?? covered);
}

/** Every way to set the knobs that are not frozen so that the pieces spell `wanted`. */
export function solve(formula: Formula, wanted: string, frozen: ReadonlySet<Knob>): Settings[] {
  const [piece, ...others] = formula;
  if (!piece) return wanted === '' ? [new Map()] : [];
  const { knob, covered, rest } = piece;
  if (!knob || frozen.has(knob))
    return wanted.startsWith(covered) && (!knob || covered) ? solve(others, wanted.slice(covered.length), frozen) : [];
  const ends = Array.from(wanted, (_character, at) => at + 1).filter(
    (end) => end === wanted.length || isJoint(wanted, end, covered) || wanted.slice(0, end) === covered,
  );
  return ends.flatMap((end) =>
    solve(others, wanted.slice(end), frozen).flatMap((settings) => {
      const value = wanted.slice(0, end) + rest;
      return (settings.get(knob) ?? value) === value ? [new Map([[knob, value], ...settings])] : [];
    }),
  );
}

/** A value ends before a separator, or after one if it did so before. */
function isJoint(name: string, end: number, covered: string): boolean {
  return /[/-]$/.test(covered) ? name[end - 1] === covered.at(-1) : /[/-]/.test(name[end] ?? '');
}
