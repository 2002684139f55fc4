// A knob is a word in a value or a file that may turn out to be part of an image's name.
import { formatPath, type JsonObject, type JsonPath } from '../../base/json.js';
import type { FileSet } from '../files/file-set.js';
import { withBlankComments } from '../localize/mentions.js';
import { tokensOf } from '../render/rendering.js';
import { applySplices, type Splice } from '../yaml/edit.js';

/** A text that holds knobs: one of the chart's values, one of the user's, or a file. */
export type Carrier = { readonly text: string } & (
  | { readonly kind: 'value' | 'user'; readonly path: JsonPath }
  | { readonly kind: 'file'; readonly files: FileSet; readonly file: string }
);

export interface Knob {
  readonly carrier: Carrier;
  readonly start: number;
  /** Empty for a value that is not set, and for a place where text could be added. */
  readonly value: string;
  /** The key that it stands under. */
  readonly key: string;
  /** Other text is put right before or after it. */
  readonly isFragment?: boolean;
  /** It is the end of an `image:` line in a template: inside the last action, or after it. */
  readonly lineEnd?: 'pipe' | 'text';
}

export type Settings = ReadonlyMap<Knob, string>;

/** What can be turned, and how. */
export interface Controls {
  readonly knobs: readonly Knob[];
  /** Changes the files, and gives the values that must win over the user's own. */
  apply(settings: Settings, files: FileSet): Promise<JsonObject>;
}

export function pathOf({ carrier }: Knob): JsonPath {
  return carrier.kind === 'file' ? [] : carrier.path;
}

export function describeKnob({ carrier, start }: Knob): string {
  if (carrier.kind !== 'file') return formatPath(carrier.path);
  return `${carrier.file}:${carrier.text.slice(0, start).split('\n').length}`;
}

/** Each word of the text that is no comment and no key. */
export function knobsIn(carrier: Carrier, isWanted: (word: string, key: string) => boolean): Knob[] {
  const tokens = tokensOf(carrier.text.includes('\n') ? withBlankComments(carrier.text) : carrier.text);
  const knobs: Knob[] = [];
  let start = 0;
  for (const [at, value] of tokens.entries()) {
    const [before = '', after = ''] = [tokens[at - 1], tokens[at + 1]];
    const isFragment = /[$})%]$/.test(before) || /^[${%]/.test(after);
    const ownKey =
      carrier.kind !== 'file' && tokens.length === 3
        ? carrier.path.findLast((key) => typeof key === 'string')
        : undefined;
    const key = ownKey ?? (before.includes('\n') ? '' : (tokens[at - 2] ?? '').replace(/:$/, ''));
    if (at % 2 === 1 && (isFragment || !value.endsWith(':')) && isWanted(value, key))
      knobs.push({ carrier, start, value, key, isFragment });
    start += value.length;
  }
  return knobs;
}

/** The new text of each carrier that changes. */
export function textsWith(settings: Settings): Map<Carrier, string> {
  const splices = new Map<Carrier, Splice[]>();
  for (const [{ carrier, start, value }, text] of settings) {
    if (text !== value)
      splices.set(carrier, [...(splices.get(carrier) ?? []), { start, end: start + value.length, text }]);
  }
  return new Map(Array.from(splices, ([carrier, own]) => [carrier, applySplices(carrier.text, own)]));
}

/** Files hold many words. These could be an image, or the part of one that a template does not compute. */
export async function knobsInFile(files: FileSet, file: string): Promise<Knob[]> {
  const text = await files.read(file).then(
    (source) => source.text,
    () => '',
  );
  const carrier = { kind: 'file', files, file, text } as const;
  const words = knobsIn(
    carrier,
    (word, key) => /[/:]|^\w[\w-]*\.\w/.test(word) || /image|tag$|^(?:default|value)$/i.test(key),
  );
  const lineEnds = Array.from(text.matchAll(/^[ \t-]*image:[ \t].*\}\}.*$/gm), ({ 0: line, index }): Knob => {
    const { 0: end = '', 1: pipe } = /(\| *s?quote *-?\}\})?["']?\s*$/.exec(line) ?? [];
    return {
      carrier,
      start: index + line.length - end.length,
      value: '',
      key: 'image',
      lineEnd: pipe ? 'pipe' : 'text',
    };
  });
  return [...words, ...lineEnds];
}

/** For manifests and kustomizations, which have no values. */
export async function fileControls(files: FileSet, names: readonly string[]): Promise<Controls> {
  const knobs: Knob[][] = [];
  for (const name of names) knobs.push(await knobsInFile(files, name));
  return {
    knobs: knobs.flat(),
    async apply(settings, changed) {
      for (const [carrier, text] of textsWith(settings))
        if (carrier.kind === 'file') await changed.write(carrier.file, text);
      return {};
    },
  };
}
