import { suggest } from '../../base/text/suggest.js';
import { withBudget } from '../budget.js';
import { explainUnset } from '../unset.js';
import { Output } from '../rendered-text.js';
import { visibleValues, type Templater } from '../templater.js';
import { Evaluator } from './evaluate.js';
import { Executor } from './execute.js';
import { parseGo } from './parse.js';
import { fromData, type Dict } from './values.js';

export const renderGo: Templater = (template, context) =>
  withBudget(template, (budget) => {
    const data = fromData(visibleValues(context));
    const explainMissing = (name: string, dict: Dict): string =>
      dict === data
        ? `.${name} is not set.${explainUnset(name, context)} If it is optional, write (index . "${name}").`
        : data instanceof Map && data.has(name)
          ? `this map has no key "${name}". For the value of that name at the top, write $.${name}`
          : `this map has no key "${name}".${suggest(name, dict.keys())} If it is optional, use index or hasKey.`;
    const output = new Output(template);
    new Executor(parseGo(template), new Evaluator(budget, explainMissing), budget, output).run(data);
    return output.finish();
  });
