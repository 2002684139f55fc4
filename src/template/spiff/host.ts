import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { hashHex } from '../../base/streams/digest.js';
import { messageOf, systemCode, type Location } from '../../base/errors.js';
import { isInside } from '../../base/files/files.js';
import { compareText, ownValue } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import { launchOf } from '../../base/programs/launch.js';
import type { Environment } from '../../base/task.js';
import { Failure, fail } from './failure.js';
import { checkWeight } from './values.js';

/** What a template may reach. By default, nothing. */
export interface HostOptions {
  /** What `env()` sees, and what commands run with. */
  readonly env?: Environment;
  /** `env()` finds nothing, and says that `addenv` would change that. */
  readonly hidesEnv?: boolean;
  readonly files?: {
    /** Where relative paths start. */
    readonly baseDir: string;
    /** Where they start if that finds nothing. */
    readonly fallbackDir?: string;
    /** Nothing outside it is read. */
    readonly projectDir: string;
  };
  /** Allows commands, writing, and reading anywhere. */
  readonly unsafe?: boolean;
  /** Told of every file, variable and command's output that is read. */
  readonly observe?: (name: string, value: string) => void;
  readonly warn?: (message: string, location?: Location) => void;
}

const COMMAND_TIMEOUT_MS = 10 * 60 * 1000;

/** The one way from a template to the machine. */
export class Host {
  readonly #options: HostOptions;
  readonly #remembered = new Map<string, Buffer>();
  readonly #warnings = new Set<string>();
  #temporaryFolder: string | undefined;

  constructor(options: HostOptions) {
    this.#options = options;
  }

  get baseDir(): string {
    return this.#options.files?.baseDir ?? process.cwd();
  }

  get hidesEnv(): boolean {
    return this.#options.hidesEnv ?? false;
  }

  warn(message: string, location?: Location): void {
    if (!this.#warnings.has(message)) this.#options.warn?.(message, location);
    this.#warnings.add(message);
  }

  variable(name: string): string | undefined {
    const value = ownValue(this.#options.env ?? {}, name);
    if (!this.hidesEnv) this.#options.observe?.(`variable ${name}`, JSON.stringify(value ?? null));
    else if (value !== undefined)
      this.warn(`env("${name}") finds nothing, as templates see the environment only with "addenv".`);
    return this.hidesEnv ? undefined : value;
  }

  read(written: string, isCached: boolean): Buffer {
    return this.#remember(`file ${written}`, isCached, () => {
      const { file, stats } = this.#find(written);
      if (!stats) fail(`${written} does not exist`);
      if (!stats.isFile()) fail(`${written} is not a file`);
      checkWeight(stats.size);
      return attempt(`${written} cannot be read`, () => fs.readFileSync(file));
    });
  }

  kindOf(written: string): 'file' | 'folder' | undefined {
    const { stats } = this.#find(written);
    return stats && (stats.isDirectory() ? 'folder' : 'file');
  }

  list(written: string, kind: 'file' | 'folder'): string[] {
    const { file, stats } = this.#find(written);
    if (!stats?.isDirectory()) fail(`${written} is not a folder`);
    const names = attempt(`${written} cannot be read`, () => fs.readdirSync(file, { withFileTypes: true }))
      .filter((entry) => entry.isDirectory() === (kind === 'folder'))
      .map((entry) => entry.name)
      .sort(compareText);
    this.#options.observe?.(`${kind}s in ${written}`, JSON.stringify(names));
    return names;
  }

