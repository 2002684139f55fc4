import { ownValue } from '../base/json.js';
import { suggest } from '../base/text/suggest.js';
import type { TemplateContext } from './templater.js';

/** Sentences to put after "the name is not set.": where it may be, and how to give it. */
export function explainUnset(name: string, { values, env, addenv }: TemplateContext): string {
  if (!addenv && ownValue(env, name) !== undefined) {
    return ' The environment has it: set "addenv: true" to let the template see that, or give it in "values".';
  }
  return `${suggest(name, Object.keys(values))} Give it in "values" or a settings file.`;
}
