import { PipelineError } from '../../../base/errors.js';
import { compareText } from '../../../base/json.js';
import { limitExceeded, limits } from '../../../base/limits.js';
import type { LegacyEntry } from '../../legacy-tgz/tar.js';
import type { GitObject, GitObjects } from './objects.js';

const MODES = { folder: '40000', link: '120000', submodule: '160000', executable: '100755' };

/** What a checkout of a commit or tag holds: depth first, names in byte order. A submodule is an empty folder. */
export function checkoutOf(objects: GitObjects, id: string, repository: string): LegacyEntry[] {
  const need = (wanted: string): GitObject => {
    const object = objects.find(wanted);
    if (object) return object;
    const what = wanted === id ? `has no commit ${id}. Check the id, and that it was pushed` : `did not send ${wanted}`;
    throw new PipelineError('NOT_FOUND', `${repository} ${what}.`);
  };
  let root = need(id);
  while (root.kind !== 'tree') {
    const next = root.kind === 'blob' ? undefined : /^(?:tree|object) (\w+)/.exec(objects.bytes(root).toString())?.[1];
    if (!next) throw new PipelineError('INVALID_INPUT', `${id} in ${repository} is not a commit.`);
    root = need(next);
  }

  const entries: LegacyEntry[] = [];
  const visit = (tree: GitObject, prefix: string, depth: number): void => {
    if (depth > limits.nestingDepth) throw limitExceeded(`folders in ${repository} nest too deep.`);
    for (const child of childrenOf(objects.bytes(tree))) {
      const name = prefix + child.name;
      if (/^(?:\.{0,2}|\.git)$|\//i.test(child.name))
        throw new PipelineError('CORRUPT_DATA', `${repository} is refused: it holds the path ${JSON.stringify(name)}.`);
      if (entries.length > limits.archiveEntries)
        throw limitExceeded(`${repository} has more than ${limits.archiveEntries} files.`);
      if (child.mode === MODES.folder || child.mode === MODES.submodule) {
        entries.push({ type: 'directory', name, mode: 0o755 });
        if (child.mode === MODES.folder) visit(need(child.id), `${name}/`, depth + 1);
      } else if (child.mode === MODES.link) {
        entries.push({ type: 'symlink', name, mode: 0o777, target: objects.bytes(need(child.id)).toString() });
      } else {
        const blob = need(child.id);
        const mode = child.mode === MODES.executable ? 0o755 : 0o644;
        entries.push({ type: 'file', name, mode, size: blob.size, open: () => objects.stream(blob) });
      }
    }
  };
  visit(root, '', 0);
  return entries;
}

function childrenOf(tree: Buffer): { mode: string; name: string; id: string }[] {
  return Array.from(tree.toString('latin1').matchAll(/0*(\d+) ([^\0]*)\0(.{20})/gsy))
    .sort(([, , a = ''], [, , b = '']) => compareText(a, b))
    .map(([, mode = '', name = '', id = '']) => ({
      mode,
      name: Buffer.from(name, 'latin1').toString(),
      id: Buffer.from(id, 'latin1').toString('hex'),
    }));
}
