import { compareText } from '../../../base/json.js';
import { complete, entriesOf, force, membersOf } from '../cells.js';
import { Lambda, Template } from '../code.js';
import { attempt } from '../expressions/guards.js';
import { equals } from '../expressions/operators.js';
import { fail, failUnknown, locate } from '../failure.js';
import { withLocals, type Site } from '../site.js';
import type { Eval } from '../trampoline.js';
import {
  Cell,
  ListValue,
  MapValue,
  checkWeight,
  describe,
  listOf,
  mapOf,
  textOf,
  typeOf,
  weightOf,
} from '../values.js';
import type { Outcome, Value } from '../values.js';

/** A map with a key such as `<<if`. Only the branch that is chosen is evaluated. */
interface Control {
  readonly subject: Outcome;
  /** The keys that start with `<<`, without that. */
  readonly options: ReadonlyMap<string, Cell>;
  readonly fields: ReadonlyMap<string, Cell>;
  readonly written: MapValue;
  readonly site: Site;
}

interface ControlKind {
  readonly options: readonly string[];
  readonly takesFields?: boolean;
  run(control: Control): Eval<Outcome>;
}

const KINDS = new Map<string, ControlKind>([
  ['if', { options: ['then', 'else'], run: runIf }],
  ['switch', { options: ['cases', 'default'], takesFields: true, run: runSwitch }],
  ['type', { options: ['default'], takesFields: true, run: (control) => choose(typeOf(control.subject), control) }],
  ['for', { options: ['do', 'mapkey'], run: runFor }],
  ['merge', { options: [], takesFields: true, run: runMerge }],
]);

export function isControlKey(key: string): boolean {
  return key.startsWith('<<') && !/^<<<?(?:!|$)/.test(key);
}

export function* runControl(map: MapValue, written: MapValue, site: Site): Eval<Outcome> {
  const options = new Map([...map.cells].flatMap(([key, cell]) => (isControlKey(key) ? [[key.slice(2), cell]] : [])));
  const fields = new Map([...map.cells].filter(([key]) => !isControlKey(key)));
  const [found, second] = [...KINDS].filter(([name]) => options.has(name));
  const keys = [...options.keys()];
  if (!found) failUnknown(`"<<${keys[0]}" stands without a control`, keys[0] ?? '', KINDS.keys());
  const [name, kind] = found;
  if (second) fail(`a map takes one control, but this one has "<<${name}" and "<<${second[0]}"`);
  const unknown = keys.find((key) => key !== name && !kind.options.includes(key));
  if (unknown) failUnknown(`"<<${name}" has no option "<<${unknown}"`, unknown, kind.options);
  if (fields.size > 0 && (!kind.takesFields || options.has('cases'))) {
    fail(`"<<${name}" takes no ordinary fields, but has "${[...fields.keys()].join('", "')}"`);
  }
  const subject = yield* valueOf(options.get(name));
  return yield* complete(yield* kind.run({ subject, options, fields, written, site }));
}

function* valueOf(cell: Cell | undefined): Eval<Outcome> {
  return cell && (yield* complete(yield* force(cell)));
}

function runIf({ subject, options }: Control): Eval<Outcome> {
  if (subject !== undefined && subject !== null && typeof subject !== 'boolean') {
    fail(`"<<if" needs true, false or nil, but got ${describe(subject)} (convert it with bool())`);
  }
  return valueOf(options.get(subject ? 'then' : 'else'));
}

function choose(key: Value, { fields, options }: Control): Eval<Outcome> {
  const name = key === null ? undefined : (textOf(key) ?? fail(`"<<switch" cannot choose by ${describe(key)}`));
  const chosen = (name === undefined ? undefined : fields.get(name)) ?? options.get('default');
  return valueOf(chosen ?? fail(`there is no case for ${JSON.stringify(name ?? null)}, and no "<<default"`));
}

