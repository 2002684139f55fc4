import path from 'node:path';
import { InputError, type Problem } from '../base/errors.js';
import { readSourceText } from '../base/text/source-text.js';
import type { Task } from '../base/task.js';
import type { Located } from '../base/yaml/reader.js';
import { parseConfidential } from './confidential.js';

/** A configuration file, which is a spiff template as in the legacy CLI. */
export async function readDocument(task: Task, file: string, warn: (problem: Problem) => void): Promise<Located> {
  const source = await readSourceText(file, { confidential: true });
  if (!source.text.includes('((')) return parseConfidential(source, 'ocm', warn);

  const template = parseConfidential(source, 'spiff', warn);
  const { evaluateSpiff } = await import('../template/spiff/index.js');
  const folder = path.dirname(file);
  try {
    return evaluateSpiff(template, { env: task.hostEnv, files: { baseDir: folder, projectDir: folder } });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(error.problems.map(({ message, location }) => ({ message: discreetly(message), location })));
  }
}

/** Spiff's own messages quote names and values, and a password that merely looks like an expression would be one. */
function discreetly(message: string): string {
  const [, variable] = /^environment variable '(\w+)' not set/.exec(message) ?? [];
  if (variable) return `the environment variable ${variable} is not set. Export it, or add a default: env("…") || "".`;
  if (message.includes(' is not allowed'))
    return 'a configuration may not run commands, write files, or read outside its own folder. Use env("NAME").';
  if (message.includes(' does not exist')) return 'a file that this expression reads does not exist. Check its path.';
  return 'the expression in (( )) cannot be evaluated. If that is part of a password, pass the password in with (( env("NAME") )).';
}
