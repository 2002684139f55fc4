import { readdir } from 'node:fs/promises';
import path from 'node:path';
import { InputError } from '../base/errors.js';
import { statOf } from '../base/files/files.js';
import { stableJson, type JsonObject } from '../base/json.js';
import { shippedFolder } from '../base/files/package-files.js';
import { SourceText, readSourceText } from '../base/text/source-text.js';
import { suggest } from '../base/text/suggest.js';
import { parseYaml, unlocated, type Located } from '../base/yaml/reader.js';
import type { Session } from '../repository/session.js';

export interface ScriptSource {
  /** For messages. */
  readonly name: string;
  readonly document: Located;
  /** Where its relative paths start. */
  readonly baseDir: string;
}

const EXTENSION = '.yaml';

/**
 * The first of: a file, a script of the configuration, a shipped one, and the option itself as YAML.
 * Without the option it is the configuration's `default`, if there is one. What is found enters the fingerprint.
 */
export async function findScript(
  { task, config }: Session,
  option?: string | JsonObject,
): Promise<ScriptSource | undefined> {
  const found = (name: string, document: Located, baseDir = task.baseDir): ScriptSource => {
    task.observe('the script', stableJson(document.value));
    return { name, document, baseDir };
  };
  const fromText = (name: string, text: string): ScriptSource =>
    found(name, parseYaml(new SourceText(name, text), 'spiff'));
  const fromFile = async (name: string, file: string): Promise<ScriptSource> =>
    found(`the script ${name}`, parseYaml(await readSourceText(file), 'spiff'), path.dirname(file));

  if (typeof option === 'object') return found('the inline script', unlocated(option));
  const isYaml = option !== undefined && /\n|:\s|^\s*\{/.test(option);
  if (option !== undefined && (await isFile(task.path(option)))) return fromFile(option, task.path(option));
  const name = option ?? 'default';
  const configured = config.scripts.get(name);
  if (configured)
    return 'path' in configured ? fromFile(name, configured.path) : fromText(`the script ${name}`, configured.text);
  if (option === undefined) return undefined;
  if (isYaml) return fromText('the inline script', option);
  const shipped = await shippedScripts();
  const file = shipped.get(name);
  if (file) return fromFile(name, file);
  const others = suggest(name, [...config.scripts.keys(), ...shipped.keys()]);
  throw new InputError(`"script" is "${name}", which is neither a file nor the name of a script.${others}`, {
    code: 'NOT_FOUND',
  });
}

/** Inline text may be too long for a file's name, or hold what none can. */
async function isFile(file: string): Promise<boolean> {
  return (await statOf(file).catch(() => undefined))?.isFile() ?? false;
}

async function shippedScripts(): Promise<Map<string, string>> {
  const folder = await shippedFolder('transfer-scripts');
  const names = (await readdir(folder)).filter((name) => name.endsWith(EXTENSION));
  return new Map(names.sort().map((name) => [path.basename(name, EXTENSION), path.join(folder, name)]));
}
