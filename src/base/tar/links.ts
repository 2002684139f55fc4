import path from 'node:path';

/**
 * Whether a link could reach outside the folder that its tar is unpacked into. In a normalised target `..` comes only
 * at the start, so no chain of the other links can climb further than each does.
 */
export function leadsOut({ name, target = '' }: { readonly name: string; readonly target?: string }): boolean {
  const normal = path.posix.normalize(target);
  const reached = path.posix.join(path.posix.dirname(name), normal);
  return /^(?:\/|[a-z]:)|\\/i.test(normal) || name.includes('\\') || reached.split('/')[0] === '..';
}
