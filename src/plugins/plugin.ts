// A plugin of the legacy OCM CLI: an executable that takes JSON in its arguments, and content on its standard streams.
import type * as z from 'zod';
import { collect, type ByteStream } from '../base/streams/bytes.js';
import { Gate } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { formatPath, stringifyJson, tryParseJson } from '../base/json.js';
import { limits } from '../base/limits.js';
import type { Task } from '../base/task.js';
import { isSecretProperty } from '../config/credentials.js';
import type { Config, PluginSettings } from '../config/model.js';
import { idleTimeoutFor } from '../config/network-settings.js';
import { descriptionSchema, type ConsumerId, type Description } from './description.js';
import { callProgram, type Call } from './program.js';

const CALLS_AT_ONCE = 8;
const LONGEST_INFO_MS = 30_000;

export interface PluginHost {
  readonly task: Task;
  readonly config: Config;
}

interface Request {
  /** Such as `['upload', 'put']`. */
  readonly command: readonly string[];
  readonly args: readonly string[];
  /** Those without a value are left out. */
  readonly flags?: Readonly<Record<string, string | undefined>>;
  readonly credentialsFor?: ConsumerId;
  readonly input?: () => ByteStream;
}

export class Plugin {
  readonly name: string;
  readonly description: Description;
  readonly #host: PluginHost;
  readonly #file: string;
  readonly #calls = new Gate(CALLS_AT_ONCE);

  private constructor(host: PluginHost, file: string, description: Description) {
    this.name = description.pluginName;
    this.description = description;
    this.#host = host;
    this.#file = file;
  }

  static async open(host: PluginHost, name: string, file: string): Promise<Plugin> {
    const what = `the plugin "${name}" (info)`;
    // A plugin's name stands where a host would, as in OCM_PIPELINE_IDLE_TIMEOUT=demo=10m.
    const idleTimeoutMs = Math.min(LONGEST_INFO_MS, idleTimeoutFor(host.task.hostEnv, name));
    const output = callProgram(host.task, { file, what, args: ['info'], idleTimeoutMs });
    const description = await readAnswer(descriptionSchema, output, what);
    if (description.pluginName === name) return new Plugin(host, file, description);
    throw new PipelineError(
      'COMMAND_FAILED',
      `the plugin "${name}" calls itself ${JSON.stringify(description.pluginName)}. Give its file that name.`,
    );
  }

  get settings(): PluginSettings {
    return this.#host.config.plugins.settings.get(this.name) ?? {};
  }

  /** For a command that answers with JSON. */
  ask<T>(schema: z.ZodType<T>, request: Request): Promise<T> {
    return readAnswer(schema, this.stream(request), this.#describe(request));
  }

  async *stream(request: Request): ByteStream {
    const { task } = this.#host;
    const { command, args, flags, input } = request;
    const { config } = this.settings;
    const credentials = await this.#credentialsFor(request.credentialsFor);
    const call: Call = {
      file: this.#file,
      what: this.#describe(request),
      args: [
        ...(config === undefined ? [] : ['-c', stringifyJson(config)]),
        ...command,
        ...args,
        ...Object.entries({ credentials, ...flags }).flatMap(([name, value]) => (value ? [`--${name}`, value] : [])),
      ],
      idleTimeoutMs: idleTimeoutFor(task.hostEnv, this.name),
    };
    const leave = await this.#calls.enter();
    try {
      yield* callProgram(task, { ...call, input: input?.() });
    } finally {
      leave();
    }
  }

  #describe({ command }: Request): string {
    return `the plugin "${this.name}" (${command.join(' ')})`;
  }

  /** As JSON. The protocol knows no other way for them than an argument. */
  async #credentialsFor(identity: ConsumerId): Promise<string | undefined> {
    const given = Object.entries(identity ?? {}).flatMap(([name, value]) =>
      value ? [[name.toLowerCase(), value] as const] : [],
    );
    const { type, scheme, hostname = '', port, pathprefix, ...attributes } = Object.fromEntries(given);
    if (!type) return undefined;
    const { task, config } = this.#host;
    const host = port ? `${hostname}:${port}` : hostname;
    const { credential } = await config.credentials.find({ type, scheme, host, path: pathprefix, attributes });
    if (!credential) return undefined;
    for (const [name, value] of Object.entries(credential.properties)) {
      // A plugin that repeats its arguments shows a secret as JSON has escaped it.
      if (value && isSecretProperty(name)) task.hideSecret(JSON.stringify(value).slice(1, -1));
    }
    return JSON.stringify(credential.properties);
  }
}

async function readAnswer<T>(schema: z.ZodType<T>, output: ByteStream, what: string): Promise<T> {
  const answer = tryParseJson((await collect(output, limits.documentBytes, `the answer of ${what}`)).toString());
  const parsed = answer === undefined ? undefined : schema.safeParse(answer);
  if (parsed?.success) return parsed.data;
  const place = formatPath((parsed?.error.issues[0]?.path ?? []).filter((key) => typeof key !== 'symbol'));
  const flaw = parsed ? `does not fit the protocol${place && ` at "${place}"`}` : 'is no JSON';
  throw new PipelineError(
    'COMMAND_FAILED',
    `the answer of ${what} ${flaw}. Check that it is a plugin for the legacy OCM CLI; those for v2 cannot run here.`,
  );
}
