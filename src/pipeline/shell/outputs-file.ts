import { PipelineError } from '../../base/errors.js';
import type { Secrets } from '../../base/secrets.js';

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
