// JSON and YAML, in and out.
import { InputError } from '../../../base/errors.js';
import { mapStrings, Numeral, stringifyJson, tryParseJson, type Json } from '../../../base/json.js';
import { SourceText } from '../../../base/text/source-text.js';
import { stringifyYaml } from '../../../base/yaml/writer.js';
import { parseYaml } from '../../../base/yaml/reader.js';
import { hex, wellFormed } from '../bytes.js';
import { fail, fromData, toData, weigh, type Callable, type Value } from '../values.js';
import { any, deep, fixed, text, withMustForms, type Functions } from './define.js';

const JSON_SCALAR = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

function jsonWriter(escaped: RegExp, indent: number): Callable {
  return fixed([deep(any)], (value) =>
    stringifyJson(mapStrings(toData(value), wellFormed), { indent, sortKeys: true }).replace(
      escaped,
      (character) => `\\u${hex(character.charCodeAt(0), 4)}`,
    ),
  );
}

/** `JSON.parse` forgets how a number was spelled, so each is passed through it as its position in a list. */
function parseJson(json: string): Value | undefined {
  if (tryParseJson(json) === undefined) return undefined;
  const spellings: string[] = [];
  const numbered = json.replace(JSON_SCALAR, (token) =>
    token.startsWith('"') ? token : String(spellings.push(token) - 1),
  );
  const restore = (_: string, value: unknown): unknown =>
    typeof value === 'number' ? new Numeral(spellings[value] ?? '', Number(spellings[value])) : value;
  return fromData(JSON.parse(numbered, restore) as Json);
}

function parseYamlText(yaml: string): Value {
  try {
    return fromData(parseYaml(new SourceText('', yaml), 'ocm').value ?? {});
  } catch (error) {
    const problem = error instanceof InputError ? error.problems[0] : undefined;
    if (!problem) throw error;
    fail(`in line ${problem.location?.line ?? 1} of its argument, ${problem.message}`);
  }
}

/** A parser needs many times the memory of its text, so the text is paid for first. */
function reader(parse: (document: string) => Value): Callable {
  const callable = fixed([text], parse);
  return {
    ...callable,
    call(args, budget) {
      budget.spend(2 * (text.read(args[0] ?? null)?.length ?? 0));
      const value = callable.call(args, budget);
      weigh([value], budget);
      return value;
    },
  };
}

export const documents: Functions = {
  ...withMustForms({
    toJson: jsonWriter(/[<>&\u2028\u2029]/g, 0),
    toPrettyJson: jsonWriter(/[<>&\u2028\u2029]/g, 2),
    toRawJson: jsonWriter(/[\u2028\u2029]/g, 0),
  }),
  fromJson: reader((json) => parseJson(json) ?? null),
  mustFromJson: reader((json) => {
    const value = parseJson(json);
    return value === undefined ? fail('its argument is not valid JSON.') : value;
  }),
  // Like Helm's it ends without a line break, but it quotes more strings.
  toYaml: fixed([deep(any)], (value) =>
    stringifyYaml(mapStrings(toData(value), wellFormed), { sortKeys: true }).slice(0, -1),
  ),
  fromYaml: reader(parseYamlText),
};
