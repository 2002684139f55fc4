import type { Location } from '../base/errors.js';
import type { JsonObject } from '../base/json.js';
import type { SourceText } from '../base/text/source-text.js';
import type { Environment } from '../base/task.js';

export interface TemplateContext {
  /** Settings files, then `values`. The environment is not in here. */
  readonly values: JsonObject;
  /** Without secrets. `addenv` says whether a template may see it. */
  readonly env: Environment;
  /** As the user set it; each templater has its own default. */
  readonly addenv: boolean | undefined;
  /** An unset name is an error, not a warning. */
  readonly strict: boolean;
  /** The template may run commands, write files, and read outside the project folder. */
  readonly unsafe: boolean;
  /** What `subst` does with `$NAME`, which the v2 CLI fills in. By default it is text like any other. */
  readonly bareNames?: 'warn' | 'expand';
  /** Absolute paths of further spiff documents to merge in. */
  readonly stubs: readonly string[];
  /** The folder of the template file. */
  readonly baseDir: string;
  readonly projectDir: string;
  readonly signal: AbortSignal;
  warn(message: string, location?: Location): void;
  /** Reports something else that was read, for the step's fingerprint. */
  observe(name: string, value: string): void;
}

/** Gives the rendered text. Where it can, that text locates its positions in the template. */
export type Templater = (template: SourceText, context: TemplateContext) => SourceText | Promise<SourceText>;

/** What a templater sees that shows the environment only on request. */
export function visibleValues({ values, env, addenv }: TemplateContext): JsonObject {
  return addenv ? { ...env, ...values } : values;
}
