// The runner's folders are gone by the time anyone reads a summary.
import path from 'node:path';
import { isObject } from '../base/json.js';
import type { ActionReport } from './outputs.js';

interface RunnerFolders {
  readonly temporary: string | undefined;
  readonly workspace: string | undefined;
}

/** A version in a temporary archive keeps only its name, and a path in the workspace becomes relative. */
export function withoutRunnerPaths(report: ActionReport, { temporary, workspace }: RunnerFolders): ActionReport {
  const below = (folder: string | undefined, rest = ''): RegExp =>
    folder ? new RegExp((path.resolve(folder) + path.sep).replace(/\W/g, '\\$&') + rest, 'g') : /(?!)/;
  const rules = [
    [below(temporary, '[^\\s"]*?//'), ''],
    [below(temporary, 'ocm-pipeline.state.archives.[\\w-]+'), 'a temporary archive'],
    [below(temporary), `$$RUNNER_TEMP${path.sep}`],
    [below(workspace), `.${path.sep}`],
  ] as const;
  const shortened = (value: unknown): unknown => {
    if (typeof value === 'string') return rules.reduce((text, [from, to]) => text.replace(from, to), value);
    if (Array.isArray(value)) return value.map(shortened);
    if (!isObject(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, shortened(item)]));
  };
  return shortened(report) as ActionReport;
}
