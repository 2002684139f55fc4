import type { JsonObject } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import type { Located } from '../../base/yaml/reader.js';
import type { DynamicValue } from '../expressions/dynamic-value.js';
import type { Expression } from '../expressions/expression.js';
import type { Gaps } from '../expressions/gaps.js';
import type { StepKind } from '../kind/step-kind.js';

/** Built-in kinds get the whole `Task`; a kind of a library user asks for no more than its public part. */
export type Kind = StepKind<Task>;

export type KindLoaders = ReadonlyMap<string, () => Promise<Kind>>;

export interface Step {
  readonly id: string;
  /** The kind, or else the shell script. */
  readonly action: { readonly kind: Kind } | { readonly script: string };
  /** From `needs` and from expressions. */
  readonly needs: readonly string[];
  /** The steps whose outputs its options or variables use. */
  readonly consumes: readonly string[];
  readonly condition?: Expression;
  readonly matrix?: DynamicValue;
  readonly options: DynamicValue;
  readonly settings: DynamicValue;
  readonly written: Located;
}

export interface Pipeline {
  readonly name?: string;
  /** Absolute; absent for a step that runs alone. */
  readonly file?: string;
  readonly baseDir: string;
  readonly vars: JsonObject;
  /** Required vars that were not given. Only a pipeline that is not run may have any. */
  readonly missingVars: ReadonlySet<string>;
  readonly aliases: Readonly<Record<string, string>>;
  /** The environment variables that expressions read as secrets. */
  readonly secretNames: ReadonlySet<string>;
  readonly gaps: Gaps;
  /** In the order of the file. */
  readonly steps: readonly Step[];
}

export function kindNameOf({ action }: Step): string {
  return 'kind' in action ? action.kind.kind : 'run';
}
