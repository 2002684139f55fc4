import { Numeral, compareText } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import { formatBytes } from '../../base/text/units.js';
import { show } from '../go/format.js';
import { exactInteger, fitsInt64 } from '../go/literals.js';
import { Failure, type Place } from './failure.js';
import type { Eval } from './trampoline.js';

/** A `bigint` is an integer and a `number` a float. A `Numeral` is either, with the spelling that it came in. */
export type Value = null | boolean | string | bigint | number | Numeral | MapValue | ListValue | Code;

/** `undefined` is spiff's `~~`: the field or entry is left out. */
export type Outcome = Value | undefined;

export const Flag = {
  temporary: 1,
  local: 2,
  inject: 4,
  state: 8,
  default: 16,
  dynamic: 32,
  /** A field of a `&default` map. */
  implied: 64,
} as const;

/** One node of a document, evaluated when it is first needed. */
export class Cell {
  state: 'waiting' | 'running' | 'done' = 'done';
  value: Outcome;
  failure: Failure | undefined;
  flags: number;
  readonly place: Place | undefined;
  compute: ((cell: Cell) => Eval<Outcome>) | undefined;
  /** What a `&dynamic` node was made from. */
  template: Code | undefined;
  /** It stands in a template like this, and is not the result of anything. */
  isWritten = false;

  constructor(value: Outcome, place?: Place, flags = 0) {
    this.value = value;
    this.place = place;
    this.flags = flags;
  }

  static lazy(place: Place | undefined, compute: (cell: Cell) => Eval<Outcome>): Cell {
    const cell = new Cell(undefined, place);
    cell.state = 'waiting';
    cell.compute = compute;
    return cell;
  }
}

/** A lambda or a template. */
export abstract class Code {
  abstract readonly type: 'lambda' | 'template';
  /** What stands for it in the output. */
  abstract readonly written: Value;
}

/** What a value holds that must be looked at when it becomes part of a document. */
export const Trait = { code: 1, tag: 2 } as const;

export function traitsOf(value: Outcome): number {
  if (value instanceof Container) return value.traits;
  if (typeof value !== 'string' || !value.includes('((')) return 0;
  return value.includes('&tag:') || value.includes('tagdef') ? Trait.code | Trait.tag : Trait.code;
}

const WEIGHT_OF_A_NODE = 8;

/** Roughly the bytes of a value once it is written out, however much of it is shared in memory. */
export function weightOf(value: Outcome): number {
  if (value instanceof Container) return value.weight;
  return WEIGHT_OF_A_NODE + (typeof value === 'string' ? value.length : 0);
}

export function checkWeight(weight: number): void {
  if (weight <= limits.documentBytes) return;
  throw new Failure(`a value grows beyond ${formatBytes(limits.documentBytes)}`, 'LIMIT_EXCEEDED');
}

export function checkCount(nodes: number): void {
  checkWeight(nodes * WEIGHT_OF_A_NODE);
}

export abstract class Container {
  /** Every cell in it, at any depth, has its value. Only then do the figures below hold. */
  isComplete = false;
  weight = WEIGHT_OF_A_NODE;
  depth = 1;
  traits = 0;

  /** Data that is never evaluated again, whatever it looks like. */
  asData(): this {
    this.traits = 0;
    return this;
  }

  protected include({ value }: Cell): void {
    this.weight += weightOf(value);
    this.traits |= traitsOf(value);
    if (value instanceof Container) this.depth = Math.max(this.depth, value.depth + 1);
  }

  protected close(): this {
    checkWeight(this.weight);
    if (this.depth > limits.nestingDepth) {
      throw new Failure(`values nest more than ${limits.nestingDepth} levels deep`, 'LIMIT_EXCEEDED');
    }
    this.isComplete = true;
    return this;
  }
}

export class MapValue extends Container {
  #cells: Map<string, Cell>;
  /** While this is set, `#cells` holds only what lies over that map. */
  #under: { readonly map: MapValue; readonly onCopy: (count: number) => void } | undefined;

  constructor(cells = new Map<string, Cell>()) {
    super();
    this.#cells = cells;
  }

