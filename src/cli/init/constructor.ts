// Which templater a constructor is written for, and which values it wants.
import { InputError } from '../../base/errors.js';
import type { SourceText } from '../../base/source-text.js';
import { parseGo } from '../../template/go/parse.js';
import type { Operand, Statement } from '../../template/go/syntax.js';
import type { TemplaterName } from '../../template/templaters.js';

export interface TemplateNeeds {
  readonly templater: TemplaterName;
  /** The names that it needs a value for. */
  readonly values: readonly string[];
}

/** The first that fits decides. */
const SIGNS: readonly (readonly [TemplaterName, RegExp])[] = [
  ['spiff', /(?:^|[-:,[{])[ \t]*["']?\(\(/m],
  ['handlebars', /\{\{~?#/],
  ['go', /(?<!\$)\{\{[^}\n]*(?<![\w)])[.$]/],
  ['handlebars', /(?<!\$)\{\{/],
  ['subst', /(?<!\$)\$\{/],
];

export function needsOf(source: SourceText): TemplateNeeds {
  const code = source.text.replace(/(?:^|[ \t])#.*/gm, '');
  // An embedded text may be another tool's template, but a version is always this one's.
  const versions = Array.from(code.matchAll(/\bversion"?:(.*)/g), ([, value]) => value).join('\n');
  const signIn = (text: string): TemplaterName | undefined => SIGNS.find(([, sign]) => sign.test(text))?.[0];
  const templater = signIn(versions) ?? signIn(code) ?? 'subst';
  // A version with a default would otherwise stay at that, whatever is released.
  const optionalVersion = /\bVERSION\b|(?<=values\.|\$\{|\. ")version\b/.exec(code) ?? [];
  return { templater, values: [...new Set([...requiredNames(templater, source, code), ...optionalVersion])] };
}

function requiredNames(templater: TemplaterName, source: SourceText, code: string): string[] {
  const namesBy = (pattern: RegExp, text = code): string[] => text.match(pattern) ?? [];
  switch (templater) {
    case 'go':
      return goNames(source);
    case 'spiff':
      return namesBy(/(?<=\bvalues\.)[A-Za-z_]\w*\b(?![\w.]*\s*\|\|)/g);
    case 'handlebars':
      // Inside a block, a name may be optional or belong to an item.
      return namesBy(
        /(?<=\{\{~?\s*(?:#(?:each|with)\s+)?)[A-Za-z_]\w*/g,
        code.replace(/(\{\{~?#(\w+)[^}]*\}\})[^]*?\{\{~?\/\2/g, '$1'),
      );
    default:
      return namesBy(/(?<=(?<!\$)\$\{)[A-Za-z_]\w*(?!\w|:[-=?+]|=)/g);
  }
}

function goNames(source: SourceText): string[] {
  try {
    return namesInStatements(parseGo(source).main, true);
  } catch (error) {
    // The first run shows that mistake at its place.
    if (error instanceof InputError) return [];
    throw error;
  }
}

/** `isAtTop`: the dot is still the map of values, which `range` and `with` change. */
function namesInStatements(statements: readonly Statement[], isAtTop: boolean): string[] {
  return statements.flatMap((statement) => [
    ...('pipeline' in statement && statement.pipeline ? namesInOperand(statement.pipeline, isAtTop) : []),
    ...('body' in statement
      ? [
          ...namesInStatements(statement.body, isAtTop && statement.kind === 'if'),
          ...namesInStatements(statement.otherwise, isAtTop),
        ]
      : []),
  ]);
}

function namesInOperand(operand: Operand, isAtTop: boolean): string[] {
  if (operand.kind === 'pipeline')
    return operand.commands
      .flatMap(({ head, args }) => [head, ...args])
      .flatMap((part) => namesInOperand(part, isAtTop));
  if (operand.kind !== 'field') return [];
  const { of, name } = operand;
  const isValue = of.kind === 'dot' ? isAtTop : of.kind === 'variable' && of.slot === 0;
  return isValue ? [name] : namesInOperand(of, isAtTop);
}
