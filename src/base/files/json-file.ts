import { readFile } from 'node:fs/promises';
import { ifExists } from './files.js';
import { tryParseJson, type Json } from '../json.js';

/** For files that programs write: `undefined` if it is missing or no JSON. */
export async function tryReadJson(file: string): Promise<Json | undefined> {
  return tryParseJson((await ifExists(readFile(file, 'utf8'))) ?? '');
}
