import Handlebars from 'handlebars';
import { InputError, messageOf, PipelineError } from '../../base/errors.js';
import { Numeral, type Json } from '../../base/json.js';
import type { SourceText } from '../../base/text/source-text.js';
import { checkTextSize, withBudget, type Budget } from '../budget.js';
import { Output, valueAsText } from '../rendered-text.js';
import { visibleValues, type TemplateContext, type Templater } from '../templater.js';
import { explainUnset } from '../unset.js';
import { instrument, type Hook } from './instrument.js';
import { parseHandlebars } from './parse.js';

/** The library yields one string, so each piece in it starts with a note of its origin, between NULs. */
const NOTED_PIECE = /\0([=~])(\d+)\0([^\0]*)/g;
/** What a helper call costs, against one operation of the go templater. */
const STEPS_PER_HOOK = 5;

export const renderHandlebars: Templater = (template, context) =>
  withBudget(template, (budget) => {
    const program = parseHandlebars(template);
    instrument(program, template);
    const engine = Handlebars.create();
    engine.registerHelper(helpers(engine.helpers, template, context, budget));
    let noted: string;
    try {
      // Said outright, the two defaults keep the library from writing to the console about what it refuses.
      const options = { allowProtoPropertiesByDefault: false, allowProtoMethodsByDefault: false };
      noted = engine.compile(program, { noEscape: true })(visibleValues(context), options);
    } catch (cause) {
      if (cause instanceof PipelineError || cause instanceof RangeError) throw cause;
      throw new InputError(explainFailure(messageOf(cause)), { cause });
    }
    const output = new Output(template);
    output.add(noted.split('\0', 1).join(''), 0, false);
    for (const [, kind, offset, text = ''] of noted.matchAll(NOTED_PIECE))
      output.add(text, Number(offset), kind === '=');
    return output.finish();
  });

function explainFailure(message: string): string {
  const partial = /^The partial (.*) could not be found$/s.exec(message)?.[1];
  if (partial === undefined) return `Handlebars cannot run this: ${message}.`;
  return `there is no partial ${partial}. Define it in this file: {{#*inline "name"}} ... {{/inline}}`;
}

function helpers(
  builtIn: typeof Handlebars.helpers,
  template: SourceText,
  context: TemplateContext,
  budget: Budget,
): Record<Hook | 'if' | 'log', Handlebars.HelperDelegate> {
  const { if: ifHelper, blockHelperMissing } = builtIn;
  let length = 0;
  const visit = (offset: number): string => {
    budget.offset = offset;
    budget.spend(STEPS_PER_HOOK);
    return '';
  };
  const piece = (offset: number, text: string, isCopy: boolean): string => {
    visit(offset);
    checkTextSize((length += text.length));
    if (text.includes('\0')) throw new InputError('this value is binary data (a NUL byte), but text is needed.');
    return text && `\0${isCopy ? '=' : '~'}${offset}\0${text}`;
  };
  return {
    'ocm:visit': visit,
    'ocm:text': (offset: number, text: string) => piece(offset, text, true),
    'ocm:print': (offset: number, value: Json) => piece(offset, valueAsText(value), false),
    'ocm:need'(this: unknown, offset: number, written: string, value: unknown, { data }: Handlebars.HelperOptions) {
      if (value !== undefined && typeof value !== 'function') return value;
      budget.offset = offset;
      const isTop = this === (data as { root: unknown }).root;
      const cure = isTop ? explainUnset(written, context) : ' Inside each and with, "@root." starts at the top.';
      throw new InputError(`${written} is not set.${cure} If it is optional, put {{#if}} around it.`);
    },
    'ocm:section'(this: unknown, _offset: number, value: unknown, options: Handlebars.HelperOptions): unknown {
      return blockHelperMissing?.call(this, value, options);
    },
    if(this: unknown, value: unknown, options: Handlebars.HelperOptions): unknown {
      return ifHelper?.call(this, value instanceof Numeral ? value.value : value, options);
    },
    log(...args: unknown[]) {
      const message = args.slice(0, -1).map((value) => valueAsText((value ?? null) as Json));
      context.warn(message.join(' '), template.locate(budget.offset));
    },
  };
}
