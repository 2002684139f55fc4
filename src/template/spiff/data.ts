import { Numeral, definedEntries, type Json, type JsonPath } from '../../base/json.js';
import type { Located } from '../../base/yaml/reader.js';
import { show } from '../go/format.js';
import { locate, type Place } from './failure.js';
import type { Session } from './session.js';
import { unescape } from './syntax/embedded.js';
import { Cell, Code, Flag, ListValue, MapValue, type Outcome, type Value } from './values.js';

/** A document as it was written, not yet evaluated. */
export function load(document: Located): Cell {
  const read = (json: Json, place: Place): Cell => {
    const cell = new Cell(
      convert(json, (inner, key) => read(inner, { document, parent: place, key })),
      place,
    );
    cell.isWritten = true;
    return cell;
  };
  return read(document.value, { document });
}

/** A value from outside, in which nothing counts as an expression. */
export function loadData(json: Json, session: Session): Value {
  if (typeof json === 'string') session.keepAsData(json);
  const value = convert(json, (inner, key) => {
    if (typeof key === 'string') session.keepAsData(key);
    return new Cell(loadData(inner, session));
  });
  return value instanceof MapValue || value instanceof ListValue ? value.asData() : value;
}

function convert(json: Json, cellOf: (inner: Json, key: string | number) => Cell): Value {
  if (typeof json === 'number') return Number.isSafeInteger(json) ? BigInt(json) : json;
  if (typeof json !== 'object' || json === null || json instanceof Numeral) return json;
  if (Array.isArray(json)) return new ListValue(json.map(cellOf)).seal();
  return new MapValue(new Map(definedEntries(json).map(([key, inner]) => [key, cellOf(inner, key)]))).seal();
}

/** A complete value as JSON. Lambdas and templates appear as they were written. */
export function toJson(value: Outcome): Json {
  if (value instanceof Code) return toJson(value.written);
  if (value instanceof ListValue) return value.cells.map((cell) => toJson(cell.value));
  if (value instanceof MapValue)
    return Object.fromEntries(value.sorted().map(([key, cell]) => [key, toJson(cell.value)]));
  if (typeof value === 'bigint')
    return Number.isSafeInteger(Number(value)) ? Number(value) : new Numeral(String(value), Number(value));
  if (typeof value !== 'number') return value ?? null;
  if (!Number.isFinite(value)) return new Numeral(Number.isNaN(value) ? '.nan' : value > 0 ? '+.inf' : '-.inf', value);
  return show(value) === String(value) ? value : new Numeral(show(value), value);
}

/** Rebuilds a complete value without the nodes that have one of the flags. */
function rewrite(value: Outcome, flags: number, rewriteText: (text: string, isKey: boolean) => string): Outcome {
  if (typeof value === 'string') return rewriteText(value, false);
  const keep = (cell: Cell): Cell => {
    const inner = cell.flags & flags ? undefined : rewrite(cell.value, flags, rewriteText);
    return inner === cell.value
      ? cell
      : Object.assign(new Cell(inner, cell.place, cell.flags), { template: cell.template });
  };
  if (value instanceof ListValue)
    return Object.assign(new ListValue(value.cells.map(keep)).seal().asData(), { key: value.key });
  if (!(value instanceof MapValue)) return value;
  return new MapValue(new Map([...value.cells].map(([key, cell]) => [rewriteText(key, true), keep(cell)])))
    .seal()
    .asData();
}

/** What other documents see of a stub. */
export function asStub(value: Outcome): Outcome {
  return rewrite(value, Flag.local, (text) => text);
}

/** What is left of a document for the output: no temporary nodes, and one level of escapes undone. */
export function asResult(value: Outcome, session: Session): Outcome {
  return rewrite(value, Flag.temporary | Flag.local, (text, isKey) => {
    if (isKey) return text.startsWith('<<') ? text.replace(/^(<<<?)!/, '$1') : text;
    return unescape(text, (source) => session.isData(source));
  });
}

/** Each part of the value is located at the node or expression that it came from. */
export function toLocated(root: Cell): Located {
  return {
    value: toJson(root.value),
    locate(path: JsonPath, part) {
      let cell: Cell | undefined = root;
      let { place } = root;
      for (const key of path) {
        const value: Outcome = cell?.value instanceof Code ? cell.value.written : cell?.value;
        if (value instanceof ListValue) cell = value.cells[Number(key)];
        else cell = value instanceof MapValue ? value.cells.get(String(key)) : undefined;
        place = cell?.place ?? place;
      }
      return locate(place, cell?.place ? part : 'value');
    },
  };
}
