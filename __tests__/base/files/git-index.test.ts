import fs from 'node:fs';
import { expect } from '@jest/globals';
import { GitIndexes } from '../../../src/base/files/git-index.js';
import { testWith, tool } from '../../support/outside.js';
import { Project } from '../../support/project.js';
import { gitIn } from '../../support/release.js';

const LONG = `${'long'.repeat(35)}/file`;

testWith([tool('git')]).each([
  ['2', 'sha1'],
  ['3', 'sha1'],
  ['4', 'sha256'],
])('modes are read from an index of version %s with %s, and from that of a worktree', async (version, hash) => {
  const project = new Project({ 'a.txt': '', [LONG]: '', 'tools/Grüße.sh': '', 'tools/plain': '' });
  const git = (line) => gitIn(project.dir, ...line.split(' '));
  for (const line of [`init -q --object-format=${hash}`, 'add .', 'update-index --chmod=+x tools/Grüße.sh'])
    await git(line);
  for (const line of ['commit -qm start', 'worktree add -q second']) await git(line);
  // This entry gets the further flags that version 3 is about.
  if (version !== '2') await git('update-index --skip-worktree a.txt');
  await git(`update-index --index-version ${version}`);
  expect(project.bytes('.git/index').readUInt32BE(4)).toBe(Number(version));

  const modesOf = (...names) => Promise.all(names.map((name) => new GitIndexes().modeOf(project.path(name))));
  expect(await modesOf(LONG, 'tools/Grüße.sh', 'tools/plain', 'second/tools/Grüße.sh', 'unknown')).toEqual([
    0o100644,
    0o100755,
    0o100644,
    0o100755,
    undefined,
  ]);
  fs.truncateSync(project.path('.git/index'), 120);
  expect(await modesOf('tools/plain')).toEqual([undefined]);
});
