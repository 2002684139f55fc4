// The user's plugin folder. Plugins are looked for nowhere else, and started only when something may need one.
import { readdir } from 'node:fs/promises';
import path from 'node:path';
import { Memo, mapLimited, once } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { statOf } from '../base/files/files.js';
import { displayPath } from '../base/text/source-text.js';
import { suggest } from '../base/text/suggest.js';
import type { Task } from '../base/task.js';
import { homeOf } from '../config/home.js';
import type { Preparer } from '../oci/registry/writer.js';
import type { Plugin, PluginHost } from './plugin.js';

const OPENED_AT_ONCE = 4;

/** For each step anew, since an earlier one may have installed a plugin. */
const folders = new WeakMap<Task, PluginFolder>();

export class PluginFolder {
  readonly #host: PluginHost;
  readonly #path: string;
  readonly #opened = new Memo<Plugin>();
  /** By the plugin's name. */
  readonly #files = once(() => this.#list());

  private constructor(host: PluginHost) {
    this.#host = host;
    this.#path = host.config.plugins.folder ?? path.join(homeOf(host.task.hostEnv), '.ocm', 'plugins');
  }

  static of(host: PluginHost): PluginFolder {
    const folder = folders.get(host.task) ?? new PluginFolder(host);
    folders.set(host.task, folder);
    return folder;
  }

  /** `undefined` if it is not installed. */
  async find(name: string): Promise<Plugin | undefined> {
    const file = (await this.#files()).get(name);
    if (file === undefined) return undefined;
    return this.#opened.get(name, async () => (await import('./plugin.js')).Plugin.open(this.#host, name, file));
  }

  async describeMissing(name: string): Promise<string> {
    const hint = suggest(name, (await this.#files()).keys());
    return `${displayPath(this.#path)} has no executable "${name}". Install the plugin there, or name its folder with -X plugindir=….${hint}`;
  }

  /** Those that work, and the failures of the others. */
  readonly all = once(async (): Promise<{ plugins: Plugin[]; failures: PipelineError[] }> => {
    const failures: PipelineError[] = [];
    const found = await mapLimited((await this.#files()).keys(), OPENED_AT_ONCE, (name) =>
      this.find(name).catch((error: unknown) => {
        this.#host.task.signal.throwIfAborted();
        if (!(error instanceof PipelineError)) throw error;
        return void failures.push(error);
      }),
    );
    return { plugins: found.filter((plugin) => plugin !== undefined), failures };
  });

  /** For offers that nobody has asked for by name: a broken plugin is then only a warning. */
  readonly working = once(async (): Promise<Plugin[]> => {
    const { plugins, failures } = await this.all();
    for (const { message } of failures) this.#host.task.warn(`${message} It is left out.`);
    return plugins;
  });

  async #list(): Promise<Map<string, string>> {
    // A relative home would lie in the project.
    const names = path.isAbsolute(this.#path) ? await readdir(this.#path).catch(() => undefined) : undefined;
    if (!names && this.#host.config.plugins.folder !== undefined)
      this.#host.task.warn(`"plugindir" names ${displayPath(this.#path)}, which is no folder that can be read.`);
    const files = new Map<string, string>();
    for (const name of (names ?? []).filter((each) => !each.startsWith('.')).sort()) {
      const file = path.join(this.#path, name);
      const stats = await statOf(file);
      // A batch file will not do: cmd.exe would act on the quotes in the JSON arguments.
      const isProgram = process.platform === 'win32' ? /\.exe$/i.test(name) : ((stats?.mode ?? 0) & 0o111) !== 0;
      if (stats?.isFile() && isProgram) files.set(name.replace(/\.exe$/i, ''), file);
    }
    return files;
  }
}

/** Lets a plugin prepare a registry's repository, if one offers that for its host. */
export function pluginPreparer(host: PluginHost): Preparer {
  return async (registry, repository) => {
    const plugins = await PluginFolder.of(host).working();
    return plugins.length > 0 && (await import('./actions.js')).prepareRepository(host, plugins, registry, repository);
  };
}
