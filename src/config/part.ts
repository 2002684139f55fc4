import { existsSync } from 'node:fs';
import path from 'node:path';
import * as z from 'zod';
import { InputError, type Problem } from '../base/errors.js';
import { isObject, type Json, type JsonPath } from '../base/json.js';
import { readSourceText } from '../base/text/source-text.js';
import { suggest } from '../base/text/suggest.js';
import type { Task } from '../base/task.js';
import { partOf, type Located } from '../base/yaml/reader.js';
import { BlankValue, isBlank, validateConfidential } from './confidential.js';
import type { Draft } from './draft.js';
import { homeOf, isReachableFile } from './home.js';

interface Context {
  readonly task: Task;
  readonly draft: Draft;
  /** The folder that its paths start from. */
  readonly baseDir: string;
  /** What messages call it, if it does not come from a file. */
  readonly argument?: string;
  /** The user has not named its file, which came with the project. */
  readonly isFromProject?: boolean;
}

/** Applies one type of configuration, or one attribute. */
export type Section = (part: Part) => void | Promise<void>;

/** A part of the configuration, which knows where it was written. */
export class Part {
  readonly value: Json;
  readonly task: Task;
  readonly draft: Draft;
  readonly baseDir: string;
  readonly located: Located;
  readonly #context: Context;

  constructor(context: Context, located: Located) {
    this.#context = context;
    this.located = located;
    this.value = located.value;
    this.task = context.task;
    this.draft = context.draft;
    this.baseDir = context.baseDir;
  }

  /** `file:line` */
  get origin(): string {
    const location = this.located.locate([]);
    return location ? `${location.file}:${location.line}` : (this.#context.argument ?? '');
  }

  get isFromProject(): boolean {
    return this.#context.isFromProject ?? false;
  }

  at(...keys: JsonPath): Part {
    return new Part(this.#context, partOf(this.located, keys));
  }

  /** The items of the list under a key, which may be absent or empty. Blank ones are left out. */
  items(key: string): Part[] {
    const list = this.read(z.object({ [key]: z.array(z.unknown()).nullish() }))[key];
    return (list ?? []).map((_, index) => this.at(key, index)).filter(({ value }) => value !== null);
  }

  /** The members of the map under a key, which may be absent or empty. */
  members(key: string): [string, Part][] {
    const map = this.read(z.object({ [key]: z.record(z.string(), z.unknown()).nullish() }))[key];
    return Object.keys(map ?? {}).map((name) => [name, this.at(key, name)]);
  }

  /** Applies an entry, unless a blank value leaves it useless. Then it is passed over with a warning. */
  unlessBlank(apply: (entry: Part) => void): void {
    try {
      apply(this);
    } catch (error) {
      this.forgiveBlank(error);
    }
  }

  forgiveBlank(error: unknown): void {
    if (!(error instanceof BlankValue) || this.#context.argument) throw error;
    for (const { message, location } of error.problems)
      this.#warn({ message: `${message} Until then its entry is ignored.`, location });
  }

  read<T>(schema: z.ZodType<T>): T {
    try {
      return validateConfidential(schema, this.located);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const Mistake = error instanceof BlankValue ? BlankValue : InputError;
      throw new Mistake(error.problems.map((problem) => this.#placed(problem)));
    }
  }

  /** Like `read`, with a warning for each key that the shape lacks. Both OCM CLIs pass over those. */
  fields<Shape extends z.ZodRawShape>(shape: Shape, ...otherKeys: string[]): z.infer<z.ZodObject<Shape>> {
    const fields = this.read(z.object(shape));
    this.knows(...Object.keys(shape), ...otherKeys);
    return fields;
  }

  knows(...keys: string[]): void {
    for (const key of Object.keys(isObject(this.value) ? this.value : {})) {
      if (keys.includes(key) || key === 'type' || key === 'description') continue;
      // Anything else may be a value that has lost its key.
      const named = /^[A-Za-z_-]{1,32}$/.test(key) ? `the key "${key}"` : 'this key';
      this.#warn({
        message: `${named} is unknown, and ignored.${suggest(key, keys)}`,
        location: this.located.locate([key], 'key'),
      });
    }
  }

  /** Names those of these keys that are set: the OCM CLIs know them, but here they have no effect. */
  ignores(keys: readonly string[], reason: string): void {
    const set = keys.filter((key) => this.at(key).value !== null);
    for (const key of set) this.at(key).warn(`"${key}" is ignored. ${reason}`);
  }

  fail(message: string): never {
    throw new InputError(this.#placed({ message, location: this.located.locate([]) }));
  }

  /** Like `fail`, for something that this part lacks. If one of these keys is there but blank, that is forgivable. */
  lacks(keys: readonly string[], message: string): never {
    const { value } = this;
    const Mistake =
      isBlank(value) || (isObject(value) && keys.some((key) => isBlank(value[key]))) ? BlankValue : InputError;
    throw new Mistake(this.#placed({ message, location: this.located.locate([]) }));
  }

  warn(message: string): void {
    this.#warn({ message, location: this.located.locate([]) });
  }

  /**
   * Absolute, with `~` and, as in the legacy CLI, a leading `$HOME` expanded. It starts at the file's folder, unless it
   * exists only from the working directory, where the v2 CLI starts.
   */
  path(written: string): string {
    const beside = this.pathBeside(written);
    const asV2 = this.pathBeside(written, this.task.baseDir);
    return beside !== asV2 && !existsSync(beside) && existsSync(asV2) ? asV2 : beside;
  }

  /** Like `path`, but it never looks elsewhere. */
  pathBeside(written: string, folder = this.baseDir): string {
    if (written.includes('\0')) this.fail('a path cannot hold "\\0". Write "/" between its folders.');
    const expanded = written.replace(/^(?:~|\$HOME|\$\{HOME\})(?=$|[/\\])/, () => homeOf(this.task.hostEnv));
    return path.resolve(folder, expanded);
  }

  /** The text of a file that this part names. */
  async fileText(
    written: string,
    read = (file: string) => readSourceText(file, { confidential: true }),
  ): Promise<string> {
    const file = this.path(written);
    if (/\n|-----BEGIN|[\w+/=]{200}/.test(written) && !(await isReachableFile(file)))
      this.fail('a path is needed here, but this is the content itself.');
    try {
      return (await read(file)).text;
    } catch (error) {
      if (error instanceof InputError && !error.problems[0]?.location) this.fail(error.message);
      throw error;
    }
  }

  #warn(problem: Problem): void {
    const placed = this.#placed(problem);
    if (!this.draft.warnings.has(placed.message)) this.draft.warnings.set(placed.message, placed);
  }

  #placed(problem: Problem): Problem {
    const { argument } = this.#context;
    return argument ? { message: `${argument}: ${problem.message}` } : problem;
  }
}
