// Node's messages name a system call and often a temporary file of ours. A user needs their own place, and a cure.
import path from 'node:path';
import { IS_WINDOWS } from '../environment.js';

export interface FileFault {
  readonly code: string;
  readonly syscall: string;
  readonly path: string;
  /** Where a rename was to lead. */
  readonly dest?: string;
}

/** These need permission for the folder, and none for the file. */
const CHANGES_FOLDER = ['mkdir', 'mkdtemp', 'rename', 'unlink', 'rmdir'];

/** The error of a call on a file that this error is, or was caused by. */
export function fileFaultOf(error: unknown): FileFault | undefined {
  if (typeof error !== 'object' || error === null) return undefined;
  const { code, syscall, path: file, dest, cause } = error as Partial<FileFault> & ErrorOptions;
  if (code === undefined || syscall === undefined || file === undefined) return fileFaultOf(cause);
  return syscall.startsWith('spawn') ? undefined : { code, syscall, path: file, dest };
}

export function isDenial(fault: FileFault | undefined): boolean {
  return ['EACCES', 'EPERM', 'EROFS'].includes(fault?.code ?? '');
}

export function describeFileFault(fault: FileFault): string | undefined {
  const { code, syscall } = fault;
  const isWriting = CHANGES_FOLDER.includes(syscall) || path.basename(fault.path).startsWith('.tmp-');
  const place = isWriting ? path.dirname(fault.path) : fault.path;
  if (code === 'EROFS') return `${place} is on a read-only file system (${code}). Name another place.`;
  if (IS_WINDOWS && syscall === 'symlink' && code === 'EPERM')
    return `Windows does not let this user make a link to ${fault.path} (${code}). Turn on its Developer Mode, or download the content as a file.`;
  if (IS_WINDOWS && (code === 'EBUSY' || (code === 'EPERM' && ['rename', 'unlink'].includes(syscall))))
    return `${isWriting ? `a file in ${place}` : place} is held open by another program, or this user may not change it (${code}). Close that program, or check the permissions.`;
  const named = fault.dest ?? fault.path;
  if (IS_WINDOWS && /[<>:"|?*]/.test(named.slice(path.parse(named).root.length)) && ['ENOENT', 'EINVAL'].includes(code))
    return `Windows allows none of < > : " | ? * in a name, as in ${named} (${code}). Choose another name.`;
  if (isDenial(fault)) {
    return isWriting
      ? `this user may not write to the folder ${place} (${code}). Change its permissions, or name another place.`
      : `this user may not open ${place} (${code}). Check its permissions, and those of the folders above it.`;
  }
  if (code === 'ELOOP') return `the links on the way to ${place} form a circle (${code}). Mend them.`;
  if (code === 'ENOTDIR' || (code === 'EEXIST' && syscall === 'mkdir'))
    return `a file or a broken link stands where ${fault.path.replace(/[/\\]\.tmp-[^/\\]*$/, '')} needs a folder (${code}). Move it, or name another place.`;
  return undefined;
}
