import { formatPath } from '../../base/json.js';
import { Failure, isRecoverable, pathOf } from './failure.js';
import { bounce, type Eval } from './trampoline.js';
import { Container, ListValue, MapValue, type Cell, type NameIndex, type Outcome } from './values.js';

const MOST_LINKS_SHOWN = 8;

/** A node that needs its own value. */
class Cycle extends Failure {
  readonly #start: Cell;
  readonly #links: Cell[] = [];

  constructor(start: Cell) {
    super('references form a cycle', 'INVALID_INPUT');
    this.#start = start;
    this.hint = () => this.#describe();
  }

  passThrough(cell: Cell): void {
    if (this.#links.at(-1) !== this.#start) this.#links.push(cell);
  }

  #describe(): string {
    const names = this.#links.flatMap(({ place }) => (place ? [formatPath(pathOf(place))] : [])).reverse();
    if (names.length <= 1)
      return ' A field sees itself first: to reach an outer one, give its path from the root (.a.b).';
    const shown = names.length > MOST_LINKS_SHOWN ? [...names.slice(0, MOST_LINKS_SHOWN), '…'] : names;
    return ` Break it: ${[...shown, names[0]].join(' → ')}.`;
  }
}

/** The value of a cell. What lies inside a map or list may still be waiting. */
export function* force(cell: Cell): Eval<Outcome> {
  if (cell.failure) throw cell.failure;
  if (!cell.compute) return cell.value;
  if (cell.state === 'running') throw new Cycle(cell);
  cell.state = 'running';
  try {
    cell.value = yield* bounce(cell.compute(cell));
  } catch (error) {
    // A cycle is not remembered: after `probe` has met one, the cell may well succeed in its own turn.
    cell.state = 'waiting';
    if (error instanceof Failure && !error.origin) error.place ??= cell.place;
    if (error instanceof Cycle) error.passThrough(cell);
    else if (error instanceof Failure) cell.failure = error;
    throw error;
  }
  cell.state = 'done';
  cell.compute = undefined;
  return cell.value;
}

/** Evaluates a cell if that is possible now, and says whether it has a value. Its failure is reported in its own turn. */
export function* probe(cell: Cell): Eval<boolean> {
  if (cell.state !== 'waiting') return cell.state === 'done';
  try {
    yield* force(cell);
    return true;
  } catch (error) {
    if (error instanceof Cycle || isRecoverable(error)) return false;
    throw error;
  }
}

/** Evaluates everything inside a value. */
export function* complete<T extends Outcome>(value: T): Eval<T> {
  if (!(value instanceof MapValue || value instanceof ListValue) || value.isComplete) return value;
  for (const cell of value.cells.values()) {
    const inner = cell.state === 'done' ? cell.value : yield* force(cell);
    if (inner instanceof Container && !inner.isComplete) yield* bounce(complete(inner));
  }
  if (!value.isComplete) value.seal().asData();
  return value;
}

/** The entries of a list, with `~~` removed from at least the first `count`. */
export function* entriesOf(list: ListValue, count = Infinity): Eval<readonly Cell[]> {
  while (!list.isComplete && list.checked < count) {
    const cell = list.cells[list.checked];
    if (!cell) break;
    list.checked++;
    if (!(yield* probe(cell)) || cell.value !== undefined) continue;
    list.cells = list.cells.toSpliced(list.cells.lastIndexOf(cell, list.checked), 1);
    list.checked--;
  }
  return list.cells;
}

/** The keys or positions of a map or list with their cells, in the order of iteration. */
export function* membersOf(container: MapValue | ListValue): Eval<[string | bigint, Cell][]> {
  if (container instanceof ListValue) return (yield* entriesOf(container)).map((cell, at) => [BigInt(at), cell]);
  const members: [string, Cell][] = [];
  for (const [key, cell] of container.sorted()) {
    if (!(yield* probe(cell)) || cell.value !== undefined) members.push([key, cell]);
  }
  return members;
}

/** A field's name, an entry's name (`value` or `field:value`), or a position. */
export type Step = string | number;

export function* stepInto(value: Outcome, step: Step): Eval<Cell | undefined> {
  if (value instanceof MapValue) return typeof step === 'string' ? value.cells.get(step) : undefined;
  if (!(value instanceof ListValue)) return undefined;
  const position = typeof step === 'number' ? step : /^\[-?\d+\]$/.test(step) ? Number(step.slice(1, -1)) : undefined;
  if (position !== undefined) return (yield* entriesOf(value, position < 0 ? Infinity : position + 1)).at(position);
  const name = String(step);
  const colon = name.indexOf(':');
  if (colon > 0) return yield* findEntry(value, name.slice(0, colon), name.slice(colon + 1));
  return yield* findEntry(value, value.key ?? 'name', name);
}

/** Reads no further than it must, and no entry twice, so that many look-ups in a long list take linear time. */
function* findEntry(list: ListValue, field: string, name: string): Eval<Cell | undefined> {
  list.indexes ??= new Map();
  const index: NameIndex = list.indexes.get(field) ?? {
    unread: list.cells.values(),
    found: new Map(),
    unsure: new Set(),
  };
  list.indexes.set(field, index);
  const read = function* (entry: Cell): Eval<void> {
    index.unsure.add(entry);
    const found = yield* nameOf(entry, field);
    if (found !== undefined) index.unsure.delete(entry);
    if (typeof found === 'string' && !index.found.has(found)) index.found.set(found, entry);
  };
  while (!index.found.has(name)) {
    const entry = index.unread.next().value;
    if (!entry) break;
    yield* read(entry);
  }
  if (!index.found.has(name)) for (const entry of [...index.unsure]) yield* read(entry);
  return index.found.get(name);
}

/** The text in a field of a list's entry: `null` if there is none, `undefined` if that cannot be told yet. */
export function* nameOf(entry: Cell, field: string): Eval<string | null | undefined> {
  if (!(yield* probe(entry))) return undefined;
  const cell = entry.value instanceof MapValue ? entry.value.cells.get(field) : undefined;
  if (cell && !(yield* probe(cell))) return undefined;
  return typeof cell?.value === 'string' ? cell.value : null;
}

/** The cell at a path, unless it is missing or `~~`. */
export function* cellAt(start: Cell, steps: readonly Step[]): Eval<Cell | undefined> {
  let cell: Cell | undefined = start;
  for (const step of steps) cell &&= yield* stepInto(yield* force(cell), step);
  return cell && (yield* force(cell)) !== undefined ? cell : undefined;
}

export function formatSteps(steps: readonly Step[]): string {
  return steps.map((step) => (typeof step === 'number' ? `[${step}]` : step)).join('.');
}
