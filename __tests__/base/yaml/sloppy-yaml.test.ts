// Each value is what Helm reads from the text.
import { expect, test } from '@jest/globals';
import { SourceText } from '../../../src/base/text/source-text.js';
import { parseSloppyYaml } from '../../../src/base/yaml/reader.js';

const read = (text) => parseSloppyYaml(new SourceText('Chart.yaml', text), 'core');

test.each([
  ['a: 1\na: 2\n', { a: 2 }],
  ['a: 1\n---\n: [\n', { a: 1 }],
  ['a: 1\n...\nb: : :\n', { a: 1 }],
  ['a: !vault b\n', { a: 'b' }],
  ['a: "b\nc\nd"\ne: "f\ng"\n', { a: 'b c d', e: 'f g' }],
  ["a:\n  b: 'c\n  d\n\ne'\n", { a: { b: 'c d\ne' } }],
  ['a:\n  b: [\nc, # note\n# more\nd\n]\n', { a: { b: ['c', 'd'] } }],
  ['a: {\n"b": [\n"c\nd"]\n}\n', { a: { b: ['c d'] } }],
  ['a: "b"#note\nc: >#note\n  d\n', { a: 'b', c: 'd\n' }],
])('%j is %j', (text, value) => expect(read(text).value).toEqual(value));

test.each([
  ['a: "b\nc: d\n', 3],
  ['a: "b\nc"\nd: e: f\n', 1],
  ['a: [b\nc: d\n', 2],
])('%j stays a mistake', (text, line) => expect(() => read(text)).toThrow(`Chart.yaml:${line}:`));
