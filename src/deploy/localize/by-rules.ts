// `localize` with rules. They say where an address goes; this sees to it that it names the version's own image.
import { applyAssignments } from '../assignments.js';
import { blame } from '../blame.js';
import type { ComponentTree } from '../component-tree.js';
import type { FileSet } from '../files/file-set.js';
import { assigningEditor, type Editor } from '../rewrite.js';
import type { ImageAssignment } from './rules.js';
import { tagFor } from './split-name.js';
import { takesDigestInTag } from './tag-use.js';
import { TargetTags } from './target-tags.js';

export async function rulesEditor(
  tree: ComponentTree,
  assignments: readonly ImageAssignment[],
): Promise<Editor<object>> {
  const { session } = tree.resolver;
  const { task } = session;
  const tags = new TargetTags(
    session,
    assignments.flatMap(({ sets }) => sets?.held.version ?? []),
  );
  task.observe("the images' digests", assignments.map(({ sets }) => sets?.image.digest).join());
  return {
    ...(await assigningEditor(task, assignments)),
    isLasting: () => !tags.areReliedOn,
    async edit(files) {
      // Mistakes in the rules come first, and all at once.
      await applyAssignments({ warn() {} }, files.fork(), assignments);
      const pinned: ImageAssignment[] = [];
      for (const assignment of assignments)
        pinned.push(await blame(assignment.pathAt, () => pin(files, assignment, assignments, tags)));
      return { lines: await applyAssignments(task, files, pinned), result: {} };
    },
  };
}

async function pin(
  files: FileSet,
  assignment: ImageAssignment,
  all: readonly ImageAssignment[],
  tags: TargetTags,
): Promise<ImageAssignment> {
  const { sets, file, path } = assignment;
  if (!sets) return assignment;
  const parts = all.flatMap((other) => (other.sets?.held.resource === sets.held.resource ? [other.sets.part] : []));
  if (sets.part === 'image' || parts.includes('digest')) return assignment;
  if (sets.part !== 'tag') {
    if (!parts.includes('tag') && !parts.includes('image')) await tags.require(sets.image, sets.image.tag ?? 'latest');
    return assignment;
  }
  const isLabel = /labels|annotations/i.test(path);
  if (isLabel) return assignment;
  const pinning = { tags, takesDigestInTag: await takesDigestInTag(files, await files.resolve(file)) };
  const value = await tagFor(sets.image, undefined, pinning);
  return { ...assignment, value, shown: value };
}
