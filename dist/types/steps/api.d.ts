import type { Environment } from '../base/task.js';
import type { OutputValue, PipelineEvent, Plan, Report, StepOutline } from '../pipeline/report/report.js';
import type { StepKind } from '../pipeline/kind/step-kind.js';
export interface StepRunOptions {
    /** Where relative paths in these options start; by default the working directory. */
    readonly cwd?: string;
    /** By default `process.env`. */
    readonly env?: Environment;
    /** By default `.ocm-pipeline` beside the pipeline file, or in `cwd`. `s3://bucket/prefix` shares its journal. */
    readonly stateDir?: string;
    /** OCM configuration files, used instead of the default ones. */
    readonly config?: string | readonly string[];
    /** Run every step, cached or not. */
    readonly force?: boolean;
    /** Do one share of the work; `index` counts from 1. */
    readonly shard?: {
        readonly index: number;
        readonly count: number;
    };
    /** Stops the run cleanly. */
    readonly signal?: AbortSignal;
    readonly onEvent?: (event: PipelineEvent) => void;
    /** Further step kinds, made with `defineStep`. One named like a built-in kind replaces it. */
    readonly kinds?: readonly StepKind[];
}
export interface PipelineOptions extends StepRunOptions {
    /** By default `ocm-pipeline.yaml`. */
    readonly file?: string;
    readonly vars?: Readonly<Record<string, OutputValue>>;
    /** Run only these steps and what they need. */
    readonly only?: readonly string[];
    /** How many steps may run at once. */
    readonly concurrency?: number;
}
/** Runs a pipeline file. A failed step is in the report; a mistake in the file is thrown as an `InputError`. */
export declare function runPipeline(options?: PipelineOptions): Promise<Report>;
/** Says what `runPipeline` would do, and why. Writes nothing. */
export declare function planPipeline(options?: PipelineOptions): Promise<Plan>;
/** Throws an `InputError` that lists every mistake, or gives the steps and their edges. */
export declare function validatePipeline(options?: PipelineOptions): Promise<StepOutline[]>;
/** Runs one step. In the report its id is its kind. */
export declare function runStep(kind: string, stepOptions: Readonly<Record<string, OutputValue | undefined>>, options?: StepRunOptions): Promise<Report>;
