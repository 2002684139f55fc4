// The `os` forms use slashes too, so that a template yields the same on every system.
import path from 'node:path';
import { fixed, text, type Functions } from './define.js';

function cleanPath(written: string): string {
  return path.posix.normalize(written).replace(/(?<=.)\/$/s, '');
}

export function folderOf(written: string): string {
  return cleanPath(written.slice(0, written.lastIndexOf('/') + 1));
}

const base = fixed([text], (written) => path.posix.basename(written) || (written === '' ? '.' : '/'));
const dir = fixed([text], folderOf);
const clean = fixed([text], cleanPath);
const ext = fixed([text], (written) => /\.[^./]*$/.exec(written)?.[0] ?? '');
const isAbs = fixed([text], (written) => written.startsWith('/'));

export const paths: Functions = {
  ...{ base, dir, clean, ext, isAbs },
  ...{ osBase: base, osDir: dir, osClean: clean, osExt: ext, osIsAbs: isAbs },
};
