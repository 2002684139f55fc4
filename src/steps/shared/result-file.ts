// The option `to` of the steps that otherwise print their result.
import { InputError } from '../../base/errors.js';
import { statOf, writeFileAtomically } from '../../base/files/files.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import { sortOf } from '../../repository/bundle/sniff.js';
import { word } from './options.js';
import { PATH, writes } from './places.js';

export const resultFileOption = writes(
  PATH,
  word.optional().describe('The file to write; by default standard output.'),
);

export const resultFileOutput = { path: 'The file that was written.' };

export interface ResultFile {
  readonly path: string | undefined;
  /** For `plan`. */
  readonly preview: readonly string[];
  write(text: string): Promise<void>;
}

export async function resultFile(task: Task, to: string | undefined): Promise<ResultFile> {
  if (to === undefined) return { path: undefined, preview: [], write: async (text) => task.print(text) };
  const path = task.path(to);
  const stats = await statOf(path);
  // Elsewhere "to" names a repository, so that slip is likely.
  if (stats && (!stats.isFile() || (await sortOf(path)) !== 'other')) {
    throw new InputError(
      `"to" names ${displayPath(path)}, which is a folder or an archive. Name a file for the text, or leave "to" out to print.`,
    );
  }
  return {
    path,
    preview: [`write ${displayPath(path)}`],
    async write(text) {
      await writeFileAtomically(path, text);
      // In place of the outputs, which would repeat the file.
      task.print('');
      task.log(`wrote ${displayPath(path)}`);
    },
  };
}
