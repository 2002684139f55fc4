import { Composer, Lexer, Parser, isAlias, isMap, isNode, isScalar, isSeq } from 'yaml';
import type { CST, Document, Node, Scalar, YAMLError, YAMLMap } from 'yaml';
import { InputError, type Location, type Problem } from '../errors.js';
import { isObject, type Json, type JsonObject, type JsonPath } from '../json.js';
import { limitExceeded, limits } from '../limits.js';
import { ConfidentialText, SourceText } from '../text/source-text.js';
import { repairYaml } from './repair.js';
import { hasBooleanWords, isBooleanWord, resolvePlainScalar, type YamlDialect } from './scalars.js';

/** A value that remembers where its parts were written. */
export interface Located {
  readonly value: Json;
  /** Where the value at this path starts (or its key, on request), or else the nearest one around it. */
  locate(path: JsonPath, part?: 'key' | 'value'): Location | undefined;
}

export interface YamlDocument extends Located {
  /** Unquoted `yes`, `no`, `on`, `off`, `y` and `n` that were read as booleans. */
  readonly booleanWords: readonly { readonly path: JsonPath; readonly text: string }[];
}

/** Reads YAML or JSON. Empty documents are left out; anchors and merge keys are expanded. */
export function parseYamlDocuments(source: SourceText, dialect: YamlDialect): YamlDocument[] {
  const documents = compose(source);
  const errors = documents.flatMap((document) => document.errors);
  if (errors.length > 0) throw new InputError(syntaxProblems(errors, source));
  return documents
    .map((document) => new DocumentReader(source, dialect, document.contents))
    .filter((document) => document.value !== null);
}

/** Reads a file that holds at most one document. An empty file gives `null`. */
export function parseYaml(source: SourceText, dialect: YamlDialect): YamlDocument {
  const [first, second] = parseYamlDocuments(source, dialect);
  if (second) {
    const message = 'a second document starts here, but this file holds one. Remove the "---" above.';
    throw new InputError({ message, location: second.locate([]) });
  }
  return first ?? new DocumentReader(source, dialect, null);
}

/** What Go's readers take in silence, though it may be a mistake. */
export type Slip = 'duplicate key' | 'tag' | 'second document';

/**
 * Reads a file as Helm and the OCM CLIs do: the first document counts, the last of two equal keys wins, tags mean
 * nothing, and indentation is free within quotes and brackets. `isForgiven` may refuse a slip, or take note of it.
 */
export function parseSloppyYaml(
  source: SourceText,
  dialect: YamlDialect,
  isForgiven: (slip: Slip, location: Location) => boolean = () => true,
): YamlDocument {
  const Text = source instanceof ConfidentialText ? ConfidentialText : SourceText;
  const filled = (of: SourceText): Document.Parsed[] =>
    compose(of).filter(({ contents, errors }) => errors.length > 0 || (contents && !isBlank(contents)));
  let documents = filled(source);
  let read = source;
  if (documents[0]?.errors.length) {
    const errorIn = (text: string): YAMLError | undefined => filled(new Text(source.file, text))[0]?.errors[0];
    read = new Text(source.file, repairYaml(source.text, { errorIn }));
    documents = filled(read);
  }
  const [first, second] = documents;
  if (first?.errors.length) throw new InputError(syntaxProblems(first.errors, read));
  if (second && !isForgiven('second document', read.locate(second.range[0]))) return parseYaml(read, dialect);
  return new DocumentReader(read, dialect, first?.contents ?? null, isForgiven);
}

function compose(source: SourceText): Document.Parsed[] {
  // The failsafe schema leaves every scalar as text, so that typing them is ours.
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false });
  return [...composer.compose(boundedTokens(source), true, source.text.length)];
}

function isBlank(node: unknown): boolean {
  return !isNode(node) || (isScalar(node) && node.source === '' && node.type === 'PLAIN');
}

/** The part of a located value at a path. */
export function partOf(whole: Located, prefix: JsonPath): Located {
  let value: Json | undefined = whole.value;
  for (const key of prefix) value = Array.isArray(value) ? value[Number(key)] : isObject(value) ? value[key] : null;
  return { value: value ?? null, locate: (path, part) => whole.locate([...prefix, ...path], part) };
}

