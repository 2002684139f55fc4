import { InputError, type Location, type Problem } from '../base/errors.js';
import { Numeral, mapScalars, type Json, type JsonPath } from '../base/json.js';
import { unlocated, type Located } from '../base/yaml.js';
import { Expression, type ExpressionReference, type Scope } from './expression.js';

type Segment = string | Expression;

/** An expression ends at the first `}}` outside a quoted string. */
const EXPRESSION = /\$\{\{((?:'[^']*'|[^'}]|\}(?!\}))*)(\}\})?/g;

/** A part of the pipeline file whose texts may hold `${{ }}`. */
export class DynamicValue {
  readonly expressions: Expression[] = [];
  #written: Located;
  readonly #segments = new Map<string, Segment[]>();

  /** Mistakes are added to `problems`; a value with one counts as not yet known. */
  constructor(written: Located, problems: Problem[]) {
    this.#written = written;
    mapScalars(written.value, (scalar, path) => {
      if (typeof scalar !== 'string' || !scalar.includes('${{')) return scalar;
      let segments: Segment[] = [];
      try {
        segments = split(scalar, written.locate(path));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        problems.push(...error.problems);
      }
      this.#segments.set(JSON.stringify(path), segments);
      this.expressions.push(...segments.filter((segment) => typeof segment !== 'string'));
      return scalar;
    });
  }

  /** A value in which `${{ }}` means nothing. */
  static literal(value: Json): DynamicValue {
    const literal = new DynamicValue(unlocated(null), []);
    literal.#written = unlocated(value);
    return literal;
  }

  get references(): ExpressionReference[] {
    return this.expressions.flatMap(({ references }) => references);
  }

  evaluate(scope: Scope): Located {
    return this.evaluateKnown(scope, () => true).located;
  }

  /** Evaluates what can be known already; the rest is null, and its paths are listed. */
  evaluateKnown(
    scope: Scope,
    isKnown: (reference: ExpressionReference) => boolean,
  ): { located: Located; unknown: JsonPath[] } {
    const unknown: JsonPath[] = [];
    const value = mapScalars(this.#written.value, (scalar, path) => {
      // A number that would lose its spelling, such as the version 1.10, is text.
      if (scalar instanceof Numeral) return scalar.text;
      const segments = this.#segments.get(JSON.stringify(path));
      if (!segments) return scalar;
      if (
        segments.length > 0 &&
        segments.every((segment) => typeof segment === 'string' || segment.references.every(isKnown))
      )
        return join(segments, scope);
      unknown.push(path);
      return null;
    });
    return { located: { value, locate: (path, part) => this.#written.locate(path, part) }, unknown };
  }
}

/** Points at the expression itself where it stands on the value's first line. */
export function narrowed(location: Location | undefined, text: string): Location | undefined {
  const index = location?.excerpt?.indexOf(text, location.column - 1) ?? -1;
  return location && index >= 0 ? { ...location, column: index + 1 } : location;
}

export function split(text: string, location: Location | undefined, options?: { isCondition: boolean }): Segment[] {
  const segments: Segment[] = [];
  let end = 0;
  for (const { 0: whole, 1: inner = '', 2: closing, index } of text.matchAll(EXPRESSION)) {
    const place = narrowed(location, whole);
    if (!closing)
      throw new InputError({ message: 'this "${{" is never closed: add "}}", or close its quote.', location: place });
    segments.push(text.slice(end, index), new Expression(inner, place, options));
    end = index + whole.length;
  }
  segments.push(text.slice(end));
  const isOneExpression =
    segments.length === 3 && segments.every((segment) => typeof segment !== 'string' || segment.trim() === '');
  return isOneExpression ? segments.slice(1, 2) : segments;
}

function join(segments: readonly Segment[], scope: Scope): Json {
  const [only] = segments;
  if (segments.length === 1 && only instanceof Expression) return only.evaluate(scope);
  const texts = segments.map((segment) => {
    if (typeof segment === 'string') return segment;
    const value = segment.evaluate(scope);
    if (typeof value !== 'object' || value === null) return String(value ?? '');
    throw new InputError({
      message: 'this is a list or a map, which cannot stand inside text. Use join() or toJSON().',
      location: segment.location,
    });
  });
  return texts.join('');
}
