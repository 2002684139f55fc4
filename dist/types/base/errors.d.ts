/** Stable identifiers that programs may branch on. New ones may be added. */
export type ErrorCode = 'INVALID_INPUT' | 'UNSUPPORTED' | 'LIMIT_EXCEEDED' | 'NOT_FOUND' | 'CONFLICT' | 'DIGEST_MISMATCH' | 'SIGNATURE_INVALID' | 'CORRUPT_DATA' | 'UNAUTHORIZED' | 'RATE_LIMITED' | 'NETWORK' | 'REJECTED' | 'FILE_SYSTEM' | 'DISK_FULL' | 'COMMAND_FAILED' | 'TIMEOUT' | 'CANCELLED' | 'INTERNAL';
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
export declare class PipelineError extends Error {
    readonly name: string;
    readonly code: ErrorCode;
    constructor(code: ErrorCode, message: string, options?: ErrorOptions);
}
/** One or more mistakes in what a user wrote. */
export declare class InputError extends PipelineError {
    readonly name = "InputError";
    readonly problems: readonly Problem[];
    constructor(problems: string | Problem | readonly Problem[], options?: ErrorOptions & {
        code?: ErrorCode;
    });
}
/** A failure that may not happen again, so that trying once more makes sense. */
export declare class TransientError extends PipelineError {
    readonly name = "TransientError";
}
export declare function formatProblem({ message, location }: Problem): string;
/** The `code` of an error from Node or a library, such as `ENOENT`. */
export declare function systemCode(error: unknown): string | undefined;
export declare function messageOf(error: unknown): string;
/** Gives anything thrown a stable code, keeping the original as the cause. */
export declare function toPipelineError(error: unknown): PipelineError;
/** Puts what was being done in front of an error's message. Errors that point into a file need no more. */
export declare function inContext(context: string, error: unknown): PipelineError;
export declare function withContext<T>(context: string, action: () => Promise<T>): Promise<T>;
/** Whether an error means that stored content is gone or damaged, which writing it again would mend. */
export declare function isLoss(error: unknown): error is PipelineError;
