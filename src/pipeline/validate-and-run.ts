import { InputError, formatProblem, type Problem } from '../base/errors.js';
import type { JsonObject } from '../base/json.js';
import { suggest } from '../base/text/suggest.js';
import { unlocated } from '../base/yaml/reader.js';
import { selectedSteps, stepIdOf } from './running/admission.js';
import { checkOptions, earlyGaps, missingSecrets } from './file/check-options.js';
import { DataOrder } from './order/data-order.js';
import { DynamicValue } from './expressions/dynamic-value.js';
import { Gaps } from './expressions/gaps.js';
import { announceSuccess } from './running/followers.js';
import { sortSteps } from './file/graph.js';
import { kindNameOf, type Kind, type Pipeline } from './file/model.js';
import type { Plan, StepOutline } from './report/report.js';
import { Run, type EngineOptions } from './running/shared-by-steps.js';
import { Scheduler } from './running/scheduler.js';
import { StepTask } from './running/step-task.js';

export interface LoadedPipeline {
  readonly pipeline: Pipeline;
  readonly problems: readonly Problem[];
}

function outlineOf({ steps }: Pipeline, order: DataOrder): StepOutline[] {
  return steps.map((step) => ({
    id: step.id,
    kind: kindNameOf(step),
    needs: [...step.needs, ...order.waitsOf(step.id).map(({ writer }) => writer)],
  }));
}

/** One step as a pipeline. Its options are taken as they are: `${{ }}` in them is just text. */
export function singleStep(kind: Kind, options: JsonObject, baseDir: string): LoadedPipeline {
  const step = {
    id: kind.kind,
    action: { kind },
    needs: [],
    consumes: [],
    options: DynamicValue.literal(options),
    settings: DynamicValue.literal({}),
    written: unlocated(null),
  };
  return {
    pipeline: {
      baseDir,
      vars: {},
      missingVars: new Set(),
      aliases: {},
      secretNames: new Set(),
      gaps: new Gaps(),
      steps: [step],
    },
    problems: [],
  };
}

/** Throws an `InputError` with every mistake that can be found without running, or gives the steps. */
export function validateLoaded(loaded: LoadedPipeline, options: EngineOptions): Promise<StepOutline[]> {
  return withValidRun(loaded, options, async (run) =>
    outlineOf(run.pipeline, await DataOrder.of(run, selectedSteps(run))),
  );
}

/** Validates, then runs or plans. A step's failure is in the report; only a mistake found beforehand is thrown. */
export function runLoaded(loaded: LoadedPipeline, options: EngineOptions): Promise<Plan> {
  return withValidRun(loaded, options, async (run) => {
    // Its being there tells `cache prune` that the state is in use.
    if (run.pipeline.file && !options.dryRun) await run.temporaryFolder();
    const order = await DataOrder.of(run, selectedSteps(run));
    run.emit({ type: 'run-started', name: run.pipeline.name, steps: outlineOf(run.pipeline, order) });
    const outcomes = await new Scheduler(run, order).runAll();
    await announceSuccess(run, outcomes, selectedSteps(run));
    const conclusions = outcomes.map(({ conclusion }) => conclusion);
    const reports = outcomes
      .flatMap(({ instances }) => instances)
      .map(
        ({ id, report }) => [run.secrets.redact(id), { ...run.secrets.redact(report), status: report.status }] as const,
      );
    const status = conclusions.includes('cancelled')
      ? 'cancelled'
      : conclusions.includes('failure')
        ? 'failed'
        : 'succeeded';
    return { status, steps: Object.fromEntries(reports) };
  });
}

async function withValidRun<T>(
  { pipeline, problems }: LoadedPipeline,
  options: EngineOptions,
  action: (run: Run) => Promise<T>,
): Promise<T> {
  const run = await Run.open(pipeline, options);
  try {
    const all = [...problems, ...(await findMistakes(run))];
    if (all.length === 0) return await action(run);
    const distinct = [...new Map(all.map((problem) => [formatProblem(problem), problem])).values()];
    distinct.sort(
      (a, b) =>
        (a.location?.line ?? 0) - (b.location?.line ?? 0) || (a.location?.column ?? 0) - (b.location?.column ?? 0),
    );
    throw new InputError(run.secrets.redact(distinct.map(({ message, location }) => ({ message, location }))));
  } finally {
    await run.leases.close();
  }
}

async function findMistakes(run: Run): Promise<Problem[]> {
  const { steps } = run.pipeline;
  const ids = steps.map(({ id }) => id);
  const problems: Problem[] = (run.options.only ?? [])
    .filter((id) => !ids.includes(stepIdOf(id)))
    .map((id) => ({ message: `there is no step "${id}" to select.${suggest(id, ids)}` }));
  const skippable = skippableSteps(run);
  for (const step of steps) {
    const task = new StepTask(run, step.id);
    problems.push(...(await checkOptions(step, run, task, skippable.has(step.id)).finally(() => task.end())));
    if (!run.options.dryRun && !skippable.has(step.id))
      problems.push(...missingSecrets(step, run), ...earlyGaps(step, run));
  }
  return problems;
}

/** Those that `--only` leaves out, and those with a condition of their own or before them. */
function skippableSteps(run: Run): Set<string> {
  const selected = selectedSteps(run);
  const skippable = new Set<string>();
  for (const { id, condition, needs } of sortSteps(run.pipeline.steps).order)
    if (condition || !selected.has(id) || needs.some((needed) => skippable.has(needed))) skippable.add(id);
  return skippable;
}
