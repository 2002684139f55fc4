// The knobs of a chart. Values are set in its own values.yaml, which wins over those of all its sub-charts.
import path from 'node:path';
import { collect } from '../../base/streams/bytes.js';
import { gzip } from '../../base/streams/gzip.js';
import { definedEntries, isObject, type Json, type JsonObject, type JsonPath } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import { writeTar } from '../../base/tar/writer.js';
import { valueAt } from '../configure/values.js';
import type { FileSet } from '../files/file-set.js';
import { VALUES_FILE, withSubCharts, type Chart } from '../render/chart.js';
import { liesIn } from '../render/deployables.js';
import { ValuesText, withChanges, type ValueChange } from '../yaml/set-values.js';
import { knobsIn, knobsInFile, textsWith, type Carrier, type Controls, type Knob } from './knobs.js';

/** Keys that charts read although their values.yaml has them only in a comment, or not at all. */
const USUAL_KEYS = ['registry', 'repository', 'tag', 'digest', 'sha'];
const DIGEST_KEYS = ['digest', 'sha'];
const IMAGE_KEY = /image|registry|repo|^hub$|tag$|digest$|sha(?:256)?$|version$/i;
/** Bitnami's charts refuse to render any other registry than their own without it. */
const ALLOW_OTHER_IMAGES = ['global', 'security', 'allowInsecureImages'];
/** What no template reads as text. */
const NO_TEMPLATE =
  /^(?:charts|ci|tests|unittests|docs|examples)\/|^[^/]*(?:values|Chart|README|CHANGELOG|LICENSE)[^/]*$|\.md$|NOTES\.txt$/i;

export interface ChartControls extends Controls {
  /** The text of every template, also those of sub-charts. */
  readonly templates: readonly string[];
}

export async function chartControls(chart: Chart, userValues: JsonObject): Promise<ChartControls> {
  const [fileKnobs, templates, readPaths]: [Knob[][], string[], JsonPath[]] = [[], [], []];
  const seen = new Set<Chart>();
  for (const { chart: part, at } of withSubCharts(chart)) {
    const names = part.files.fileNames.filter(
      (name) => liesIn(part.folder, name) && !NO_TEMPLATE.test(path.posix.relative(part.folder, name)),
    );
    for (const name of names) {
      if (!seen.has(part)) fileKnobs.push(await knobsInFile(part.files, name));
      if (!/(?:^|\/)templates\/.*\.(?:ya?ml|tpl)$/.test(name)) continue;
      const text = (await part.files.readBytes(name)).toString();
      templates.push(text);
      for (const [, keys = ''] of text.matchAll(/\.Values((?:\)?\.\w+)+)/g)) {
        const read = keys.replaceAll(')', '').slice(1).split('.');
        if (IMAGE_KEY.test(read.at(-1) ?? '')) readPaths.push(read[0] === 'global' ? read : [...at, ...read]);
      }
    }
    seen.add(part);
  }
  const isRead = (word: string): boolean => templates.some((text) => text.includes(word));
  const usualKeys = USUAL_KEYS.filter((key) => isRead(`.${key}`));
  const knobs = [
    ...valueKnobs('value', chart.defaults, [], usualKeys),
    ...unsetKnobs(chart.defaults, readPaths, usualKeys),
    ...valueKnobs('user', userValues, [], []),
    ...fileKnobs.flat(),
  ];
  const valuesFile = path.posix.join(chart.folder, VALUES_FILE);
  const values = new ValuesText(
    chart.files.has(valuesFile) ? (await chart.files.read(valuesFile)).text : '',
    chart.defaults,
  );
  const isGuarded = isRead('allowInsecureImages') && valueAt(chart.defaults, ALLOW_OTHER_IMAGES) !== true;

  return {
    knobs,
    templates,
    async apply(settings, files) {
      const texts = textsWith(settings);
      const changesTo = (kind: Carrier['kind']): ValueChange[] =>
        [...texts].flatMap(([carrier, value]) =>
          carrier.kind === kind && 'path' in carrier ? [{ path: carrier.path, value }] : [],
        );
      const changes = [
        ...changesTo('value'),
        ...(isGuarded && texts.size > 0 ? [{ path: ALLOW_OTHER_IMAGES, value: true }] : []),
      ];
      if (changes.length > 0 && !files.has(valuesFile)) files.writeBytes(valuesFile, Buffer.alloc(0));
      if (changes.length > 0) await files.write(valuesFile, values.with(changes));
      await writeFiles(chart, files, texts);
      const overrides = withChanges({}, changesTo('user'), userValues);
      return isObject(overrides) ? overrides : {};
    },
  };
}