  requireUnsafe(what: string): void {
    if (this.#options.unsafe) return;
    throw new Failure(`${what} is not allowed`, 'INVALID_INPUT').withHint(
      () => ' It needs "unsafe: true" (--unsafe), which is only for templates that you trust.',
    );
  }

  run([program = '', ...args]: readonly string[], input: string | undefined, isCached: boolean): Buffer {
    this.requireUnsafe('running a command');
    const key = hashHex(JSON.stringify([args, input]));
    return this.#remember(`output of ${program} (${key.slice(0, 16)})`, isCached, () => {
      const { error, status, stdout, stderr } = attempt(`${program} cannot run`, () => {
        const launch = launchOf(program, args, { cwd: this.baseDir, env: this.#options.env ?? {} });
        const bounds = { maxBuffer: limits.documentBytes, timeout: COMMAND_TIMEOUT_MS };
        return spawnSync(launch.file, launch.args, { ...launch.options, ...bounds, input });
      });
      if (status === 0) return stdout;
      throw new Failure(`execution '${program}' failed`).withHint(() => ` ${error?.message ?? String(stderr).trim()}`);
    });
  }

  write(written: string, content: Uint8Array, mode: number): void {
    this.requireUnsafe('writing a file');
    attempt(`${written} cannot be written`, () => fs.writeFileSync(this.#resolve(written), content, { mode }));
  }

  makeFolder(written: string, mode: number): void {
    this.requireUnsafe('making a folder');
    attempt(`${written} cannot be made`, () => fs.mkdirSync(this.#resolve(written), { recursive: true, mode }));
  }

  /** The file lasts until `close`. */
  writeTemporary(content: Uint8Array, mode: number): string {
    this.requireUnsafe('writing a file');
    this.#temporaryFolder ??= fs.mkdtempSync(path.join(os.tmpdir(), 'spiff-'));
    const file = path.join(this.#temporaryFolder, `${hashHex(content)}-${mode.toString(8)}`);
    this.write(file, content, mode);
    return file;
  }

  close(): void {
    try {
      if (this.#temporaryFolder) fs.rmSync(this.#temporaryFolder, { recursive: true, force: true, maxRetries: 5 });
    } catch {
      // A file that a virus scanner holds must not fail a template that is finished.
    }
  }

  #remember(name: string, isCached: boolean, produce: () => Buffer): Buffer {
    const known = isCached ? this.#remembered.get(name) : undefined;
    if (known) return known;
    const content = produce();
    this.#remembered.set(name, content);
    this.#options.observe?.(name, hashHex(content));
    return content;
  }

  #resolve(written: string, folder = this.baseDir): string {
    return written.startsWith('~/') ? path.join(os.homedir(), written.slice(2)) : path.resolve(folder, written);
  }

  #find(written: string): { file: string; stats: fs.Stats | undefined } {
    if (/^https?:/.test(written)) {
      throw new Failure('reading from a URL is not supported', 'UNSUPPORTED').withHint(
        () => ' Download the file in an earlier step.',
      );
    }
    const near = realPath(this.#resolve(written));
    const far = realPath(this.#resolve(written, this.#options.files?.fallbackDir));
    const file = !fs.existsSync(near) && this.#mayRead(far) && fs.existsSync(far) ? far : near;
    if (!this.#options.files) this.requireUnsafe('reading a file');
    if (!this.#mayRead(file)) this.requireUnsafe(`reading ${written}, which lies outside the project folder,`);
    const stats = fs.existsSync(file) ? fs.statSync(file) : undefined;
    this.#options.observe?.(`what ${written} is`, stats ? (stats.isDirectory() ? 'a folder' : 'a file') : 'missing');
    return { file, stats };
  }

  #mayRead(file: string): boolean {
    const { unsafe, files } = this.#options;
    return unsafe === true || (files !== undefined && isInside(realPath(files.projectDir), file));
  }
}

/** With links followed as far as the path exists. */
function realPath(file: string): string {
  const missing: string[] = [];
  for (let known = file; known !== path.dirname(known); known = path.dirname(known)) {
    if (fs.existsSync(known)) return path.join(fs.realpathSync(known), missing.reverse().join(path.sep));
    missing.push(path.basename(known));
  }
  return file;
}

function attempt<T>(problem: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    return fail(`${problem} (${systemCode(error) ?? messageOf(error)})`);
  }
}
