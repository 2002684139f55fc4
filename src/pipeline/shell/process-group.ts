import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { IS_WINDOWS } from '../../base/environment.js';
import { PipelineError, systemCode } from '../../base/errors.js';
import { endProcessTree } from '../../base/programs/process-tree.js';
import { launchOf, type Launch } from '../../base/programs/launch.js';
import { shorten } from '../../base/secrets.js';
import type { Environment, Task } from '../../base/task.js';

const GRACE_BEFORE_KILL_MS = 3000;
/** A process left running in the background holds the pipes open; its further output is not waited for. */
const WAIT_FOR_OUTPUT_MS = 500;
const LINES_IN_ERROR = 5;

/** Runs a command in a process group of its own, which is ended as a whole when the step is. */
export async function runCommand(
  task: Task,
  [program = '', ...args]: readonly string[],
  env: Environment,
): Promise<void> {
  task.signal.throwIfAborted();
  try {
    await follow(task, launchOf(program, args, { cwd: task.baseDir, env }));
  } catch (error) {
    if (systemCode(error) !== 'ENOENT') throw error;
    const others = IS_WINDOWS ? ': every Windows has powershell and cmd' : '';
    throw new PipelineError(
      'COMMAND_FAILED',
      `the shell "${program}" is not on the PATH. Install it, or choose another with "shell"${others}.`,
      { cause: error },
    );
  }
}

async function follow(task: Task, { file, args, options }: Launch): Promise<void> {
  const child = spawn(file, args, { ...options, detached: !IS_WINDOWS, stdio: ['ignore', 'pipe', 'pipe'] });
  const dismissGuard = guard(child);
  const lastLines: string[] = [];
  const readers = [child.stdout, child.stderr].map((input) =>
    createInterface({ input, crlfDelay: Infinity }).on('line', (line) => {
      task.log(line);
      if (lastLines.push(line) > LINES_IN_ERROR) lastLines.shift();
    }),
  );
  const outputEnded = Promise.all(readers.map((reader) => once(reader, 'close')));
  let killer: NodeJS.Timeout | undefined;
  const stop = (): void => {
    if (IS_WINDOWS) return void endProcessTree(child);
    signalGroup(child, 'SIGTERM');
    killer = setTimeout(() => signalGroup(child, 'SIGKILL'), GRACE_BEFORE_KILL_MS);
  };
  task.signal.addEventListener('abort', stop);
  try {
    const [code, signal] = (await once(child, 'exit')) as [number | null, string | null];
    await Promise.race([outputEnded, delay(WAIT_FOR_OUTPUT_MS, undefined, { ref: false })]);
    if (task.signal.aborted) signalGroup(child, 'SIGKILL');
    task.signal.throwIfAborted();
    const ending = signal ? `was ended by ${signal}` : `exited with code ${code}`;
    if (code !== 0)
      throw new PipelineError(
        'COMMAND_FAILED',
        [`the command ${ending}.`, ...lastLines.map((line) => `  ${shorten(line, 1000)}`)].join('\n'),
      );
  } finally {
    task.signal.removeEventListener('abort', stop);
    clearTimeout(killer);
    dismissGuard();
    child.stdout.destroy();
    child.stderr.destroy();
  }
}

function signalGroup(child: ChildProcess, signal: NodeJS.Signals): void {
  if (child.pid === undefined || IS_WINDOWS) return;
  try {
    process.kill(-child.pid, signal);
  } catch {
    // The group has ended by itself.
  }
}

/**
 * If this process is killed outright, the command must not run on beside the run that resumes it. A tiny shell waits
 * on a pipe from us, and ends the group if that closes without a word.
 */
function guard({ pid }: ChildProcess): () => void {
  if (IS_WINDOWS || pid === undefined) return () => undefined;
  const watcher = spawn('/bin/sh', ['-c', 'read -r _ || kill -s KILL -- "-$0"', String(pid)], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  watcher.on('error', () => undefined).unref();
  watcher.stdin.on('error', () => undefined);
  return () => void watcher.stdin.end('\n');
}
