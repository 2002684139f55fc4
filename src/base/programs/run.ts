import { collect } from '../streams/bytes.js';
import { abortable } from '../async/concurrency.js';
import { IS_WINDOWS } from '../environment.js';
import { PipelineError, systemCode } from '../errors.js';
import { limits } from '../limits.js';
import { harmless } from '../text/plain-text.js';
import { launchOf, type Launch } from './launch.js';
import type { Environment } from '../task.js';

export interface ProgramOptions {
  readonly env: Environment;
  readonly cwd?: string;
  readonly input?: Uint8Array | string;
  readonly signal?: AbortSignal;
  /** The message if the program is not installed. */
  readonly ifMissing: string;
}

export interface ProgramResult {
  readonly exitCode: number;
  readonly stdout: Buffer;
  readonly stderr: string;
}

const MOST_QUOTED = 800;

/** A program's words on one line. Of a long text both ends stay, since the reason may be at either. */
export function quoteProgram(output: string): string {
  const line = harmless(output.replace(/\s+/g, ' ').trim());
  return line.length > MOST_QUOTED ? `${line.slice(0, MOST_QUOTED / 2)} … ${line.slice(-MOST_QUOTED / 2)}` : line;
}

/** Runs a helper program without a shell, so that arguments stay text. */
export async function runProgram(
  program: string,
  args: readonly string[],
  options: ProgramOptions,
): Promise<ProgramResult> {
  try {
    return await runLaunch(program, launchOf(program, args, options), options);
  } catch (error) {
    options.signal?.throwIfAborted();
    throw systemCode(error) === 'ENOENT'
      ? new PipelineError('COMMAND_FAILED', options.ifMissing, { cause: error })
      : error;
  }
}

async function runLaunch(program: string, launch: Launch, { signal, input }: ProgramOptions): Promise<ProgramResult> {
  const { spawn } = await import('node:child_process');
  signal?.throwIfAborted();
  const child = spawn(launch.file, launch.args, launch.options);
  const ended = new Promise<number>((resolve, reject) =>
    child.on('error', reject).on('close', (code) => resolve(code ?? 1)),
  );
  // A program may end without reading its input.
  child.stdin.on('error', () => undefined).end(input);
  try {
    const [exitCode, stdout, stderr] = await Promise.all([
      signal ? abortable(ended, signal) : ended,
      collect(child.stdout, limits.documentBytes, `the output of ${program}`),
      collect(child.stderr, limits.documentBytes, `the error output of ${program}`),
    ]);
    return { exitCode, stdout, stderr: stderr.toString() };
  } catch (error) {
    // Behind a batch file, the program itself is a grandchild.
    if (IS_WINDOWS) await (await import('./process-tree.js')).endProcessTree(child);
    child.kill('SIGKILL');
    throw error;
  }
}

/** The reason is seldom in gpg's last line alone. */
export function quoteGpg(stderr: string): string {
  const lines = stderr.split('\n').filter((line) => !/^\[GNUPG:\]|^gpg: .* created$|^\s*$/.test(line));
  return quoteProgram([...new Set(lines)].join('; ').replace(/(^|; )gpg: +/g, '$1'));
}
