import path from 'node:path';
import { toPosix } from '../../../base/files/files.js';
import { suggest } from '../../../base/text/suggest.js';
import { force, formatSteps } from '../cells.js';
import { Failure } from '../failure.js';
import { stepsOf, type Document, type Frame, type Site } from '../site.js';
import type { Eval } from '../trampoline.js';
import { Cell, ListValue, MapValue, listOf, mapOf, type Value } from '../values.js';

/** The release of spiff whose language this is. */
const LANGUAGE_VERSION = 'v1.7.0-beta-8';

/** Looks outwards from a frame, and then in the bindings. A field that is `~~` hides nothing. */
export function* lookUp(name: string, site: Site, start = site.frame): Eval<Value> {
  let passed = 0;
  for (let frame = start; frame; frame = frame.parent) {
    const cell = frame.names.get(name);
    const value = cell?.state === 'done' ? cell.value : cell && (yield* force(cell));
    if (value !== undefined) return value;
    if (++passed % 8 === 0) site.session.spend(1);
  }
  const value = site.session.bindings.get(name) ?? (yield* builtInName(name, site));
  if (value !== undefined) return value;
  if (site.session.bindings.cells.has(name)) return null;
  throw new Failure(`'${name}' not found`).withHint(() => suggest(name, namesInSight(site, start)));
}

function namesInSight(site: Site, start: Frame | undefined): Set<string> {
  const names = new Set(site.session.bindings.cells.keys());
  for (let frame = start; frame; frame = frame.parent) for (const name of frame.names.keys()) names.add(name);
  return names;
}

/** The nearest map of the document, past any parameters. */
export function documentFrame(site: Site): Frame | undefined {
  let { frame } = site;
  while (frame && !frame.map) frame = frame.parent;
  return frame;
}

/** `.__map`: in a document that is a list, the entry that holds the expression. */
export function outermostMap(site: Site): MapValue | undefined {
  let map: MapValue | undefined;
  for (let { frame } = site; frame; frame = frame.parent) map = frame.map ?? map;
  return map;
}

function* builtInName(name: string, site: Site): Eval<Value | undefined> {
  if (name === '__') return documentFrame(site)?.map;
  if (name === '__ctx') return yield* contextOf(site);
  return name === '___' ? site.session.bindings : undefined;
}

/** What `___.name` looks in: the bindings, and then the outermost document. */
export function outermost(name: string, site: Site): Value | undefined {
  const { bindings } = site.session;
  return bindings.cells.has(name) ? bindings : (outerDocuments(site.document).at(-1) ?? site.document).root;
}

function outerDocuments({ outer }: Document): Document[] {
  const documents: Document[] = [];
  for (let document = outer; document; document = document.outer) documents.push(document);
  return documents;
}

function* contextOf(site: Site): Eval<Value> {
  const steps = (yield* stepsOf(site.path)).map((step) => formatSteps([step]));
  const stubSteps = (yield* stepsOf(site.stubPath)).map((step) => formatSteps([step]));
  const file = toPosix(path.relative(site.session.host.baseDir, site.document.file));
  const folder = path.posix.dirname(file);
  const { cells } = mapOf([
    ['VERSION', LANGUAGE_VERSION],
    ['FILE', file],
    ['DIR', folder],
    ['RESOLVED_FILE', file],
    ['RESOLVED_DIR', folder],
    ['PATH', listOf(steps)],
    ['PATHNAME', steps.join('.')],
    ['STUBPATH', listOf(stubSteps)],
    ['BINDINGS', site.session.bindings],
  ]);
  const outer = outerDocuments(site.document).map(({ root }) => new Cell(root ?? null));
  if (outer.length > 0) cells.set('OUTER', new Cell(new ListValue(outer)));
  return new MapValue(cells);
}
