import { PipelineError } from '../../base/errors.js';
import { stableJson } from '../../base/json.js';
import type { Step } from '../file/model.js';
import type { Outputs } from '../report/report.js';
import type { Run } from '../running/shared-by-steps.js';

/**
 * A temporary folder that stands in for a read-only state folder goes when the run ends. A step whose result lies
 * there has worked for nothing, unless another step takes it on.
 */
export function requireLastingResult(run: Run, step: Step, id: string, outputs: Outputs): void {
  // A kind without `prepare` makes nothing that lasts.
  if (run.readOnlyState === undefined || !('kind' in step.action && 'prepare' in step.action.kind)) return;
  const names = Object.keys(step.action.kind.outputs).filter((name) => outputs[name] !== undefined);
  const folder = stableJson(run.state.folder).slice(1, -1);
  const [lost] = names.filter((name) => stableJson(outputs[name]).includes(folder));
  const isTakenOn = run.pipeline.steps.some(({ options, settings }) =>
    [...options.references, ...settings.references].some(
      ({ context, path: [source, , name] }) =>
        context === 'steps' && source === step.id && (lost === names[0] || name === lost),
    ),
  );
  if (lost === undefined || isTakenOn) return;
  const message = `this user may not write to the state folder ${run.readOnlyState}, so this step's "${lost}" cannot be kept. Name a place for it, or point --state-dir at a folder that they may write to.`;
  // The first output is what a step is run for.
  if (lost === names[0]) throw new PipelineError('FILE_SYSTEM', message);
  run.emit({ type: 'warning', step: id, message });
}
