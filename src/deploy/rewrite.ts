// What `localize` and `configure` share: read the files, change them in memory, and write only if all went well.
import path from 'node:path';
import { once } from '../base/async/concurrency.js';
import { hashHex } from '../base/streams/digest.js';
import { InputError } from '../base/errors.js';
import { measureFile } from '../base/files/digests.js';
import { isInside, statOf, toPosix, writeFileAtomically } from '../base/files/files.js';
import { stableJson } from '../base/json.js';
import { displayPath } from '../base/text/source-text.js';
import type { Task } from '../base/task.js';
import { applyAssignments, type Assignment } from './assignments.js';
import { blame } from './blame.js';
import { parseAddress, type ComponentTree } from './component-tree.js';
import { confinedName, type FileSet } from './files/file-set.js';
import { pathInput, resourceInput, type FileInput } from './files/input.js';
import { Output } from './files/output.js';

interface RewriteOptions {
  readonly path?: string;
  readonly resource?: string;
  readonly to?: string;
  /** Our own folder in the state folder. */
  readonly home: string;
}

/** Has made all that it depends on part of the step's fingerprint. */
export interface Editor<Result> {
  /** The name for a resource that is a single file. */
  readonly loneFileName?: string;
  /** A further file to write, apart from the others. It gets `besideText`. */
  readonly besideFile?: string;
  /** After the edit: false if the result may be wrong tomorrow although no input has changed. */
  isLasting?(): boolean;
  edit(
    files: FileSet,
  ): Promise<{ readonly lines: readonly string[]; readonly result: Result; readonly besideText?: string }>;
}

interface Rewrite<Result> {
  run(): Promise<Result & { path: string }>;
  probe(): Promise<string | undefined>;
  preview(): Promise<string[]>;
}

export async function assigningEditor(task: Task, assignments: readonly Assignment[]): Promise<Editor<object>> {
  task.observe('what the rules set', stableJson(assignments.map(({ file, path: at, value }) => [file, at, value])));
  const [first] = assignments;
  return {
    loneFileName: first && (await blame(first.fileAt, () => confinedName(first.file))),
    edit: async (files) => ({ lines: await applyAssignments(task, files, assignments), result: {} }),
  };
}

export async function prepareRewrite<Result>(
  task: Task,
  tree: ComponentTree | undefined,
  options: RewriteOptions,
  editor: Editor<Result>,
): Promise<Rewrite<Result>> {
  const output = new Output(task, options.to ? task.path(options.to) : defaultOutput(task, options), options.home);
  const input = await openInput(task, tree, options, output.path);
  const isInPlace = input.path === output.path;
  if (input.path && !isInPlace && isInside(output.path, input.path))
    throw new InputError(
      '"to" is a folder above "path". Choose one beside it, or "path" itself to change it in place.',
    );
  task.observe('the target', output.path);
  const { besideFile } = editor;
  const edited = once(async () => {
    const files = await input.open(editor.loneFileName);
    return { files, ...(await editor.edit(files)) };
  });
  return {
    async run() {
      const { files, lines, result, besideText = '' } = await edited();
      if (!options.to) await warnOfSecrets(task, files);
      await (isInPlace ? output.update(files) : output.write(files));
      if (besideFile) await writeFileAtomically(besideFile, besideText);
      for (const line of lines) task.log(line);
      return { ...result, path: output.path };
    },
    async probe() {
      const described = editor.isLasting?.() === false ? undefined : await output.describe();
      if (!described || !besideFile) return described;
      return (await statOf(besideFile)) && `${described} ${(await measureFile(task, besideFile)).digest}`;
    },
    preview: async () => [
      ...(await edited()).lines,
      ...[output.path, besideFile ?? []].flat().map((file) => `write ${displayPath(file)}`),
    ],
  };
}

async function warnOfSecrets(task: Task, files: FileSet): Promise<void> {
  for (const { name } of files.changed) {
    if (task.holdsSecret((await files.read(name)).text))
      task.warn(`${name} now holds a secret, and goes to the state folder. Name a folder in "to".`);
  }
}

async function openInput(
  task: Task,
  tree: ComponentTree | undefined,
  { path: written, resource }: RewriteOptions,
  output: string,
): Promise<FileInput> {
  if (written !== undefined) return pathInput(task, task.path(written), output);
  if (!tree || resource === undefined) throw new InputError('"resource" needs "from", the version that has it.');
  return resourceInput(tree, await tree.find(parseAddress(resource)));
}

/** Each step has a folder of its own. One that runs alone has one for each input, so that steps can be chained. */
function defaultOutput(task: Task, { home, path: written, resource }: RewriteOptions): string {
  const owner = toPosix(path.relative(task.projectDir, task.path(task.pipelineFile ?? written ?? resource ?? '')));
  return path.join(home, `${task.id.replace(/\[.*/s, '')}-${hashHex(`${owner} ${task.id}`).slice(0, 8)}`);
}
