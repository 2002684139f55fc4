import { PipelineError } from '../base/errors.js';
import { runProgram } from '../base/programs/run.js';
import type { Task } from '../base/task.js';

/** Conflicts are not forced: a field that someone else manages is theirs to give up. */
export async function applyObjects(task: Task, yaml: string, context: string | undefined): Promise<void> {
  const args = [
    'apply',
    '--server-side',
    '--field-manager=ocm-pipeline',
    ...(context ? [`--context=${context}`] : []),
    '-f',
    '-',
  ];
  const { exitCode, stdout, stderr } = await runProgram('kubectl', args, {
    // A cluster's login plugin may prove with it that it runs in a workflow.
    env: { ...task.env, ACTIONS_ID_TOKEN_REQUEST_TOKEN: task.hostEnv.ACTIONS_ID_TOKEN_REQUEST_TOKEN },
    cwd: task.baseDir,
    input: yaml,
    signal: task.signal,
    ifMissing: '"apply" needs "kubectl" on the PATH. Install it, or leave "apply" out and apply the objects yourself.',
  });
  for (const line of stdout.toString().split('\n').filter(Boolean)) task.log(line);
  if (exitCode !== 0)
    throw new PipelineError('COMMAND_FAILED', `kubectl apply failed with exit code ${exitCode}: ${stderr.trim()}`);
  if (stderr.trim()) task.warn(`kubectl: ${stderr.trim()}`);
}
