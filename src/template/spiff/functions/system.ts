import path from 'node:path';
import { SourceText, decodeText } from '../../../base/text/source-text.js';
import { parseYaml } from '../../../base/yaml/reader.js';
import { load } from '../data.js';
import { Failure, fail } from '../failure.js';
import type { Eval } from '../trampoline.js';
import { Cell, ListValue, MapValue, listOf, mapOf, parseInteger, textOf, type Outcome, type Value } from '../values.js';
import { takes, type Arguments, type Builtin, type Builtins } from './builtin.js';
import { asYaml, interpret, toBase64 } from './encodings.js';

const TAG_NAME = /^[a-zA-Z_]\w*(?:[.:][a-zA-Z_]\w*)*$/;
const FEATURES = ['control', 'interpolation'];
/** What one visit to the file system, or one command, counts for among the steps of an evaluation. */
const COST = { file: 200, command: 5000 };

export const system: Builtins = {
  env: takes(1, Infinity, environment),
  read: { arity: [1, 2], loads: true, evaluate: (args) => read(args, true) },
  read_uncached: { arity: [1, 2], loads: true, evaluate: (args) => read(args, false) },
  list_files: onFiles(1, 1, (args) => listOf(args.site.session.host.list(args.string(0), 'file'))),
  list_dirs: onFiles(1, 1, (args) => listOf(args.site.session.host.list(args.string(0), 'folder'))),
  lookup_file: onFiles(2, Infinity, (args) => lookUp(args, 'file')),
  lookup_dir: onFiles(2, Infinity, (args) => lookUp(args, 'folder')),
  exec: { arity: [1, Infinity], loads: true, run: (args) => run(args, 0, true) },
  exec_uncached: { arity: [1, Infinity], loads: true, run: (args) => run(args, 0, false) },
  pipe: { arity: [2, Infinity], loads: true, run: (args) => run(args, 1, true) },
  pipe_uncached: { arity: [2, Infinity], loads: true, run: (args) => run(args, 1, false) },
  features: takes(0, 1, (args) => (args.has(0) ? FEATURES.includes(args.string(0)) : listOf(FEATURES))),
  tagdef: takes(2, 3, (args) => {
    const [name, scope] = [args.string(0), args.string(2, 'local')];
    if (!TAG_NAME.test(args.has(2) ? name : name.replace(/^\*/, ''))) fail(`"${name}" is no name for a tag`);
    if (scope !== 'local' && scope !== 'global') fail('the scope of a tag is "local" or "global"');
    const cell = new Cell(args.value(1), args.site.origin.place);
    args.site.session.tags.define(scope === 'global' ? name.replace(/^\*?/, '*') : name, cell);
    return cell.value;
  }),
};

export function onFiles(fewest: number, most: number, action: (args: Arguments) => Outcome): Builtin {
  return takes(fewest, most, (args) => {
    args.site.session.spend(COST.file);
    return action(args);
  });
}

function environment(args: Arguments): Value {
  const { session } = args.site;
  const found = args.texts(0).map((name) => [name, session.host.variable(name)] as const);
  for (const [, value = ''] of found) session.keepAsData(value);
  const [only, second] = found;
  if (!only || second) return mapOf(found);
  if (only[1] !== undefined) return only[1];
  throw new Failure(`environment variable '${only[0]}' not set`).withHint(() =>
    session.host.hidesEnv ? ' A template sees the environment only with "addenv: true" (--addenv).' : '',
  );
}

function* read(args: Arguments, isCached: boolean): Eval<Outcome> {
  const file = args.string(0);
  const mode = args.string(1, /\.(?:ya?ml|json)$/.test(file) ? 'yaml' : 'text');
  if (!isCached) args.site.session.spend(COST.file);
  const bytes = args.site.session.host.read(file, isCached);
  if (mode === 'binary') return toBase64(bytes);
  if (mode === 'text') return bytes.toString();
  return yield* interpret(new SourceText(file, decodeText(bytes, file)), mode, args.site, true);
}

function lookUp(args: Arguments, kind: 'file' | 'folder'): Value {
  const name = args.string(0);
  const candidates = path.isAbsolute(name)
    ? [name]
    : args.texts(1).flatMap((folder) => (folder ? `${folder}/${name}` : []));
  args.site.session.spend(candidates.length * COST.file);
  return listOf(candidates.filter((candidate) => args.site.session.host.kindOf(candidate) === kind));
}

/** A map or list is handed over as YAML. */
export function asArgument(value: Outcome, isMany = false): string {
  if (value === null) fail('nil cannot be handed to a command or written to a file');
  const documents = isMany && value instanceof ListValue ? value.values() : [value];
  return textOf(value) ?? documents.map((document) => `---\n${asYaml(document)}`).join('');
}

/** The command starts at the argument `first`; one before it is its input. */
function run(args: Arguments, first: number, isCached: boolean): Outcome {
  const { session } = args.site;
  const head = args.value(first);
  const words = head instanceof ListValue && !args.has(first + 1) ? head.values() : args.values.slice(first);
  const input = first > 0 ? asArgument(args.value(0)) : undefined;
  session.spend(isCached ? COST.file : COST.command);
  const output = session.host
    .run(
      words.map((word) => asArgument(word)),
      input,
      isCached,
    )
    .toString();
  const structured = tryYaml(output);
  if (structured instanceof MapValue || (structured !== undefined && output.startsWith('---\n'))) return structured;
  const text = output.replace(/(?<!\n)\n+$/, '');
  return parseInteger(text) ?? text;
}

function tryYaml(text: string): Outcome {
  try {
    return load({ value: parseYaml(new SourceText('', text), 'spiff').value, locate: () => undefined }).value;
  } catch {
    return undefined;
  }
}
