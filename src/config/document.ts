import { readSourceText } from '../base/source-text.js';
import type { Task } from '../base/task.js';
import type { Located } from '../base/yaml.js';
import { parseConfidential } from './confidential.js';

export async function readDocument(_task: Task, file: string): Promise<Located> {
  return parseConfidential(await readSourceText(file, { confidential: true }), 'ocm');
}