function* runSwitch(control: Control): Eval<Outcome> {
  const { subject, options, site } = control;
  if (subject === undefined) return undefined;
  const casesCell = options.get('cases');
  if (!casesCell) return yield* choose(subject, control);
  const cases = yield* force(casesCell);
  if (!(cases instanceof ListValue)) fail(`"<<cases" is a list, but got ${describe(cases)}`);
  for (const entry of yield* entriesOf(cases)) {
    const fields = yield* force(entry);
    if (!(fields instanceof MapValue) || !(fields.cells.has('case') || fields.cells.has('match'))) {
      fail('each entry of "<<cases" is a map with "case" or "match"');
    }
    const unknown = [...fields.cells.keys()].find((key) => !['case', 'match', 'value'].includes(key));
    if (unknown) fail(`an entry of "<<cases" has no field "${unknown}"`);
    const [wanted, test] = [yield* valueOf(fields.cells.get('case')), yield* valueOf(fields.cells.get('match'))];
    if (wanted !== undefined && (typeOf(wanted) !== typeOf(subject) || !equals(wanted, subject))) continue;
    if (test instanceof Lambda && (yield* attempt(test.call([new Cell(subject)], site), site)) !== true) continue;
    if (test !== undefined && !(test instanceof Lambda)) {
      site.session.host.warn(`"match" is ${describe(test)}, not a lambda, so it fits everything.`, locate(entry.place));
    }
    return yield* valueOf(fields.cells.get('value'));
  }
  return yield* valueOf(options.get('default') ?? fail('no case matches, and there is no "<<default"'));
}

function* runMerge({ subject, fields }: Control): Eval<Outcome> {
  const merged = new Map(fields);
  for (const map of subject instanceof ListValue ? subject.values() : [subject ?? null]) {
    if (map === null) continue;
    if (!(map instanceof MapValue)) fail(`"<<merge" takes a map or a list of maps, but got ${describe(map)}`);
    for (const [key, cell] of map.cells) merged.set(key, cell);
  }
  return yield* complete(new MapValue(merged));
}

interface Range {
  readonly name: string;
  readonly index: string;
  readonly members: readonly [string | bigint, Cell][];
}

function* runFor({ subject, options, written, site }: Control): Eval<Outcome> {
  const templateOf = (option: string): Template | undefined => {
    const node = written.cells.get(`<<${option}`) ?? options.get(option);
    return node && new Template(node, site);
  };
  const [body = fail('"<<for" needs "<<do"'), keyTemplate] = [templateOf('do'), templateOf('mapkey')];
  if (subject === undefined) return undefined;
  const results: [string, Outcome][] = [];
  let weight = 0;
  for (const names of combinations(yield* rangesOf(subject))) {
    const inner = withLocals({ ...site, stubs: [] }, names);
    const key = keyTemplate ? yield* keyTemplate.instantiate(inner) : '';
    if (key === undefined || key === null) continue;
    if (typeof key !== 'string') fail(`"<<mapkey" must give a string, but gave ${describe(key)}`);
    const value = yield* body.instantiate(inner);
    checkWeight((weight += weightOf(value)));
    if (value !== undefined) results.push([key, value]);
  }
  return (keyTemplate ? mapOf(results) : listOf(results.map(([, value]) => value))).asData();
}

/** The outermost first: in the order of a list, or else by name. */
function* rangesOf(subject: Value): Eval<Range[]> {
  const rangeOf = function* (name: Outcome, index: Outcome, values: Outcome): Eval<Range> {
    if (typeof name !== 'string') fail('each range of "<<for" needs a "name"');
    if (!(values instanceof ListValue || values instanceof MapValue)) {
      fail(`"${name}" of "<<for" ranges over a list or a map, but got ${describe(values)}`);
    }
    return { name, index: textOf(index) || `index-${name}`, members: yield* membersOf(values) };
  };
  const ranges: Range[] = [];
  if (subject instanceof MapValue) {
    for (const [key, { value }] of subject.cells) {
      const [name, index] = key
        .split(',')
        .map((part) => part.trim())
        .reverse();
      ranges.push(yield* rangeOf(name, index, value));
    }
    return ranges.sort((a, b) => compareText(a.name, b.name));
  }
  if (!(subject instanceof ListValue)) fail(`"<<for" takes a map or a list of ranges, but got ${describe(subject)}`);
  for (const entry of subject.values()) {
    if (!(entry instanceof MapValue)) fail('each range of "<<for" is a map with "name" and "values"');
    ranges.push(yield* rangeOf(entry.get('name'), entry.get('index'), entry.get('values')));
  }
  return ranges;
}

function* combinations(ranges: readonly Range[]): Generator<[string, Cell][]> {
  const total = ranges.reduce((product, { members }) => product * members.length, 1);
  for (let count = 0; count < total; count++) {
    let rest = count;
    yield ranges.toReversed().flatMap(({ name, index, members }): [string, Cell][] => {
      const member = members[rest % members.length];
      rest = Math.floor(rest / members.length);
      return member
        ? [
            [name, member[1]],
            [index, new Cell(member[0])],
          ]
        : [];
    });
  }
}
