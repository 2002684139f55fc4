// Which templater a constructor is written for, and which values it wants.
import { InputError } from '../../base/errors.js';
import type { SourceText } from '../../base/text/source-text.js';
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
  const code = withoutComments(source);
  // An embedded text may be another tool's template, but a version is always this one's.
  const versions = Array.from(code.matchAll(/\bversion"?:(.*)/g), ([, value]) => value).join('\n');
  const signIn = (text: string): TemplaterName | undefined => SIGNS.find(([, sign]) => sign.test(text))?.[0];
  const templater = signIn(versions) ?? signIn(code) ?? 'subst';
  // A version with a default would otherwise stay at that, whatever is released.
  const optionalVersion = /\bVERSION\b|(?<=values\.|\$\{|\. ")version\b/.exec(code) ?? [];
  return { templater, values: [...new Set([...requiredNames(templater, source, code), ...optionalVersion])] };
}

/** How each templater names a value. */
const VALUE_NAMES: Partial<Record<TemplaterName, RegExp>> = {
  subst: /(?<=\$\{)\w+/g,
  go: /(?<=[\s{($]\.|\. ")[A-Za-z_]\w*(?![\w.])/g,
  spiff: /(?<=\bvalues\.)\w+(?![\w.])/g,
  handlebars: /(?<=\{\{~?\s*)[A-Za-z_]\w*(?![\w.])/g,
};

/** The value that is the version of the component, whatever its name. There is none if that is fixed, or put together. */
export function versionValueOf(source: SourceText, { templater, values }: TemplateNeeds): string | undefined {
  const code = withoutComments(source);
  const keys = (name: string) => Array.from(code.matchAll(new RegExp(`^([ -]*)"?${name}"?:(.*)`, 'gm')));
  const isCalledVersion = (name: string): boolean => name.toLowerCase() === 'version';
  // A component's version is the one beside its provider.
  const column = keys('provider')[0]?.[1]?.length;
  if (column === undefined) return values.find(isCalledVersion);
  const versions = keys('version').flatMap(([, margin, text = '']) => (margin?.length === column ? [text] : []));
  if (versions.length === 0) return 'VERSION';
  const names = versions.flatMap((text) => {
    const found = text.match(VALUE_NAMES[templater] ?? /$^/) ?? [];
    return found.length === 1 ? found : [];
  });
  return names.find(isCalledVersion) ?? (new Set(names).size === 1 ? names[0] : undefined);
}

/** Images can be added to a lone component. Where it lists some already, they would stand twice. */
export function packsChartWithoutImages(source: SourceText): boolean {
  const code = withoutComments(source);
  return (
    code.match(/\bprovider"?:/g)?.length === 1 &&
    /\btype"?: *["']?helm(?:\/v1)?\b/i.test(code) &&
    !/\b(?:ociImage|imageReference)\b/.test(code)
  );
}

function withoutComments({ text }: SourceText): string {
  return text.replace(/(?:^|[ \t])#.*/gm, '');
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
