import type * as z from 'zod';
import type { StepContext } from '../../base/task.js';
import type { Delivered, OutputValue, Outputs } from '../report/report.js';
import { locateFile, withRole } from './roles.js';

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
  /** @internal Called in place of `run` for a cached step, to hand on what `run` would. */
  recall?(): Promise<unknown>;
  /** @internal For a cached step: those of its counters that are not zero. */
  recount?(outputs: Outputs): Promise<Outputs>;
  /**
   * @internal What went where, asked after `run`, `recall` or `preview`; the last has no outputs. Without an answer,
   * the step is taken to write the places that its options are marked with.
   */
  delivered?(outputs: Outputs | undefined): Delivered[] | undefined | Promise<Delivered[] | undefined>;
  /** @internal Under `--shard` it does only its share, so what follows must wait for the last run. */
  readonly isPartial?: boolean;
}

export interface StepInterface<Options> {
  /** The name after `uses:`. */
  readonly kind: string;
  readonly summary: string;
  /** An object schema, with a description on each option. */
  readonly options: z.ZodType<Options> & { readonly shape: z.ZodRawShape };
  /** The description of each output, by name. */
  readonly outputs: Readonly<Record<string, string>>;
  /** Options that may hold a key or a token. They never enter the fingerprint. */
  readonly credentials?: readonly string[];
  /** @internal The options that the command line takes by position. */
  readonly positionals?: readonly string[];
  /** @internal The arguments of a typical command line. */
  readonly example?: string;
  /** @internal Outputs that count the work done: zero when cached, and no part of the step's result. */
  readonly counters?: readonly string[];
  /** @internal It has `prepare` only for its preview, and so needs no state. */
  readonly alwaysRuns?: boolean;
}

/** A kind has either `run`, and then always runs, or `prepare`, which lets it be cached. */
export type StepDefinition<Options, Context = StepContext> = StepInterface<Options> & {
  /** Finds further mistakes before anything runs, among the options that are known by then. */
  check?(
    options: Readonly<Record<string, unknown>>,
    context: Context,
    /** The options that are given, but not known yet. `*` stands for all. */
    deferred?: readonly string[],
  ): Promise<readonly { option: string; message: string; dependsOnMachine?: boolean }[]>;
} & (
    | { run(options: Options, context: Context): Outputs | Promise<Outputs> }
    | { prepare(options: Options, context: Context): Work | Promise<Work> }
  );

export type StepKind<Context = StepContext> = StepDefinition<unknown, Context>;

/** Defines a step kind, for the `kinds` option of a run. */
export function defineStep<Options>(definition: StepDefinition<Options>): StepKind {
  return definition;
}

/** Marks an option that names files or folders which the step reads. It then waits for the steps that write them. */
export function readsPath<Schema extends z.ZodType>(schema: Schema): Schema {
  return withRole(schema, { use: 'read', locate: locateFile });
}

/** Marks an option that names files or folders which the step writes. Their readers then wait for it. */
export function writesPath<Schema extends z.ZodType>(schema: Schema): Schema {
  return withRole(schema, { use: 'write', locate: locateFile });
}