export function unlocated(value: Json): Located {
  return { value, locate: () => undefined };
}

/** Limits are held while reading, before the library has spent time and memory on what is past them. */
function* boundedTokens(source: SourceText): Generator<CST.Token> {
  const parser = new Parser();
  let count = 0;
  for (const lexeme of new Lexer().lex(source.text)) {
    yield* parser.next(lexeme);
    // Beside the collections, the stack holds the document and the scalar being read.
    if (parser.stack.length > limits.nestingDepth + 2) {
      throw limitExceeded(`values nest more than ${limits.nestingDepth} levels deep.`, source.locate(parser.offset));
    }
    if (++count > limits.documentTokens) {
      throw limitExceeded(
        `this file has more than ${limits.documentTokens} YAML tokens. Split it.`,
        source.locate(parser.offset),
      );
    }
  }
  yield* parser.end();
}

function syntaxProblems(errors: readonly YAMLError[], source: SourceText): Problem[] {
  const cures: Partial<Record<YAMLError['code'], string>> = {
    TAB_AS_INDENT: 'this line is indented with a tab. YAML needs spaces.',
    BLOCK_AS_IMPLICIT_KEY: 'invalid YAML: check the indentation here, and quote a value that holds ": ".',
  };
  // One slip makes the parser stumble many times, so only the first error of a line counts.
  const problems = new Map<number, Problem>();
  for (const error of errors.slice(0, 20)) {
    const location = source.locate(error.pos[0]);
    const hint = /\{.*\$\{\{|\[.*\$\{\{/.test(location.excerpt ?? '') ? ' Inside { } or [ ], quote "${{ }}".' : '';
    const message =
      pastingSlip(location.excerpt ?? '') ?? cures[error.code] ?? `invalid YAML: ${error.message}.${hint}`;
    if (!problems.has(location.line)) problems.set(location.line, { message, location });
  }
  return [...problems.values()];
}

/** What comes along when YAML is copied from a web page. */
function pastingSlip(line: string): string | undefined {
  if (line.startsWith('```')) return 'this is the fence of a Markdown code block. Remove the line.';
  return /(?:^ *|[:-])\u00a0/.test(line)
    ? 'this line has a no-break space where YAML needs an ordinary one. Type the space again.'
    : undefined;
}

class DocumentReader implements YamlDocument {
  readonly value: Json;
  readonly booleanWords: { path: JsonPath; text: string }[] = [];
  readonly #source: SourceText;
  readonly #dialect: YamlDialect;
  readonly #isForgiven: (slip: Slip, location: Location) => boolean;
  readonly #root: Node | null;
  readonly #anchors = new Map<string, { value: Json; size: number; depth: number }>();
  readonly #pairs = new Map<YAMLMap, Map<string, YAMLMap['items'][number]>>();
  readonly #path: (string | number)[] = [];
  #valueCount = 0;
  #aliasedCount = 0;
  #deepest = 0;

  constructor(
    source: SourceText,
    dialect: YamlDialect,
    root: Node | null,
    isForgiven: (slip: Slip, location: Location) => boolean = () => false,
  ) {
    this.#isForgiven = isForgiven;
    this.#source = source;
    this.#dialect = dialect;
    this.#root = root;
    this.value = this.#read(root);
  }

  locate(path: JsonPath, part: 'key' | 'value' = 'value'): Location {
    let node: unknown = this.#root;
    let found = node;
    for (const [index, key] of path.entries()) {
      const pair = isMap(node) ? this.#pairs.get(node)?.get(String(key)) : undefined;
      node = isSeq(node) ? node.items[Number(key)] : pair?.value;
      if (!pair && !isNode(node)) break;
      found = pair && (isBlank(node) || (part === 'key' && index === path.length - 1)) ? pair.key : node;
    }
    return this.#locationOf(found);
  }

  #locationOf(node: unknown): Location {
    return this.#source.locate(isNode(node) ? (node.range?.[0] ?? 0) : 0);
  }

  #fail(node: unknown, message: string): never {
    throw new InputError({ message, location: this.#locationOf(node) });
  }

  #read(node: unknown): Json {
    if (!isNode(node)) return null;

    if (isAlias(node)) return this.#expand(node, node.source);
    const [countBefore, deepestBefore] = [this.#valueCount++, this.#deepest];
    this.#deepest = this.#path.length;
    let value: Json;
    // A long text counts as many values, since each alias of it is written out again.
    if (isScalar(node)) this.#valueCount += Math.floor((node.source?.length ?? 0) / 32);
    if (isScalar(node)) value = this.#scalar(node);
    else if (isMap(node)) value = this.#map(node);
    else value = node.items.map((item, index) => this.#readAt(index, item));
    const depth = this.#deepest - this.#path.length;
    if (node.anchor) this.#anchors.set(node.anchor, { value, size: this.#valueCount - countBefore, depth });
    this.#deepest = Math.max(this.#deepest, deepestBefore);
    return value;
  }

  #readAt(key: string | number, node: unknown): Json {
    this.#path.push(key);
    const value = this.#read(node);
    this.#path.pop();
    return value;
  }

  #expand(node: Node, name: string): Json {
    const anchor = this.#anchors.get(name);
    if (!anchor) this.#fail(node, `no anchor &${name} ends before this alias. Define it above, or quote the value.`);
    this.#valueCount += anchor.size;
    this.#aliasedCount += anchor.size;
    if (this.#aliasedCount > limits.aliasExpansion) {
      throw limitExceeded(`aliases expand to more than ${limits.aliasExpansion} values.`, this.#locationOf(node));
    }
    this.#deepest = Math.max(this.#deepest, this.#path.length + anchor.depth);
    if (this.#deepest > limits.nestingDepth) {
      throw limitExceeded(
        `through aliases, values nest more than ${limits.nestingDepth} levels deep.`,
        this.#locationOf(node),
      );
    }
    return anchor.value;
  }

  #scalar(node: Scalar): Json {
    const text = node.source ?? '';
    const isTyped = node.tag ? /:(?:int|float|bool|null)$/.test(node.tag) : node.type === 'PLAIN';
    if (node.tag && !/^(?:!$|tag:yaml\.org,2002:)/.test(node.tag) && !this.#isForgiven('tag', this.#locationOf(node))) {
      this.#fail(node, `"${node.tag}" is a YAML tag, which has no meaning here. Quote a value that starts with "!".`);
    }
    if (!isTyped) return text;
    if (hasBooleanWords(this.#dialect) && isBooleanWord(text)) this.booleanWords.push({ path: [...this.#path], text });
    return resolvePlainScalar(text, this.#dialect);
  }

  #map(node: YAMLMap): JsonObject {
    const pairs = new Map<string, YAMLMap['items'][number]>();
    const entries = new Map<string, Json | undefined>();
    for (const pair of node.items) {
      const key = this.#key(pair.key, node);
      if (key === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN' && this.#isYamlMerge(pair.value)) {
        for (const merged of [this.#read(pair.value)].flat()) {
          if (!isObject(merged)) this.#fail(pair.key, '"<<" merges a map or a list of maps, such as "<<: *defaults".');
          for (const [name, value] of Object.entries(merged)) if (!entries.has(name)) entries.set(name, value);
        }
        continue;
      }
      const earlier = pairs.get(key);
      if (earlier && !this.#isForgiven('duplicate key', this.#locationOf(pair.key))) {
        const { line } = this.#locationOf(earlier.key);
        this.#fail(pair.key, `duplicate key "${key}": it is already set on line ${line}. Remove one of the two.`);
      }
      pairs.set(key, pair);
      entries.set(key, this.#readAt(key, pair.value));
    }
    this.#pairs.set(node, pairs);
    return Object.fromEntries(entries);
  }

  #isYamlMerge(value: unknown): boolean {
    return this.#dialect !== 'spiff' || isAlias(value) || (isSeq(value) && value.items.some(isAlias));
  }

  /** A key is text, spelled as written. */
  #key(key: unknown, map: Node): string {
    if (isScalar(key)) {
      if (key.anchor) this.#read(key);
      return key.source ?? '';
    }
    const aliased = isAlias(key) ? this.#read(key) : undefined;
    if (typeof aliased === 'string') return aliased;
    this.#fail(key ?? map, 'a key must be plain text. Quote a value that starts with "{" or "[".');
  }
}
