import { definedEntries } from '../base/json.js';
import type { ErrorReport, OutputValue, Outputs, Plan } from '../pipeline/report/report.js';
import { stepIdOf } from '../pipeline/running/admission.js';
import { componentOutputs } from '../steps/shared/components.js';

/** What `--json` prints. `error` is a failure outside any step. */
export type ActionReport = Plan & { readonly error?: ErrorReport };

/** What every action sets. */
export const REPORT_OUTPUTS = {
  report: 'The JSON report: the status, outputs and error of each step.',
  stdout: 'What the steps printed as their result.',
};

export const TOTAL_OUTPUTS = {
  bytes: 'The bytes that all steps sent to their targets.',
  'bytes-saved': 'The bytes that did not have to be sent.',
};

/** The outputs of a shell step are whatever it says, so they count for nothing but their own name. */
export function builtInOutputs({ steps }: Plan, shellSteps: ReadonlySet<string>): Outputs[] {
  return Object.entries(steps).flatMap(([id, { outputs }]) => (shellSteps.has(stepIdOf(id)) ? [] : [outputs]));
}

/** The `bytes` of `diff` and `remove` were sent nowhere. */
export function hasSentBytes({ changed, removed }: Outputs): boolean {
  return changed === undefined && removed === undefined;
}

export function totalOf(outputs: readonly Outputs[], name: keyof typeof TOTAL_OUTPUTS): number {
  return outputs
    .filter(hasSentBytes)
    .reduce((sum, { [name]: value }) => sum + (typeof value === 'number' ? value : 0), 0);
}

export function outputsOfStep(report: ActionReport): Outputs {
  return { ...Object.values(report.steps)[0]?.outputs, ...reportOutputs(report) };
}

/** Each output as `<step>_<output>`, the totals, and the component that the last step to name any has named. */
export function outputsOfPipeline(report: ActionReport, shellSteps: ReadonlySet<string>): Outputs {
  const named = new Map<string, OutputValue>();
  const lists = new Map<string, OutputValue[]>();
  for (const [id, { outputs }] of Object.entries(report.steps)) {
    // A shell step chooses its own names, and only a plain one is safe in the runner's file.
    for (const [name, value] of definedEntries(outputs).filter(([name]) => /^[\w-]+$/.test(name))) {
      const key = `${stepIdOf(id)}_${name}`;
      if (id === stepIdOf(id)) named.set(key, value);
      else lists.set(key, [...(lists.get(key) ?? []), value]);
    }
  }
  const builtIn = builtInOutputs(report, shellSteps);
  return {
    ...Object.fromEntries([...named, ...lists]),
    ...(report.status === 'succeeded' && lastComponent(report, shellSteps)),
    bytes: totalOf(builtIn, 'bytes'),
    'bytes-saved': totalOf(builtIn, 'bytes-saved'),
    ...reportOutputs(report),
  };
}

function lastComponent({ steps }: Plan, shellSteps: ReadonlySet<string>): Outputs {
  const naming = Object.entries(steps).filter(
    ([id, { outputs }]) => !shellSteps.has(stepIdOf(id)) && [outputs.refs ?? []].flat().length > 0,
  );
  const lastId = stepIdOf(naming.at(-1)?.[0] ?? '');
  const instances = naming.filter(([id]) => stepIdOf(id) === lastId).map(([, { outputs }]) => outputs);
  if (instances.length > 1) return { refs: instances.flatMap(({ refs = [] }) => [refs].flat()) };
  return Object.fromEntries(Object.keys(componentOutputs).map((name) => [name, instances[0]?.[name]]));
}

function reportOutputs(report: ActionReport): Record<keyof typeof REPORT_OUTPUTS, string> {
  const printed = Object.values(report.steps).map(({ stdout = '' }) => stdout);
  return { report: JSON.stringify(report), stdout: printed.join('') };
}