  get cells(): Map<string, Cell> {
    if (!this.#under) return this.#cells;
    const layers = [this.#cells];
    for (let under: MapValue | undefined = this.#under.map; under; under = under.#under?.map) layers.push(under.#cells);
    const merged = new Map(layers.pop());
    for (const layer of layers.reverse()) for (const [key, cell] of layer) merged.set(key, cell);
    this.#under.onCopy(layers.reduce((count, layer) => count + layer.size + 1, merged.size));
    [this.#cells, this.#under] = [merged, undefined];
    return merged;
  }

  /** Joins complete maps. The copy is put off until it is looked into, so that growing a map in a loop takes linear time. */
  concat(other: MapValue, onCopy: (count: number) => void): MapValue {
    const joined = new MapValue(other.cells);
    joined.#under = { map: this, onCopy };
    joined.weight = this.weight + other.weight;
    joined.depth = Math.max(this.depth, other.depth);
    joined.traits = this.traits | other.traits;
    // Fields that were overridden are counted twice, so a map that seems too large is measured again.
    return joined.weight > limits.documentBytes ? new MapValue(joined.cells).seal() : joined.close();
  }

  /** To be called once all cells have their values. */
  seal(): this {
    for (const [key, cell] of this.cells) {
      if (cell.value === undefined) this.cells.delete(key);
      else this.include(cell);
      this.weight += key.length;
      if (key.startsWith('<<') || key.startsWith('key:')) this.traits |= Trait.code;
    }
    return this.close();
  }

  get(key: string): Outcome {
    return this.cells.get(key)?.value;
  }

  sorted(): [string, Cell][] {
    return [...this.cells].sort(([a], [b]) => compareText(a, b));
  }
}

/** How far a list has been searched for entries by one of their fields. */
export interface NameIndex {
  readonly unread: Iterator<Cell, undefined>;
  readonly found: Map<string, Cell>;
  /** Entries whose name was being worked out when they were read. */
  readonly unsure: Set<Cell>;
}

export class ListValue extends Container {
  cells: readonly Cell[];
  /** The field that names an entry, if it is not `name`. */
  key: string | undefined;
  /** The leading cells that are known not to be `~~`. */
  checked = 0;
  indexes: Map<string, NameIndex> | undefined;

  constructor(cells: readonly Cell[] = []) {
    super();
    this.cells = cells;
  }

  /** To be called once all cells have their values. */
  seal(): this {
    this.cells = this.cells.filter((cell) => cell.value !== undefined);
    for (const cell of this.cells) this.include(cell);
    return this.close();
  }

  /** Joins complete lists without measuring their entries again. */
  concat(other: ListValue): ListValue {
    checkWeight(this.weight + other.weight);
    const joined = new ListValue(this.cells.concat(other.cells));
    joined.weight = this.weight + other.weight - WEIGHT_OF_A_NODE;
    joined.depth = Math.max(this.depth, other.depth);
    joined.traits = this.traits | other.traits;
    joined.key = this.key ?? other.key;
    return joined.close();
  }

  values(): Value[] {
    return this.cells.map((cell) => cell.value ?? null);
  }
}

export function listOf(values: readonly Outcome[]): ListValue {
  return new ListValue(values.map((value) => new Cell(value))).seal();
}

export function mapOf(entries: Iterable<readonly [string, Outcome]>): MapValue {
  const map = new MapValue();
  for (const [key, value] of entries) map.cells.set(key, new Cell(value));
  return map.seal();
}

/** The value without its spelling. */
export function plain(value: Outcome): Exclude<Outcome, Numeral> {
  if (!(value instanceof Numeral)) return value;
  const isInteger = /^[-+]?(?:[\d_]+|0[box].+)$/i.test(value.text);
  return isInteger && fitsInt64(exactInteger(value)) ? exactInteger(value) : value.value;
}

export function typeOf(outcome: Outcome): string {
  const value = plain(outcome);
  if (value === undefined) return 'undef';
  if (value === null) return 'nil';
  if (value instanceof Code) return value.type;
  if (typeof value === 'object') return value instanceof MapValue ? 'map' : 'list';
  if (typeof value === 'bigint') return 'int';
  return typeof value === 'number' ? 'float' : typeof value === 'boolean' ? 'bool' : 'string';
}

/** `an int`, for messages. */
export function describe(value: Outcome): string {
  const type = typeOf(value);
  return type === 'nil' || type === 'undef' ? 'nil' : `${type === 'int' ? 'an' : 'a'} ${type}`;
}

export function isTrue(outcome: Outcome): boolean {
  const value = plain(outcome);
  if (value instanceof MapValue) return value.cells.size > 0;
  if (value instanceof ListValue) return value.cells.length > 0;
  return typeof value === 'number' || Boolean(value);
}

/** A string, number or boolean as text. */
export function textOf(value: Outcome): string | undefined {
  if (typeof value === 'number') return show(value);
  if (value instanceof Numeral) return value.text;
  return typeof value === 'object' || value === undefined ? undefined : String(value);
}

export function parseInteger(text: string): bigint | undefined {
  if (!/^[-+]?\d{1,30}$/.test(text)) return undefined;
  const integer = BigInt(text);
  return fitsInt64(integer) ? integer : undefined;
}

export function parseBoolean(text: string): boolean | undefined {
  if (/^(?:1|t|T|true|True|TRUE)$/.test(text)) return true;
  return /^(?:0|f|F|false|False|FALSE)$/.test(text) ? false : undefined;
}
