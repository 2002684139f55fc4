/* eslint-disable no-control-regex -- formats start with such bytes */
const KINDS: readonly (readonly [RegExp, string])[] = [
  [/^PK\u0003\u0004/u, 'a zip archive'],
  [/^\u0028\u00b5\u002f\u00fd/u, 'compressed with zstd'],
  [/^\u00fd7zXZ/u, 'compressed with xz'],
  [/^BZh\d/, 'compressed with bzip2'],
  [/^\u001f\u008b/u, 'compressed twice'],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer, whose content "git lfs pull" fetches'],
  [/^\s*<(?:!doctype html|html|head|body)/i, 'a web page, as a proxy or a login page sends it'],
];

/** What bytes are that were taken for something else, and so must not be called damaged. It follows "it is". */
export function otherKindOf(head: Buffer): string | undefined {
  const start = head.toString('latin1', 0, 512);
  return KINDS.find(([pattern]) => pattern.test(start))?.[1];
}
