import path from 'node:path';
import * as z from 'zod';
import { TGZ } from '../../access/content/media-types.js';
import { privateKeysAmong, warnOfPrivateKey } from '../../access/content/private-keys.js';
import { measureFolder } from '../../base/files/digests.js';
import { folderTree } from '../../base/files/tree.js';
import { Glob } from '../../base/files/glob.js';
import { text } from '../../base/schema.js';
import { displayPath } from '../../base/text/source-text.js';
import { writeTar } from '../../base/tar/writer.js';
import type { Task } from '../../base/task.js';
import { withUnixModes } from '../../base/files/unix-modes.js';
import { walkFolder, type WalkedEntry } from '../../base/files/walk.js';
import { filledText } from '../../access/fields.js';
import { layoutFlavourOf, readLayout } from '../../oci/layout.js';
import { checkedBlob } from '../../oci/store.js';
import { warnOfLinks } from '../usable.js';
import { defineInput, existingPath, hintFor, inputSchema } from './input-type.js';
import { blobFields, plainBlob } from './plain-blob.js';

const schema = inputSchema({
  path: filledText().describe('The folder. With the media type of an OCI layout, it is packed as that artifact.'),
  ...blobFields,
  preserveDir: z.boolean().optional().describe("Put everything below the folder's own name."),
  followSymlinks: z.boolean().optional().describe('Store what links point to, instead of the links.'),
  includeFiles: z.array(text()).optional().describe('Globs on the relative path; only matching files are packed.'),
  excludeFiles: z.array(text()).optional().describe('Globs on the relative path; they win over includeFiles.'),
  reproducible: z.boolean().optional().describe('Accepted for the v2 CLI. Folders are always packed reproducibly.'),
});

const ABOUT_PATTERNS = 'Its patterns are globs on the whole relative path, and "*" stops at "/".';

export const dirInput = defineInput({
  names: ['dir', 'Dir'],
  schema,
  async prepare(spec, context) {
    const { task } = context.session;
    const folder = await existingPath(context, spec.path, 'folder');
    const { entries, idle } = await entriesOf(task, folder, spec, context.skip);
    if (idle.length > 0)
      task.warn(
        `excludeFiles: ${idle.map((pattern) => JSON.stringify(pattern)).join(', ')} matches nothing. ${ABOUT_PATTERNS}`,
        context.locate('excludeFiles'),
      );
    if (spec.includeFiles?.length && !entries.some(({ type }) => type !== 'directory')) {
      task.warn(`includeFiles matches no file. ${ABOUT_PATTERNS}`, context.locate('includeFiles'));
    }
    const measured = await measureFolder(task, folder, entries);
    task.observe(`folder ${spec.path}`, measured.digest);
    return {
      isInspected: true,
      async produce() {
        if (layoutFlavourOf(spec.mediaType ?? '')) {
          const { tag = context.component.version, ...artifact } = await (await readLayout(folderTree(folder))).main();
          return {
            kind: 'artifact',
            ...artifact,
            evidence: [artifact.source],
            hint: hintFor(context, context.elementName, undefined, tag),
          };
        }
        warnOfLinks(task, entries, context.locate('path'));
        const blob = checkedBlob(measured, () => writeTar(entries), displayPath(folder));
        return plainBlob(context, blob, spec, { plain: 'application/x-tar', compressed: TGZ, isOwnForm: true });
      },
    };
  },
});

/** `idle` are the patterns of `excludeFiles` that leave nothing out. */
async function entriesOf(
  task: Task,
  folder: string,
  spec: z.infer<typeof schema>,
  skip: readonly string[],
): Promise<{ entries: WalkedEntry[]; idle: string[] }> {
  const base = path.basename(folder);
  // With preserveDir the legacy CLI matches `/sub/file` and the v2 CLI `base/sub/file`; patterns for either work.
  const matcher = (patterns: readonly string[] = []): ((name: string) => boolean) => {
    const globs = patterns.map((pattern) => new Glob(pattern.replace(/^\.\//, '')));
    return (name) =>
      (spec.preserveDir ? [name, `/${name}`, `${base}/${name}`] : [name]).some((form) =>
        globs.some((glob) => glob.matches(form)),
      );
  };
  const isIncluded = matcher(spec.includeFiles);
  const exclusions = (spec.excludeFiles ?? []).map((pattern) => ({ pattern, matches: matcher([pattern]) }));
  const unused = new Set(spec.excludeFiles);
  const isExcluded = (name: string): boolean => {
    const matching = exclusions.filter(({ matches }) => matches(name));
    for (const { pattern } of matching) unused.delete(pattern);
    return matching.length > 0;
  };
  let entries = await walkFolder(folder, {
    followSymlinks: spec.followSymlinks,
    skip,
    keep: (name) => !isExcluded(name),
  });

  if (spec.includeFiles?.length) {
    const kept = new Set<string>();
    for (const entry of entries.filter(({ name }) => isIncluded(name))) {
      for (let name = entry.name; name !== '.'; name = path.posix.dirname(name)) kept.add(name);
    }
    entries = entries.filter(({ name }) => kept.has(name));
  }
  for (const key of await privateKeysAmong(entries))
    warnOfPrivateKey(task, folder, key, 'the component', 'Move it out of the folder, or name it in "excludeFiles".');
  entries = await withUnixModes(task, folder, entries, spec);
  const idle = [...unused];
  if (!spec.preserveDir) return { entries, idle };
  const top: WalkedEntry = { type: 'directory', name: base, stats: { ino: 0, size: 0, mtimeMs: 0, ctimeMs: 0 } };
  return { entries: [top, ...entries.map((entry) => ({ ...entry, name: `${base}/${entry.name}` }))], idle };
}
