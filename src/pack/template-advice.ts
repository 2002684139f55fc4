// A mistake on a line that is written for another templater is most likely just that.
import { InputError, type Problem } from '../base/errors.js';
import type { TemplaterName } from '../template/templaters.js';

const SYNTAXES: readonly (readonly [TemplaterName, RegExp])[] = [
  ['go', /(?<!\$)\{\{-?\s*(?:[.$]|\w+\s+["(.$]).*?\}\}/],
  ['handlebars', /(?<!\$)\{\{\s*\w[\w.]*\s*\}\}/],
  ['spiff', /\(\(.*?\)\)/],
  ['subst', /\$\{\w.*?\}/],
];

function adviceFor(line: string, templater: TemplaterName): string | undefined {
  for (const [name, pattern] of SYNTAXES) {
    const found = name === templater ? undefined : pattern.exec(line)?.[0];
    if (found) return `${found} is not filled in by the templater ${templater}. Set "templater: ${name}".`;
  }
  const bare = /(?<!\$)\$([A-Za-z_]\w*)/.exec(line)?.[1];
  if (bare === undefined || bare === 'schema' || (templater !== 'subst' && templater !== 'none')) return undefined;
  return `$${bare} needs braces to be filled in: write \${${bare}}, or set "for: v2".`;
}

/** The same error, with the likely cure in place of a guess that the unfilled text has led to. */
export function withTemplateAdvice(error: unknown, templater: TemplaterName, cli: string | undefined): unknown {
  if (!(error instanceof InputError)) return error;
  const problems = error.problems.map((problem): Problem => {
    const line = (problem.location?.excerpt ?? '').replace(/(?:^|\s)#.*/, '');
    const advice = adviceFor(cli === 'v2' && templater === 'subst' ? line.replace(/\$\w+/g, '') : line, templater);
    if (!advice) return problem;
    const message = problem.message.replace(/ (?:Try "[^"]*"|Quote a value that starts with .*)\.$/, '');
    return { ...problem, message: `${message} ${advice}` };
  });
  const isAdvised = problems.some((problem, index) => problem !== error.problems[index]);
  return isAdvised ? new InputError(problems, { code: error.code, cause: error }) : error;
}
