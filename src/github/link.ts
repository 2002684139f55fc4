import { cp, link } from 'node:fs/promises';

/** Gives a file a second name, which costs no space where the file system allows it. */
export function linkOrCopy(file: string, name: string): Promise<void> {
  return link(file, name).catch(() => cp(file, name, { preserveTimestamps: true }));
}
