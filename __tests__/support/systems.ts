// For tests of what Windows lacks: modes, signals, named pipes, sockets in files, and "#!" programs on the PATH.
import path from 'node:path';
import { describe, test } from '@jest/globals';

export const IS_WINDOWS = process.platform === 'win32';

export const testOnUnix = IS_WINDOWS ? test.skip : test;
export const describeOnUnix = IS_WINDOWS ? describe.skip : describe;
export const testOnLinux = process.platform === 'linux' ? test : test.skip;

/** Options for a command that takes its system for Windows, and meets the faults that windows-faults.cjs lists. */
export function withWindowsFaults(faults, preload = path.join(import.meta.dirname, 'windows-faults.cjs')) {
  return { env: { NODE_OPTIONS: `--require ${JSON.stringify(preload)}`, WINDOWS_FAULTS: JSON.stringify(faults) } };
}
