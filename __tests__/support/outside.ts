// Real tools and outside data for the interop tests. What is not there is skipped, and named at the end of the run.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { describe, test } from '@jest/globals';

const onPath = (name) =>
  (process.env.PATH ?? '')
    .split(path.delimiter)
    .map((folder) => path.join(folder, process.platform === 'win32' ? `${name}.exe` : name))
    .find((file) => fs.existsSync(file));

/** A program on the PATH. */
export const tool = (name) => ({ name, path: onPath(name) });

/** A program that may reach out by itself, and so counts as missing where it could. */
export function isolatedTool(name) {
  const hasOnlyLoopback = Object.values(os.networkInterfaces())
    .flat()
    .every(({ internal }) => internal);
  return { name: `${name}, in a network that has only loopback (see .ci/run)`, path: hasOnlyLoopback && onPath(name) };
}

/** A file or folder that an environment variable names. One that is named but missing is a mistake, not a skip. */
export function named(variable) {
  const location = process.env[variable] ? path.resolve(process.env[variable]) : undefined;
  if (location && !fs.existsSync(location)) throw new Error(`${variable} names ${location}, which does not exist.`);
  return { name: variable, path: location };
}

export const vectors = named('OCM_VECTORS');
export const legacyCli = named('OCM_LEGACY_BIN');
export const v2Cli = named('OCM_V2_BIN');

export const vectorPath = (...names) => path.join(vectors.path, ...names);

/** Like `describe`, if everything in `needs` is there. The body does not run otherwise. */
export function describeWith(needs, title, body) {
  const missing = needs.filter((need) => !need.path).map((need) => need.name);
  if (missing.length === 0) describe(title, body);
  else describe.skip(title, () => test(`needs ${missing.join(', ')}`, body));
}

/** `test`, if everything in `needs` is there. */
export const testWith = (needs) => (needs.every((need) => need.path) ? test : test.skip);
