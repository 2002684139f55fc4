import { createHash } from 'node:crypto';
import { stringifyJson } from '../../../base/json.js';
import { SourceText } from '../../../base/text/source-text.js';
import { parseYaml, parseYamlDocuments, type Located } from '../../../base/yaml/reader.js';
import { Template } from '../code.js';
import { load, loadData, toJson } from '../data.js';
import { fail, failUnknown, locate } from '../failure.js';
import { DEPTH_OF_A_DOCUMENT, withLocals, type Site } from '../site.js';
import type { Eval } from '../trampoline.js';
import { Cell, ListValue, MapValue, listOf, parseInteger, type Outcome } from '../values.js';
import { writeYaml } from '../yaml-output.js';
import { takes, type Builtins } from './builtin.js';

const HASHES = ['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512', 'sha512/224', 'sha512/256'];
const MODES = ['yaml', 'multiyaml', 'import', 'importmulti', 'template', 'templates', 'text', 'binary'];
const BINARY_LINE_LENGTH = 60;

export const encodings: Builtins = {
  base64: takes(1, 2, (args) => {
    const width = args.has(1) ? (parseInteger(args.text(1)) ?? args.wrong(1, 'an integer')) : 0;
    return toBase64(Buffer.from(args.string(0)), Number(width));
  }),
  base64_decode: takes(1, 1, (args) =>
    (fromBase64(args.string(0)) ?? fail('cannot decode string: it is not base64')).toString(),
  ),
  md5: takes(1, 1, (args) => hash('md5', args.string(0))),
  hash: takes(1, 2, (args) => hash(args.string(1, 'sha256'), args.string(0))),
  asjson: takes(1, 1, (args) =>
    stringifyJson(toJson(args.value(0)), { sortKeys: true }).replace(
      /[<>&\u2028\u2029]/g,
      (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
    ),
  ),
  asyaml: takes(1, 1, (args) => asYaml(args.value(0))),
  parse: {
    arity: [1, 2],
    loads: true,
    evaluate: (args) =>
      interpret(new SourceText('the parsed text', args.string(0)), args.string(1, 'import'), args.site, false),
  },
};

export function asYaml(value: Outcome): string {
  return writeYaml(toJson(value));
}

function hash(name: string, text: string): string {
  if (!HASHES.includes(name)) failUnknown(`the hash '${name}' is not supported`, name, HASHES);
  return createHash(name.replace('/', '-')).update(text).digest('hex');
}

export function toBase64(bytes: Buffer, width = BINARY_LINE_LENGTH): string {
  const text = bytes.toString('base64');
  if (width <= 0) return text;
  return Array.from({ length: Math.ceil(text.length / width) }, (_, line) =>
    text.slice(line * width, (line + 1) * width),
  ).join('\n');
}

export function fromBase64(written: string): Buffer | undefined {
  const text = written.replace(/[\r\n]/g, '');
  return text.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(text) ? Buffer.from(text, 'base64') : undefined;
}

/** Text in one of the modes of `read` and `parse`. With a leading dot, `.a` starts at that text's root. */
export function* interpret(source: SourceText, written: string, caller: Site, isFile: boolean): Eval<Outcome> {
  const mode = written.replace(/^\./, '');
  if (!MODES.includes(mode)) failUnknown(`there is no mode "${mode}"`, mode, MODES);
  if (mode === 'text') return source.text;
  if (mode === 'binary') return toBase64(Buffer.from(source.text));
  const { session, document } = caller;
  session.spend(200 + source.text.length);
  const site = {
    ...withLocals(caller, [], { depth: DEPTH_OF_A_DOCUMENT }),
    document: mode === written ? document : { ...document, root: undefined },
  };
  const cellOf = (parsed: Located): Cell => {
    if (isFile) return load(parsed);
    if (session.isData(source.text)) return new Cell(loadData(parsed.value, session));
    // A mistake in such text is shown at the expression that parsed it.
    return load({ value: parsed.value, locate: () => locate(caller.origin.place) });
  };
  const isMany = mode === 'multiyaml' || mode === 'importmulti' || mode === 'templates';
  const cells = (isMany ? parseYamlDocuments(source, 'spiff') : [parseYaml(source, 'spiff')]).map(cellOf);
  const results: Outcome[] = [];
  for (const cell of cells) {
    if (mode.startsWith('template')) results.push(new Template(marked(cell), caller));
    else results.push(mode.startsWith('import') ? cell.value : yield* site.engine.instantiate(cell, site, false));
  }
  return isMany ? listOf(results) : results[0];
}

/** With the marker that makes it a template when it is written out. */
function marked(cell: Cell): Cell {
  const { value, place } = cell;
  const marker = new MapValue(new Map([['<<<', new Cell('(( &template ))')]])).seal();
  if (value instanceof ListValue) return new Cell(listOf([marker]).concat(value), place);
  if (!(value instanceof MapValue) || value.cells.has('<<') || value.cells.has('<<<')) return cell;
  return new Cell(new MapValue(new Map([...marker.cells, ...value.cells])).seal(), place);
}
