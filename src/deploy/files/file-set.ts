import path from 'node:path';
import { CHART_FILE } from '../../access/types/helm/chart-artifact.js';
import { collect } from '../../base/streams/bytes.js';
import { InputError } from '../../base/errors.js';
import { isObject, type JsonObject } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import { SourceText } from '../../base/text/source-text.js';
import { suggest } from '../../base/text/suggest.js';
import { tarFile, type TarEntry } from '../../base/tar/writer.js';
import { parseSloppyYaml } from '../../base/yaml/reader.js';
import type { Tree } from '../../download/tree.js';
import { decodeExactly, type ExactText } from './exact-text.js';

/** The name of a file in its folder. Whatever could lead out of the folder is refused. */
export function confinedName(written: string): string {
  const name = path.posix.normalize(written.replaceAll('\\', '/'));
  if (!/^(?:\/|[a-z]:|\.\.(?:\/|$))/i.test(name)) return name;
  throw new InputError(`the file ${JSON.stringify(written)} lies outside the folder. Give a path below it.`);
}

/** Files whose changes stay in memory until all of them are known to be good. */
export class FileSet {
  /** What messages call it. */
  readonly name: string;
  readonly #entries: Map<string, TarEntry>;
  readonly #texts = new Map<string, ExactText>();
  readonly #changed = new Set<string>();

  constructor(name: string, tree: Tree) {
    this.name = name;
    this.#entries = new Map(tree.map((entry) => [entry.name, entry]));
  }

  get tree(): Tree {
    return [...this.#entries.values()];
  }

  get changed(): TarEntry[] {
    return this.tree.filter(({ name }) => this.#changed.has(name));
  }

  get fileNames(): string[] {
    return this.tree.filter(({ type }) => type === 'file').map(({ name }) => name);
  }

  has(name: string): boolean {
    return this.#entries.get(name)?.type === 'file';
  }

  /** A copy to try changes on. */
  fork(): FileSet {
    const copy = new FileSet(this.name, this.tree);
    for (const [name, exact] of this.#texts) copy.#texts.set(name, exact);
    return copy;
  }

  /** The file that a rule means. To ocm-controller, a chart's files lie in a folder with the chart's name. */
  async resolve(written: string): Promise<string> {
    const name = confinedName(written);
    const [top, ...rest] = name.split('/');
    const isBelowChart = !this.#entries.has(name) && rest.length > 0 && (await this.chartIn('.'))?.name === top;
    const entry = this.#entries.get(isBelowChart ? rest.join('/') : name);
    if (entry?.type === 'file') return entry.name;
    if (entry) {
      const kind = entry.type === 'symlink' ? `a link to ${JSON.stringify(entry.target)}` : 'a folder';
      throw new InputError(`${JSON.stringify(written)} is ${kind}. Name the file itself.`);
    }
    throw new InputError(`${this.name} has no file ${JSON.stringify(written)}.${suggest(name, this.fileNames)}`, {
      code: 'NOT_FOUND',
    });
  }

  /** The content of the folder's Chart.yaml, if it has one. */
  async chartIn(folder: string): Promise<JsonObject | undefined> {
    const name = path.posix.join(folder, CHART_FILE);
    if (!this.has(name)) return undefined;
    const { value } = parseSloppyYaml(await this.read(name), 'core');
    return isObject(value) ? value : undefined;
  }

  async read(name: string): Promise<SourceText> {
    return new SourceText(name, (await this.#exact(name)).text);
  }

  async write(name: string, text: string): Promise<void> {
    const exact = await this.#exact(name);
    if (text === exact.text) return;
    this.writeBytes(name, exact.encode(text));
    this.#texts.set(name, { ...exact, text });
  }

  async readBytes(name: string): Promise<Buffer> {
    const entry = this.#entries.get(name);
    if (entry?.type !== 'file') throw new InputError(`${this.name} has no file ${JSON.stringify(name)}.`);
    return collect(entry.open(), limits.documentBytes, name);
  }

  /** The file may be new. */
  writeBytes(name: string, bytes: Uint8Array): void {
    this.#texts.delete(name);
    this.#entries.set(name, { ...this.#entries.get(name), ...tarFile(name, bytes) });
    this.#changed.add(name);
  }

  async #exact(name: string): Promise<ExactText> {
    const exact = this.#texts.get(name) ?? decodeExactly(await this.readBytes(name), name);
    this.#texts.set(name, exact);
    return exact;
  }
}
