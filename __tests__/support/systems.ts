// For tests of what Windows lacks: modes, signals, named pipes, sockets in files, and "#!" programs on the PATH.
import { describe, test } from '@jest/globals';

export const IS_WINDOWS = process.platform === 'win32';

export const testOnUnix = IS_WINDOWS ? test.skip : test;
export const describeOnUnix = IS_WINDOWS ? describe.skip : describe;
export const testOnLinux = process.platform === 'linux' ? test : test.skip;
