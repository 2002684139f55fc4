import { InputError, type Problem } from '../../base/errors.js';
import { ownValue } from '../../base/json.js';
import { limitExceeded, limits } from '../../base/limits.js';
import { formatBytes } from '../../base/units.js';
import { Output, valueAsText } from '../rendered-text.js';
import type { Templater } from '../templater.js';
import { DEFAULT_OPERATORS, OPERATORS } from './operators.js';
import { parseSubst, type Part } from './parse.js';

export const renderSubst: Templater = (template, context) => {
  const unset = new Map<string, Problem>();

  const valueOf = (name: string): string | undefined => {
    const given = ownValue(context.values, name);
    if (given !== undefined) return valueAsText(given);
    const inherited = context.addenv === false ? undefined : ownValue(context.env, name);
    if (inherited !== undefined) context.observe(`variable ${name}`, inherited);
    return inherited;
  };

  const evaluate = (part: Part): string => {
    if ('text' in part) return part.text;
    const { name, operator, operands, offset } = part;
    const value = valueOf(name);
    const operand = (index: number): string | undefined => operands[index]?.map(evaluate).join('');
    if (DEFAULT_OPERATORS.includes(operator)) return value || (operand(0) ?? '');
    if (value === undefined && !unset.has(name)) {
      const effect = context.strict ? '' : ', so it is empty';
      const message = `\${${name}} is not set${effect}. Give it in "values", or write \${${name}:-} if it is optional.`;
      unset.set(name, { message, location: template.locate(offset) });
    }
    const [first = '', second] = [operand(0), operand(1)];
    // Nested replacements multiply, so the size is judged before the work is done.
    if (
      operator === '//' &&
      ((value?.length ?? 0) / (first.length || 1)) * (second?.length ?? 0) > limits.documentBytes
    ) {
      throw limitExceeded(
        `this replacement may yield more than ${formatBytes(limits.documentBytes)}.`,
        template.locate(offset),
      );
    }
    return OPERATORS[operator]?.(value ?? '', first, second) ?? '';
  };

  const output = new Output(template);
  for (const part of parseSubst(template)) output.add(evaluate(part), part.offset, 'text' in part);
  if (context.strict && unset.size > 0) throw new InputError([...unset.values()]);
  for (const { message, location } of unset.values()) context.warn(message, location);
  return output.finish();
};
