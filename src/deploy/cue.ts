import { InputError } from '../base/errors.js';
import type { Json } from '../base/json.js';
import { runProgram } from '../base/programs/run.js';
import { SourceText } from '../base/text/source-text.js';
import type { Task } from '../base/task.js';
import { parseYaml } from '../base/yaml/reader.js';

interface CueRequest {
  /** What messages call the CUE text. */
  readonly what: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly input?: string;
}

/** Runs `cue export`. It may use no module registry: a rule must not make the pipeline fetch anything. */
export async function exportCue(task: Task, { what, args, cwd, input }: CueRequest): Promise<Json> {
  const { exitCode, stdout, stderr } = await runProgram('cue', ['export', '--out', 'json', ...args], {
    env: { ...task.env, CUE_REGISTRY: 'none' },
    cwd,
    input,
    signal: task.signal,
    ifMissing: `${what} is written in CUE, and "cue" is not on the PATH. Install it from https://cuelang.org.`,
  });
  if (exitCode !== 0) throw new InputError(`cue cannot evaluate ${what}: ${stderr.trim()}`);
  return parseYaml(new SourceText(`the result of ${what}`, stdout.toString()), 'core').value;
}
