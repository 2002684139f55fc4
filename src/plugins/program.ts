// One call of a plugin's executable.
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import type { ByteStream } from '../base/streams/bytes.js';
import { IS_WINDOWS } from '../base/environment.js';
import { PipelineError, systemCode } from '../base/errors.js';
import { isObject, tryParseJson } from '../base/json.js';
import { endProcessTree } from '../base/programs/process-tree.js';
import { quoteProgram } from '../base/programs/run.js';
import { launchOf } from '../base/programs/launch.js';
import { masked } from '../base/secrets.js';
import type { Environment, Task } from '../base/task.js';
import { formatDuration } from '../base/text/units.js';
import { isSecretProperty } from '../config/credentials.js';

const MOST_ERROR_CHARACTERS = 1024 * 1024;

export interface Call {
  readonly file: string;
  /** What messages call it: `the plugin "demo" (upload put)`. */
  readonly what: string;
  readonly args: readonly string[];
  readonly input?: ByteStream;
  /** How long it may neither read nor write. */
  readonly idleTimeoutMs: number;
}

/** Its standard output. The stream ends well only if the program does. */
export async function* callProgram(task: Task, call: Call): ByteStream {
  const { what, input, idleTimeoutMs } = call;
  task.signal.throwIfAborted();
  const child = start(task, call);
  let failure: unknown;
  let isOver = false;
  const stop = (reason?: unknown): void => {
    failure ??= reason;
    if (!isOver) kill(child);
    isOver = true;
  };
  const ended = new Promise<string | undefined>((resolve) => {
    child.on('error', (error) => resolve(void stop(cannotStart(what, error))));
    child.on('close', (code, signal) => resolve(code === 0 ? undefined : (signal ?? `exit code ${code}`)));
  });
  let errors = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    errors = (errors + text).slice(-MOST_ERROR_CHARACTERS);
    silence.refresh();
  });

  let waitsForUs = 0;
  const silence = setTimeout(() => {
    if (waitsForUs > 0) return void silence.refresh();
    const cure = 'If it needs longer, raise OCM_PIPELINE_IDLE_TIMEOUT.';
    stop(
      new PipelineError(
        'TIMEOUT',
        `${what} did nothing for ${formatDuration(idleTimeoutMs)}, and was stopped. ${cure}`,
      ),
    );
  }, idleTimeoutMs);
  const onAbort = (): void => stop(task.signal.reason);
  task.signal.addEventListener('abort', onAbort);

  const feed = async (): Promise<void> => {
    waitsForUs++;
    for await (const chunk of input ?? []) {
      waitsForUs--;
      // A program may end without reading its input.
      if (await new Promise((resolve) => child.stdin.write(chunk, resolve))) return;
      silence.refresh();
      waitsForUs++;
    }
    waitsForUs--;
    child.stdin.end();
  };
  child.stdin.on('error', () => undefined);
  // It is killed rather than shown the end of its input, so that it cannot take damaged content for whole.
  const fed = feed().catch(stop);
  try {
    try {
      for await (const chunk of child.stdout as ByteStream) {
        waitsForUs++;
        yield chunk;
        waitsForUs--;
        silence.refresh();
      }
    } catch (error) {
      stop(error);
    }
    const badEnd = await ended;
    isOver = true;
    await fed;
    if (failure !== undefined) throw failure as Error;
    if (badEnd) throw new PipelineError('COMMAND_FAILED', `${what} failed with ${badEnd}${reasonIn(errors)}.`);
  } finally {
    clearTimeout(silence);
    task.signal.removeEventListener('abort', onAbort);
    stop();
  }
}

function start({ env, baseDir }: Task, { file, args, what }: Call): ChildProcessWithoutNullStreams {
  try {
    // In a process group of its own, so that what a script has started ends with it.
    const launch = launchOf(file, args, { env: withoutLogins(env), cwd: baseDir });
    return spawn(launch.file, launch.args, { ...launch.options, detached: !IS_WINDOWS });
  } catch (error) {
    throw cannotStart(what, error);
  }
}

/** Node's own message would repeat the arguments, which may hold credentials. */
function cannotStart(what: string, error: unknown): PipelineError {
  const reason = systemCode(error) ?? 'an unknown fault';
  return new PipelineError(
    'COMMAND_FAILED',
    `${what} cannot be started (${reason}). Check that it is built for this machine.`,
  );
}

function kill(child: ChildProcessWithoutNullStreams): void {
  try {
    if (IS_WINDOWS) void endProcessTree(child);
    else if (child.pid !== undefined) process.kill(-child.pid, 'SIGKILL');
  } catch {
    // It has just ended.
  }
  for (const pipe of [child.stdin, child.stdout, child.stderr]) pipe.destroy();
}

/** A plugin gets the credentials that it asks for, and not those that lie around. An action's inputs may hold any. */
function withoutLogins(env: Environment): Environment {
  const isLogin = (name: string): boolean => isSecretProperty(name) || /^INPUT_|AUTH|CREDENTIAL|KEY_ID$/i.test(name);
  return Object.fromEntries(Object.entries(env).filter(([name]) => !isLogin(name)));
}

/** By the protocol, the last line is JSON with an `error`. What comes before may show the credentials. */
function reasonIn(errors: string): string {
  const stated = [errors, ...errors.trim().split('\n').slice(-3)].map(tryParseJson).findLast(isObject)?.error;
  const words = quoteProgram(masked(typeof stated === 'string' ? stated : errors.replace(/^credentials: .*$/gm, '')));
  return words && ` (${words})`;
}