/** A packaged sub-chart is packed again only if one of its templates had to change. */
async function writeFiles(chart: Chart, into: FileSet, texts: ReadonlyMap<Carrier, string>): Promise<void> {
  for (const [carrier, text] of texts)
    if (carrier.kind === 'file' && carrier.files === chart.files) await into.write(carrier.file, text);
  for (const sub of new Set(chart.subCharts.map((entry) => entry.chart))) {
    const inner = sub.archive ? sub.files.fork() : into;
    await writeFiles(sub, inner, texts);
    if (!sub.archive || inner.changed.length === 0) continue;
    const tar = writeTar(inner.tree.filter(({ type }) => type === 'file'));
    into.writeBytes(sub.archive, await collect(gzip(tar), limits.documentBytes, sub.archive));
  }
}

function valueKnobs(kind: 'value' | 'user', value: Json, at: JsonPath, usualKeys: readonly string[]): Knob[] {
  if (Array.isArray(value)) return value.flatMap((item, index) => valueKnobs(kind, item, [...at, index], usualKeys));
  if (isObject(value)) {
    const unset = unsetKeysOf(value, at, usualKeys);
    return [
      ...definedEntries(value).flatMap(([key, item]) => valueKnobs(kind, item, [...at, key], usualKeys)),
      ...unset.map((key) => emptyKnob(kind, [...at, key])),
    ];
  }
  const isImageKey = IMAGE_KEY.test(String(at.at(-1))) || /image/i.test(String(at.at(-2)));
  if (value === null || value === '') return isImageKey ? [emptyKnob(kind, at)] : [];
  if (typeof value === 'boolean' || (typeof value !== 'string' && !isImageKey)) return [];
  return knobsIn({ kind, path: at, text: String(value) }, () => true);
}

function unsetKeysOf(map: Json | undefined, at: JsonPath, usualKeys: readonly string[]): string[] {
  if (!isObject(map) || !(/image$/i.test(String(at.at(-1))) || at.at(-2) === 'images' || 'repository' in map))
    return [];
  const hasDigest = DIGEST_KEYS.some((key) => map[key] !== undefined);
  return usualKeys.filter((key) => map[key] === undefined && !(hasDigest && DIGEST_KEYS.includes(key)));
}

/** Values that a template reads, and that nothing sets. */
function unsetKnobs(defaults: JsonObject, readPaths: readonly JsonPath[], usualKeys: readonly string[]): Knob[] {
  const paths = new Map(readPaths.map((at) => [at.join('.'), at]));
  return [...paths].flatMap(([name, at]) => {
    const [owner, key] = [at.slice(0, -1), String(at.at(-1))];
    const isCovered =
      (DIGEST_KEYS.includes(key) && DIGEST_KEYS.some((other) => valueAt(defaults, [...owner, other]) !== undefined)) ||
      unsetKeysOf(valueAt(defaults, owner), owner, usualKeys).includes(key);
    const hasRoom = at.every((_key, depth) => isObject(valueAt(defaults, at.slice(0, depth)) ?? {}));
    const isMap = [...paths.keys()].some((other) => other.startsWith(`${name}.`));
    return valueAt(defaults, at) === undefined && hasRoom && !isCovered && !isMap ? [emptyKnob('value', at)] : [];
  });
}

function emptyKnob(kind: 'value' | 'user', at: JsonPath): Knob {
  return { carrier: { kind, path: at, text: '' }, start: 0, value: '', key: String(at.at(-1)) };
}
