// What rules come down to: one value for one path in one file.
import { InputError, type Location, type Problem } from '../base/errors.js';
import type { Json } from '../base/json.js';
import { SourceText } from '../base/text/source-text.js';
import type { Task } from '../base/task.js';
import { blame } from './blame.js';
import type { FileSet } from './files/file-set.js';
import { withLastKey } from './yaml/add-key.js';
import { setValue } from './yaml/set-value.js';

export interface Assignment {
  readonly file: string;
  readonly path: string;
  readonly value: Json;
  /** The value for logs and plans. A user's value is left out: it may be a password. */
  readonly shown?: string;
  /** Whether the path's last key may be new. Real rules rely on that, for a `replicas` that the manifest leaves out. */
  readonly mayAdd?: boolean;
  readonly fileAt: Location | undefined;
  readonly pathAt: Location | undefined;
}

/** Applies them in order, and gives a line for each. If some cannot be applied, the error names all of those. */
export async function applyAssignments(
  task: Pick<Task, 'warn'>,
  files: FileSet,
  assignments: readonly Assignment[],
): Promise<string[]> {
  return everyRule(assignments, async ({ file, path, value, shown, mayAdd, fileAt, pathAt }) => {
    const source = await blame(fileAt, async () => files.read(await files.resolve(file)));
    const roomy = mayAdd ? await blame(pathAt, () => withLastKey(source.text, path)) : source.text;
    const { text, line, passedOver } = await blame(pathAt, () =>
      setValue(new SourceText(source.file, roomy), path, value),
    );
    if (roomy !== source.text) task.warn(`${source.file} has no ${path}, so it is added, on line ${line}.`, pathAt);
    if (passedOver.length > 0) {
      task.warn(
        `${source.file} also has this path on line ${passedOver.join(', ')}, but only its first document with it is changed. To choose, start the path with select(.metadata.name == "…").`,
        pathAt,
      );
    }
    await files.write(source.file, text);
    const outcome = text === source.text ? 'stays' : shown === undefined ? 'is set' : `becomes ${shown}`;
    return `${source.file}:${line}: ${path} ${outcome}`;
  });
}

/** Maps rules one by one, and goes on after a mistake, so that one run shows all of them. */
export async function everyRule<Rule, Result>(
  rules: readonly Rule[],
  action: (rule: Rule, index: number) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const failures: InputError[] = [];
  for (const [index, rule] of rules.entries()) {
    try {
      results.push(await action(rule, index));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      failures.push(error);
    }
  }
  const [first] = failures;
  if (!first) return results;
  const problems = new Map<string, Problem>(
    failures.flatMap((failure) => failure.problems).map((problem) => [JSON.stringify(problem), problem]),
  );
  throw new InputError([...problems.values()], { code: first.code, cause: first });
}
