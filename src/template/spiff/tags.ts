import { compareText } from '../../base/json.js';
import { cellAt, formatSteps, probe, type Step } from './cells.js';
import { fail } from './failure.js';
import type { Eval } from './trampoline.js';
import type { Cell } from './values.js';

interface Tag {
  readonly cell: Cell;
  readonly isGlobal: boolean;
  isOfThisDocument: boolean;
}

/** Nodes that are reached by `name::path`. */
export class Tags {
  readonly #tags = new Map<string, Tag>();
  readonly #documents: Cell[] = [];
  readonly #candidates: Cell[] = [];

  /** A leading `*` makes the tag global: one of a stub is then seen by the template. */
  define(written: string, cell: Cell): void {
    const name = written.replace(/^\*/, '').replaceAll(':', '.');
    const earlier = this.#tags.get(name);
    if (earlier?.isOfThisDocument && earlier.cell.place !== cell.place) fail(`duplicate tag "${name}"`);
    this.#tags.set(name, { cell, isGlobal: written.startsWith('*'), isOfThisDocument: true });
  }

  /** A node in which a tag may be defined. It is evaluated before any tag is looked up. */
  expectIn(cell: Cell): void {
    this.#candidates.push(cell);
  }

  endStub(): void {
    for (const [name, tag] of this.#tags) {
      if (!tag.isGlobal) this.#tags.delete(name);
      tag.isOfThisDocument = false;
    }
  }

  endDocument(root: Cell): void {
    for (const tag of this.#tags.values()) tag.isOfThisDocument = false;
    this.#documents.push(root);
  }

  /** `a::x` also looks in the tags `a.b`, `a.b.c` and so on, the nearest level first. */
  *find(written: string, path: readonly Step[]): Eval<Cell> {
    for (let cell = this.#candidates.pop(); cell; cell = this.#candidates.pop()) yield* probe(cell);
    const name = written.replaceAll(':', '.');
    const tags = this.#named(name);
    if (tags.length === 0) fail(`tag '${written}' not found`);
    let found: { name: string; cell: Cell } | undefined;
    for (const [candidate, root] of tags) {
      if (found && levelOf(found.name) < levelOf(candidate)) break;
      const cell = yield* cellAt(root, path);
      if (cell && found)
        fail(`${written}::${formatSteps(path)} is ambiguous: it is in ${found.name} and in ${candidate}`);
      if (cell) found = { name: candidate, cell };
    }
    return found?.cell ?? fail(`'${formatSteps(path)}' not found`);
  }

  #named(name: string): [string, Cell][] {
    if (/^doc\.-?\d+$/.test(name)) {
      const number = Number(name.slice('doc.'.length));
      const root = this.#documents.at(number > 0 ? number - 1 : number);
      return root ? [[name, root]] : [];
    }
    return [...this.#tags]
      .filter(([candidate]) => candidate === name || candidate.startsWith(`${name}.`))
      .sort(([a], [b]) => levelOf(a) - levelOf(b) || compareText(a, b))
      .map(([candidate, { cell }]) => [candidate, cell]);
  }
}

function levelOf(name: string): number {
  return name.split('.').length;
}
