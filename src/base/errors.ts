import { describeFileFault, fileFaultOf } from './files/errors.js';
import { masked } from './secrets.js';

/** Stable identifiers that programs may branch on. New ones may be added. */
export type ErrorCode =
  | 'INVALID_INPUT'
  | 'UNSUPPORTED'
  | 'LIMIT_EXCEEDED'
  | 'NOT_FOUND'
  | 'CONFLICT'
  | 'DIGEST_MISMATCH'
  | 'SIGNATURE_INVALID'
  | 'CORRUPT_DATA'
  | 'UNAUTHORIZED'
  | 'RATE_LIMITED'
  | 'NETWORK'
  | 'REJECTED'
  | 'FILE_SYSTEM'
  | 'DISK_FULL'
  | 'COMMAND_FAILED'
  | 'TIMEOUT'
  | 'CANCELLED'
  | 'INTERNAL';

/** A place in a file. Lines and columns count from 1. */
export interface Location {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** The text of that line. */
  readonly excerpt?: string;
}

export interface Problem {
  readonly message: string;
  readonly location?: Location;
}

export class PipelineError extends Error {
  override readonly name: string = 'PipelineError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** One or more mistakes in what a user wrote. */
export class InputError extends PipelineError {
  override readonly name = 'InputError';
  readonly problems: readonly Problem[];

  constructor(problems: string | Problem | readonly Problem[], options?: ErrorOptions & { code?: ErrorCode }) {
    const list = typeof problems === 'string' ? [{ message: problems }] : 'message' in problems ? [problems] : problems;
    super(options?.code ?? 'INVALID_INPUT', list.map(formatProblem).join('\n'), options);
    this.problems = list;
  }
}

/** A failure that may not happen again, so that trying once more makes sense. */
export class TransientError extends PipelineError {
  override readonly name = 'TransientError';
}

const EXCERPT_WIDTH = 160;

export function formatProblem({ message, location }: Problem): string {
  if (!location) return message;
  const heading = `${location.file}:${location.line}:${location.column}: ${message}`;
  if (!location.excerpt) return heading;
  const column = masked(location.excerpt.padEnd(location.column).slice(0, location.column - 1)).length + 1;
  const start = Math.max(0, column - EXCERPT_WIDTH + 20);
  const excerpt = masked(location.excerpt)
    .slice(start, start + EXCERPT_WIDTH)
    .replaceAll('\t', ' ');
  return `${heading}\n    ${excerpt}\n    ${' '.repeat(column - 1 - start)}^`;
}

/** The `code` of an error from Node or a library, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return typeof error === 'object' && error !== null && 'code' in error && typeof error.code === 'string'
    ? error.code
    : undefined;
}

export function messageOf(error: unknown): string {
  return typeof error === 'object' && error !== null && 'message' in error ? String(error.message) : String(error);
}

/** Gives anything thrown a stable code, keeping the original as the cause. */
export function toPipelineError(error: unknown): PipelineError {
  if (error instanceof PipelineError) return error;
  const code = systemCode(error);
  const message = messageOf(error);
  if (code === 'ENOSPC' || code === 'EDQUOT') {
    const cure = 'Free some space, or point --state-dir at a larger disk, and run the same command again.';
    return new PipelineError('DISK_FULL', `the disk is full (${message}). ${cure}`, { cause: error });
  }
  const isFileSystem = typeof error === 'object' && error !== null && 'syscall' in error;
  if (!isFileSystem) return new PipelineError('INTERNAL', message, { cause: error });
  const fault = fileFaultOf(error);
  return new PipelineError('FILE_SYSTEM', (fault && describeFileFault(fault)) ?? message, { cause: error });
}

/** Puts what was being done in front of an error's message. Errors that point into a file need no more. */
export function inContext(context: string, error: unknown): PipelineError {
  const cause = toPipelineError(error);
  if (cause instanceof InputError && cause.problems.some((problem) => problem.location)) return cause;
  const Kind = cause instanceof TransientError ? TransientError : PipelineError;
  return new Kind(cause.code, `${context}: ${cause.message}`, { cause });
}

export async function withContext<T>(context: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw inContext(context, error);
  }
}

/** Whether an error means that stored content is gone or damaged, which writing it again would mend. */
export function isLoss(error: unknown): error is PipelineError {
  return error instanceof PipelineError && ['NOT_FOUND', 'DIGEST_MISMATCH'].includes(error.code);
}
