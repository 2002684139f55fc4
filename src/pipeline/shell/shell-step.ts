import { readFile, writeFile } from 'node:fs/promises';
import { discard } from '../../base/files/disk.js';
import { environmentOf } from '../../base/environment.js';
import { ifExists } from '../../base/files/files.js';
import { definedEntries, sameJson, stringifyJson, type Json } from '../../base/json.js';
import type { Secrets } from '../../base/secrets.js';
import type { Task } from '../../base/task.js';
import { runCommand } from './process-group.js';
import { filesMatching, unmatchedPatterns } from './declared-files.js';
import type { StepSettings } from '../file/schema.js';
import { decodeOutputsFile, parseOutputsFile } from './outputs-file.js';
import { shellOf } from './shells.js';
import type { Work } from '../kind/step-kind.js';

export async function prepareShellStep(
  task: Task,
  script: string,
  settings: StepSettings,
  secrets: Secrets,
): Promise<Work> {
  const { shell = 'bash', cache } = settings;
  const asText = (value: Json): string =>
    typeof value === 'string' ? value : value === null ? '' : stringifyJson(value);
  const variables = definedEntries(settings.env ?? {}).map(([name, value]) => [name, asText(value)] as const);
  task.observe('the command', secrets.redact(`${shell}\n${script}`));
  // A secret counts by its place alone, so that a step with a token can still be cached.
  for (const [name, value] of variables) task.observe(`variable ${name}`, secrets.redact(value));

  const run = async (): Promise<Record<string, string>> => {
    const { command, ending = '', env: ofShell = {}, frame } = shellOf(shell);
    const [scriptFile, outputsFile] = [(await task.temporaryPath()) + ending, await task.temporaryPath()];
    await Promise.all([writeFile(scriptFile, frame?.(script) ?? script), writeFile(outputsFile, '')]);
    try {
      const env = environmentOf(task.env, Object.fromEntries(variables), ofShell, { OCM_OUTPUT: outputsFile });
      await runCommand(
        task,
        command.map((word) => word.replace('{0}', () => scriptFile)),
        env,
      );
      const written = await ifExists(readFile(outputsFile));
      if (written === undefined) task.warn('$OCM_OUTPUT was deleted while the command ran, so it has no outputs.');
      return parseOutputsFile(written ? decodeOutputsFile(written, task) : '', secrets);
    } finally {
      await Promise.all([scriptFile, outputsFile].map((file) => discard(file)));
    }
  };
  if (typeof cache !== 'object') return { run };

  task.observe('"cache"', JSON.stringify(cache));
  const inputs = await filesMatching(task, cache.inputs, cache.outputs);
  const warnOfUnmatched = (side: 'input' | 'output', patterns: readonly string[]): void => {
    for (const pattern of patterns)
      task.warn(`no file matches the cache ${side} "${pattern}". Paths start at the pipeline file's folder.`);
  };
  const found = inputs.map(([name]) => name);
  warnOfUnmatched('input', await unmatchedPatterns(task, cache.inputs, found));
  for (const [name, digest] of inputs) task.observe(`file ${name}`, digest);
  let isSteady = true;
  return {
    async run() {
      const outputs = await run();
      // If its inputs changed while it ran, no one knows which of them the result is from.
      isSteady = sameJson(inputs, await filesMatching(task, cache.inputs, cache.outputs));
      warnOfUnmatched('output', await unmatchedPatterns(task, cache.outputs));
      return outputs;
    },
    async probe() {
      if (!isSteady) return undefined;
      const outputs = await filesMatching(task, cache.outputs);
      return cache.outputs.length > 0 && outputs.length === 0 ? undefined : outputs;
    },
  };
}
