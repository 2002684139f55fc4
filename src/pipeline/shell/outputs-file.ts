import { isUtf8 } from 'node:buffer';
import { IS_WINDOWS } from '../../base/environment.js';
import { PipelineError } from '../../base/errors.js';
import type { Secrets } from '../../base/secrets.js';
import type { Task } from '../../base/task.js';

/** In Windows PowerShell, ">>" writes UTF-16 and Add-Content a legacy code page. Either may follow a line of UTF-8. */
export function decodeOutputsFile(bytes: Buffer, task: Pick<Task, 'warn'>): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || second === 0) return bytes.toString('utf16le');
  if (!isUtf8(bytes) || bytes.includes(0)) {
    const problem = 'not all of $OCM_OUTPUT is UTF-8 text, which damages the outputs.';
    const cure = 'Write every line as UTF-8, in PowerShell with "Add-Content -Encoding utf8".';
    if (IS_WINDOWS) throw new PipelineError('COMMAND_FAILED', `${problem} ${cure}`);
    // Here it is mostly a text that was cut within a character.
    task.warn(problem);
  }
  return bytes.toString();
}

/** Reads what a command wrote to `$OCM_OUTPUT`: `name=value` lines, or `name<<END` with the lines up to `END`. */
export function parseOutputsFile(text: string, secrets: Secrets): Record<string, string> {
  const outputs = new Map<string, string>();
  const lines = text.replace(/^\uFEFF/, '').split(/\r?\n/);
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? '';
    if (line.trim() === '') continue;
    const [, name, operator, rest = ''] = /^([^=<]+)(=|<<)(.*)$/s.exec(line) ?? [];
    if (name !== undefined) secrets.addPartsOf(name, operator ?? '', rest);
    const end = operator === '<<' ? lines.indexOf(rest, index + 1) : index;
    if (name === undefined || end < 0) {
      const problem =
        name === undefined
          ? 'is neither "name=value" nor "name<<END"'
          : `opens "${name}", but its end marker never comes`;
      throw new PipelineError('COMMAND_FAILED', `line ${index + 1} of $OCM_OUTPUT ${problem}.`);
    }
    outputs.set(name, operator === '=' ? rest : lines.slice(index + 1, end).join('\n'));
    index = end;
  }
  return Object.fromEntries(outputs);
}
