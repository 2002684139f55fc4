// Reading files that hold credentials. A mistake is located, but no value near it is repeated.
import type * as z from 'zod';
import { InputError, type Problem } from '../base/errors.js';
import { check } from '../base/schema.js';
import type { SourceText } from '../base/source-text.js';
import type { YamlDialect } from '../base/yaml-scalars.js';
import { parseYaml, type Located, type YamlDocument } from '../base/yaml.js';

/** The reader's messages that cannot hold a value. The parser's own may, as may the name of a tag or an anchor. */
const HARMLESS = /^(?:this line is indented|duplicate key|a second document|a key must|values nest|aliases expand)/;

type Syntax = YamlDialect | 'json';

function syntaxMistake(syntax: Syntax, line = ''): string {
  if (line.includes('\u00a0')) return 'this line holds a no-break space. Replace it with a plain one.';
  if (syntax === 'json') return 'invalid JSON. Check the quotes, commas and brackets here, and remove any comment.';
  return 'invalid YAML. Check the indentation, and quote a value that holds ": " or starts with a symbol such as ! * & @ %.';
}

export function parseConfidential(source: SourceText, syntax: Syntax): YamlDocument {
  try {
    return parseYaml(source, syntax === 'json' ? 'core' : syntax);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const problems = error.problems.map(({ message, location }) => ({
      message: HARMLESS.test(message)
        ? message
        : syntaxMistake(syntax, source.text.split('\n')[(location?.line ?? 0) - 1]),
      location,
    }));
    throw new InputError(problems, { code: error.code });
  }
}

export function validateConfidential<T>(schema: z.ZodType<T>, input: Located): T {
  const checked = check(schema, input);
  if (checked.problems) throw new InputError(checked.problems.map(withoutValue));
  return checked.value;
}

function withoutValue({ message, location }: Problem): Problem {
  const discreet = message
    .replace(/, but is (?!a list|a map|empty|true|false).*$/s, '.')
    // In `{password:secret}`, which lacks a space, the secret is a part of the key.
    .replace(/^("[^"]*?:)(?!\d+[".])[^"]+"/, '$1…"');
  return { message: discreet, location };
}
