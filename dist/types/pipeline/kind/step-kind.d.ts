import type * as z from 'zod';
import type { StepContext } from '../../base/task.js';
import type { OutputValue, Outputs } from '../report/report.js';
/** A step that has looked at its inputs and is ready to act. */
export interface Work {
    run(): Promise<Outputs>;
    /**
     * Describes the step's effect as it is now, cheaply; `undefined` if it is gone. The step is cached only while this
     * stays what it was right after the step ran. Without a probe, the step always runs.
     */
    probe?(): Promise<OutputValue | undefined>;
    /** For `plan`: what running would do. */
    preview?(): Promise<readonly string[]>;
}
export interface StepInterface<Options> {
    /** The name after `uses:`. */
    readonly kind: string;
    readonly summary: string;
    /** An object schema, with a description on each option. */
    readonly options: z.ZodType<Options> & {
        readonly shape: z.ZodRawShape;
    };
    /** The description of each output, by name. */
    readonly outputs: Readonly<Record<string, string>>;
    /** Options that may hold a key or a token. They never enter the fingerprint. */
    readonly credentials?: readonly string[];
}
/** A kind has either `run`, and then always runs, or `prepare`, which lets it be cached. */
export type StepDefinition<Options, Context = StepContext> = StepInterface<Options> & {
    /** Finds further mistakes before anything runs, among the options that are known by then. */
    check?(options: Readonly<Record<string, unknown>>, context: Context, 
    /** The options that are given, but not known yet. `*` stands for all. */
    deferred?: readonly string[]): Promise<readonly {
        option: string;
        message: string;
        dependsOnMachine?: boolean;
    }[]>;
} & ({
    run(options: Options, context: Context): Outputs | Promise<Outputs>;
} | {
    prepare(options: Options, context: Context): Work | Promise<Work>;
});
export type StepKind<Context = StepContext> = StepDefinition<unknown, Context>;
/** Defines a step kind, for the `kinds` option of a run. */
export declare function defineStep<Options>(definition: StepDefinition<Options>): StepKind;
/** Marks an option that names files or folders which the step reads. It then waits for the steps that write them. */
export declare function readsPath<Schema extends z.ZodType>(schema: Schema): Schema;
/** Marks an option that names files or folders which the step writes. Their readers then wait for it. */
export declare function writesPath<Schema extends z.ZodType>(schema: Schema): Schema;
