import { InputError, type Problem } from '../../base/errors.js';
import { isObject, type JsonPath } from '../../base/json.js';
import { check, type PathProblem } from '../../base/schema.js';
import { suggest } from '../../base/text/suggest.js';
import type { Task } from '../../base/task.js';
import { gapsIn } from './check-places.js';
import type { ExpressionReference } from '../expressions/expression.js';
import { stepSettingsSchema } from './schema.js';
import { expandMatrix, type Instance } from './matrix.js';
import type { Step } from './model.js';
import { parseOptions } from '../kind/options.js';
import type { Run } from '../running/shared-by-steps.js';
import { createScope } from '../expressions/scope.js';

/** Checks a step's matrix, options and settings, as far as their values are known before anything runs. */
export async function checkOptions(step: Step, run: Run, task: Task, mayBeSkipped: boolean): Promise<Problem[]> {
  const { vars, missingVars } = run.pipeline;
  const scopeValues = { vars, env: run.env, hostEnv: run.hostEnv };
  // What the machine supplies may rightly be absent where a file is only validated, or a step is skipped.
  const isFixed = ({ context, path: [name = ''] }: ExpressionReference): boolean =>
    context === 'vars'
      ? Object.hasOwn(vars, name) && !missingVars.has(name)
      : context === 'env' && Boolean(run.env[name]);
  const problems: Problem[] = [];
  try {
    const matrix = step.matrix?.evaluateKnown(createScope(scopeValues), isFixed);
    const instances: (Instance | undefined)[] =
      matrix?.unknown.length === 0 ? expandMatrix(step.id, matrix.located) : [undefined];
    problems.push(...unknownInstances(step, instances, run.options.only));
    for (const instance of instances) {
      const scope = createScope({ ...scopeValues, matrix: instance?.matrix });
      const isKnown = (reference: ExpressionReference): boolean =>
        isFixed(reference) ||
        (reference.context === 'matrix' && instance?.matrix[reference.path[0] ?? ''] !== undefined);
      const settings = step.settings.evaluateKnown(scope, isKnown);
      problems.push(...apartFrom(settings.unknown, check(stepSettingsSchema, settings.located).problems));
      if (!('kind' in step.action)) continue;

      const { located, unknown } = step.options.evaluateKnown(scope, isKnown);
      // A condition may be there to guard against exactly the value that would be wrong.
      const guarded = mayBeSkipped ? step.options.evaluateKnown(scope, () => false).unknown : unknown;
      const { shape } = step.action.kind.options;
      const found = parseOptions(step.action.kind, located).problems;
      problems.push(
        ...apartFrom(
          guarded.filter(([name]) => name === undefined || name in shape),
          found,
        ),
      );
      const known = Object.entries(isObject(located.value) ? located.value : {}).filter(
        ([name]) => !guarded.some(([key]) => key === name),
      );
      const deferred = guarded.map(([name = '*']) => String(name));
      const mistakes = await step.action.kind.check?.(Object.fromEntries(known), task, deferred);
      for (const { option, message, dependsOnMachine } of mistakes ?? []) {
        if (dependsOnMachine && mayBeSkipped) continue;
        problems.push({ message, location: located.locate([option]) });
      }
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    problems.push(...error.problems);
  }
  return problems;
}

/** Instances that `--only` names, but that the step does not have. */
function unknownInstances(
  step: Step,
  instances: readonly (Instance | undefined)[],
  only: readonly string[] = [],
): Problem[] {
  if (step.matrix && instances.includes(undefined)) return [];
  const ids = instances.flatMap((instance) => instance?.id ?? []);
  return only
    .filter((id) => id.startsWith(`${step.id}[`) && !ids.includes(id))
    .map((id) => ({ message: `there is no instance ${id} to select.${suggest(id, ids)}` }));
}

/** Drops the problems that come from a value not being known yet. */
function apartFrom(unknown: readonly JsonPath[], problems: readonly PathProblem[] = []): Problem[] {
  const overlap = (a: JsonPath, b: JsonPath): boolean => a.every((key, index) => index >= b.length || key === b[index]);
  return problems
    .filter(({ path }) => !unknown.some((other) => overlap(path, other)))
    .map(({ message, location }) => ({ message, location }));
}

/** Secrets that a step needs outright, but that are not set. */
export function missingSecrets(step: Step, run: Run): Problem[] {
  return step.options.expressions
    .filter(({ isPlainReference }) => isPlainReference)
    .flatMap(({ references }) => references)
    .filter(({ context, path: [name = ''] }) => context === 'secrets' && run.hostEnv[name] === undefined)
    .map(({ path: [name], location }) => ({
      message: `the secret ${name} is not set. Export the environment variable ${name}.`,
      location,
    }));
}

/** Places that lack a part, as far as no step's output goes into them. */
export function earlyGaps(step: Step, { pipeline, env, hostEnv }: Run): Problem[] {
  const values = { vars: pipeline.vars, gaps: pipeline.gaps, env, hostEnv };
  try {
    const matrix = step.matrix?.evaluateKnown(createScope(values), ({ context }) => context !== 'steps');
    const instances = matrix?.unknown.length === 0 ? expandMatrix(step.id, matrix.located) : [undefined];
    return instances.flatMap((instance) => {
      const scope = createScope({ ...values, matrix: instance?.matrix });
      const isKnown = ({ context }: ExpressionReference): boolean =>
        context !== 'steps' && (context !== 'matrix' || !!instance);
      const [options, settings] = [
        step.options.evaluateKnown(scope, isKnown),
        step.settings.evaluateKnown(scope, isKnown),
      ];
      return gapsIn(pipeline, step, options.located, settings.located);
    });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return [...error.problems];
  }
}
