import { InputError, type Problem } from '../../base/errors.js';
import { ownValue } from '../../base/json.js';
import type { SourceText } from '../../base/text/source-text.js';
import { checkTextSize, withBudget, type Budget } from '../budget.js';
import { Output, valueAsText } from '../rendered-text.js';
import type { TemplateContext, Templater } from '../templater.js';
import { DEFAULT_OPERATORS, OPERATORS } from './operators.js';
import { parseSubst, type Part } from './parse.js';

export const renderSubst: Templater = (template, context) =>
  withBudget(template, (budget) => substitute(template, context, budget));

function substitute(template: SourceText, context: TemplateContext, budget: Budget): SourceText {
  const unset = new Map<string, Problem>();

  const valueOf = (name: string): string | undefined => {
    const given = ownValue(context.values, name);
    if (given !== undefined) return valueAsText(given);
    const inherited = context.addenv === false ? undefined : ownValue(context.env, name);
    if (inherited !== undefined) context.observe(`variable ${name}`, inherited);
    return inherited;
  };

  const unexpanded = new Map<string, Problem>();
  const noteBare = (name: string, offset: number): void => {
    const value =
      ownValue(context.values, name) ?? (context.addenv === false ? undefined : ownValue(context.env, name));
    if (context.bareNames !== 'warn' || value === undefined || unexpanded.has(name)) return;
    const message = `$${name} stays text, though the v2 CLI would fill it in. Write \${${name}} or set "for: v2" for its value, or $$${name} for the text.`;
    unexpanded.set(name, { message, location: template.locate(offset) });
  };

  const evaluate = (part: Part): string => {
    if ('text' in part) {
      if (part.bareName) noteBare(part.bareName, part.offset);
      return part.text;
    }
    const { name, operator, operands, offset } = part;
    const value = valueOf(name);
    const operand = (index: number): string | undefined => operands[index]?.map(paidFor).join('');
    if (DEFAULT_OPERATORS.includes(operator)) return value || (operand(0) ?? '');
    if (value === undefined && !unset.has(name)) {
      const effect = context.strict ? '' : ', so it is empty';
      const message = `\${${name}} is not set${effect}. Give it in "values", or write \${${name}:-} if it is optional.`;
      unset.set(name, { message, location: template.locate(offset) });
    }
    const [first = '', second] = [operand(0), operand(1)];
    budget.offset = offset;
    // Nested replacements multiply, so the size is judged before the work is done.
    if (operator === '//' && value) checkTextSize(occurrences(first, value) * (second?.length ?? 0));
    return OPERATORS[operator]?.(value ?? '', first, second) ?? '';
  };

  const paidFor = (part: Part): string => {
    const text = evaluate(part);
    budget.offset = part.offset;
    budget.spendBytes(text.length);
    return text;
  };

  const output = new Output(template);
  for (const part of parseSubst(template, context.bareNames === 'expand'))
    output.add(evaluate(part), part.offset, 'text' in part);
  if (context.strict && unset.size > 0) throw new InputError([...unset.values()]);
  for (const { message, location } of [...unset.values(), ...unexpanded.values()]) context.warn(message, location);
  return output.finish();
}

function occurrences(part: string, text: string): number {
  return part === '' ? text.length + 1 : (text.length - text.replaceAll(part, '').length) / part.length;
}
