import { collect } from './bytes.js';
import { PipelineError, systemCode } from './errors.js';
import { limits } from './limits.js';
import type { Environment } from './task.js';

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

/** Runs a helper program without a shell, so that arguments stay text. */
export async function runProgram(
  program: string,
  args: readonly string[],
  options: ProgramOptions,
): Promise<ProgramResult> {
  const { env, cwd, signal, input } = options;
  const { spawn } = await import('node:child_process');
  const child = spawn(program, args, { env, cwd, signal, windowsHide: true });
  const ended = new Promise<number>((resolve, reject) =>
    child.on('error', reject).on('close', (code) => resolve(code ?? 1)),
  );
  // A program may end without reading its input.
  child.stdin.on('error', () => undefined).end(input);
  try {
    const [exitCode, stdout, stderr] = await Promise.all([
      ended,
      collect(child.stdout, limits.documentBytes, `the output of ${program}`),
      collect(child.stderr, limits.documentBytes, `the error output of ${program}`),
    ]);
    return { exitCode, stdout, stderr: stderr.toString() };
  } catch (error) {
    child.kill('SIGKILL');
    signal?.throwIfAborted();
    throw systemCode(error) === 'ENOENT'
      ? new PipelineError('COMMAND_FAILED', options.ifMissing, { cause: error })
      : error;
  }
}
