import { InputError, type Location, type Problem } from '../../base/errors.js';
import { Numeral, mapScalars, type Json, type JsonPath } from '../../base/json.js';
import { partOf, unlocated, type Located } from '../../base/yaml/reader.js';
import { Expression, type ContextName, type ExpressionReference, type Piece, type Scope } from './expression.js';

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

  /** The paths of the texts that are written at or below a path. */
  textsAt(start: JsonPath): JsonPath[] {
    const paths: JsonPath[] = [];
    mapScalars(partOf(this.#written, start).value, (scalar, path) => {
      if (typeof scalar === 'string') paths.push([...start, ...path]);
      return scalar;
    });
    return paths;
  }

  expressionsAt(start: JsonPath): Expression[] {
    return this.textsAt(start).flatMap((path) =>
      this.#segmentsAt(path).filter((segment) => typeof segment !== 'string'),
    );
  }

  /** If the text at a path is nothing but one reference to this context. */
  soleReferenceAt(path: JsonPath, context: ContextName): ExpressionReference | undefined {
    const [only, ...more] = this.#segmentsAt(path);
    const reference = more.length === 0 && only instanceof Expression && only.isPlainReference && only.references[0];
    return reference && reference.context === context ? reference : undefined;
  }

  /** The text at a path, up to its first expression that is not known yet. */
  knownStart(path: JsonPath, scope: Scope, isKnown: (reference: ExpressionReference) => boolean): string {
    const segments = this.#segmentsAt(path);
    const end = segments.findIndex((segment) => typeof segment !== 'string' && !segment.references.every(isKnown));
    return joinAsText(segments.slice(0, end < 0 ? undefined : end), scope);
  }

  #segmentsAt(path: JsonPath): Segment[] {
    return this.#segments.get(JSON.stringify(path)) ?? [];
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
  if (segments.length > 1 || !(only instanceof Expression)) return joinAsText(segments, scope);
  const value = only.evaluate(scope);
  if (typeof value === 'string') scope.gaps?.note(only.piecesOf(value, scope));
  return value;
}

function joinAsText(segments: readonly Segment[], scope: Scope): string {
  const pieces = segments.flatMap((segment): Piece[] => {
    if (typeof segment === 'string') return [{ text: segment }];
    const value = segment.evaluate(scope);
    if (typeof value !== 'object' || value === null) return segment.piecesOf(String(value ?? ''), scope);
    throw new InputError({
      message: 'this is a list or a map, which cannot stand inside text. Use join() or toJSON().',
      location: segment.location,
    });
  });
  scope.gaps?.note(pieces);
  return pieces.map(({ text }) => text).join('');
}
