// Where the files of the user's other tools are looked for.
import { homedir } from 'node:os';
import { statOf } from '../base/files/files.js';
import type { Environment } from '../base/task.js';

export function homeOf(env: Environment): string {
  return env.HOME || env.USERPROFILE || homedir();
}

/** A home of another user, as containers often have, is as good as none. */
export async function isReachableFile(file: string): Promise<boolean> {
  return (await statOf(file).catch(() => undefined))?.isFile() === true;
}
