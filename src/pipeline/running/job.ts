// From a step as it is written to a job with all its expressions evaluated.
import path from 'node:path';
import { InputError } from '../../base/errors.js';
import { toPosix } from '../../base/files/files.js';
import { definedEntries, isObject, stableJson } from '../../base/json.js';
import type { Job } from './cached-or-run.js';
import { gapsIn, lostTargetsIn } from '../file/check-places.js';
import type { Scope } from '../expressions/expression.js';
import { handedDownTo } from './handover.js';
import { kindNameOf, type Step } from '../file/model.js';
import { parseOptions } from '../kind/options.js';
import type { Before, StepOutcome } from './outcome.js';
import type { Run } from './shared-by-steps.js';

export function jobOf(
  run: Run,
  step: Step,
  id: string,
  scope: Scope,
  { needed, writers }: Before,
  hasDependants: boolean,
): Omit<Job, 'settings' | 'mustWaitFor'> {
  const { action } = step;
  const options = step.options.evaluate(scope);
  const gaps = [...gapsIn(run.pipeline, step, options, step.settings.evaluate(scope)), ...lostTargetsIn(step, options)];
  if (gaps.length > 0) throw new InputError(gaps);
  const parsed = 'kind' in action ? parseOptions(action.kind, options) : { value: undefined };
  if (parsed.problems) throw new InputError(parsed.problems);
  run.secrets.addAddressesIn(parsed.value);
  const shard = step.matrix ? undefined : run.options.shard;
  return {
    id,
    key: keyOf(run, step, id, parsed.value, shard),
    action,
    options: parsed.value,
    upstream: new Map(needed.map((outcome) => [outcome.step.id, outcome.result])),
    relations: {
      hasDependants,
      handedDown: () => handedDownTo(step, [...needed, ...writers]),
    },
    shard,
  };
}

/** A step of a file is known by its id. One that runs alone has only its options to tell it from others. */
function keyOf(run: Run, step: Step, id: string, options: unknown, shard: Job['shard']): string {
  const { pipeline, projectDir, paths, secrets } = run;
  const credentials = ('kind' in step.action && step.action.kind.credentials) || [];
  const plainOptions = definedEntries(isObject(options) ? options : {}).filter(([name]) => !credentials.includes(name));
  const place = toPosix(path.relative(projectDir, pipeline.file ?? pipeline.baseDir));
  return stableJson(
    paths.remove(
      secrets.redact([
        place,
        id,
        kindNameOf(step),
        pipeline.file ? null : Object.fromEntries(plainOptions),
        shard?.index,
      ]),
    ),
  );
}

/** What a script sets is not known beforehand. As in a workflow an unset output is empty, but it may be a typo. */
export function warnOfUnsetOutputs(run: Run, step: Step, id: string, needed: readonly StepOutcome[]): void {
  const plain = [...step.options.expressions, ...step.settings.expressions].filter(
    ({ isPlainReference }) => isPlainReference,
  );
  for (const {
    context,
    path: [source, field, name],
    location,
  } of plain.flatMap(({ references }) => references)) {
    const outcome =
      context === 'steps' && field === 'outputs' ? needed.find((other) => other.step.id === source) : undefined;
    if (
      name === undefined ||
      outcome?.outcome !== 'success' ||
      outcome.instances.some(({ report }) => name in report.outputs)
    )
      continue;
    run.emit({
      type: 'warning',
      step: id,
      location,
      message: `step "${source}" did not set "${name}", so it is empty.`,
    });
  }
}
