import { InputError, type Problem } from '../base/errors.js';
import { isObject, type Json, type JsonPath } from '../base/json.js';
import { readSourceText, type SourceText } from '../base/text/source-text.js';
import { parseYaml } from '../base/yaml/reader.js';
import type { Notation } from '../repository/addresses/reference.js';
import { parseOrigin, type Origin } from './origins.js';

interface Entry {
  readonly text: Json | undefined;
  readonly location: Problem['location'];
}

/** A line for each image, a YAML or JSON list of them, or the file that `discover` writes. */
export async function readImageList(file: string, notation: Notation): Promise<Origin[]> {
  const source = await readSourceText(file);
  const isYaml = /^\s*(?:\[|\{|-(?:\s|--)|resources\s*:(?:\s|$))/m.test(source.text);
  const problems: Problem[] = [];
  const origins = (isYaml ? entriesOfYaml(source) : entriesOfLines(source)).flatMap(({ text, location }) => {
    try {
      if (typeof text === 'string') return parseOrigin(text, notation);
      problems.push({ message: 'this is no address. List each image as text, such as nginx:1.27.', location });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      problems.push({ message: error.message, location });
    }
    return [];
  });
  if (problems.length > 0) throw new InputError(problems);
  if (origins.length === 0) throw new InputError(`${source.file} lists no image. Add one a line.`);
  return origins;
}

function entriesOfLines(source: SourceText): Entry[] {
  return [...source.text.matchAll(/^([ \t]*)([^#\s][^#\r\n]*)/gm)].map(({ 1: indent = '', 2: text, index }) => ({
    text,
    location: source.locate(index + indent.length),
  }));
}

function entriesOfYaml(source: SourceText): Entry[] {
  const document = parseYaml(source, 'core');
  const path: JsonPath = isObject(document.value) ? ['resources'] : [];
  const list = isObject(document.value) ? document.value.resources : document.value;
  if (!Array.isArray(list)) return [{ text: undefined, location: document.locate([]) }];
  return list.map((entry, index) => ({
    text: isObject(entry) && isObject(entry.access) ? entry.access.imageReference : entry,
    location: document.locate([...path, index]),
  }));
}
