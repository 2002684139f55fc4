import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, afterEach, expect, jest, test } from '@jest/globals';
import { takeFileLock } from '../../../src/base/locks/file-lock.js';
import { writeFileAtomically } from '../../../src/base/files/files.js';
import { Watch } from '../../../src/base/locks/heartbeat.js';
import { ownedName } from '../../../src/base/locks/owner.js';
import { pruneState } from '../../../src/pipeline/state/prune.js';
import { Project, temporaryFolder } from '../../support/project.js';
import { testOnLinux } from '../../support/systems.js';

const HOUR = 3600;
const other = spawn(process.execPath, ['-e', 'process.stdin.resume()']);
afterAll(() => other.kill());
afterEach(() => jest.restoreAllMocks());

let machines = 0;
const elsewhere = () => ownedName().replace(/(?<=owner-)\w+/, String(++machines).padStart(8, '0'));
const withId = (pid) => ownedName().replace(`-${process.pid}-`, `-${pid}-`);
const ofFirstRelease = (pid) => withId(pid).replace(/-born.*/, '');
const bornOf = (pid) => fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ')[21];

function touch(file, secondsAhead) {
  if (!fs.existsSync(file)) fs.writeFileSync(file, '');
  fs.utimesSync(file, Date.now() / 1000 + secondsAhead, Date.now() / 1000 + secondsAhead);
}

testOnLinux.each([
  ['whose id is now ours', () => ownedName().replace(/\d+$/, '1'), 0, 0],
  ["whose id is now another's", () => withId(other.pid).replace(/\d+$/, '1'), 0, 0],
  ['that stands still', () => withId(other.pid).replace(/\d+$/, bornOf(other.pid)), -HOUR, Infinity],
  ['before a reboot', () => ownedName().replace(/born-\w+/, 'born-00000000'), 0, 15],
  ['elsewhere, with a clock that is ahead', elsewhere, HOUR, 15],
  ['elsewhere, with a clock that is behind', elsewhere, -HOUR, 15],
  ['of the first release, which is busy', () => ofFirstRelease(other.pid), 0, 120],
  ['of the first release, whose id a later process has', () => ofFirstRelease(process.ppid), -1000 * HOUR, 15],
])('a silent owner %s counts as gone in due time', (_what, name, secondsAhead, expected) => {
  const [file, watch, now] = [path.join(temporaryFolder(), name()), new Watch(), jest.spyOn(performance, 'now')];
  touch(file, secondsAhead);
  const isGoneAt = (seconds) => now.mockReturnValue(seconds * 1000) && watch.look(file) === 'gone';
  expect([0, 14, 15, 119, 120, HOUR].find(isGoneAt) ?? Infinity).toBe(expected);
});

test('an owner that beats keeps its lock, however wrong its clock is', () => {
  const [file, watch, now] = [path.join(temporaryFolder(), elsewhere()), new Watch(), jest.spyOn(performance, 'now')];
  const verdicts = [0, 10, 20, 30].map((seconds) => {
    touch(file, seconds - HOUR);
    now.mockReturnValue(seconds * 1000);
    return watch.look(file);
  });
  expect(verdicts).toEqual(['unknown', 'alive', 'alive', 'alive']);
});

test('prune clears what an owner elsewhere has left, once that has stayed silent', async () => {
  const owner = elsewhere();
  const project = new Project({ [`locks/${'a'.repeat(32)}/${owner}`]: '', [`tmp/.tmp-${owner}-beats/output`]: 'a=b' });
  let clock = 0;
  jest.spyOn(performance, 'now').mockImplementation(() => (clock += 4000));
  await pruneState(project.dir, { folders: [] });
  expect(fs.readdirSync(project.dir, { recursive: true })).toEqual(['locks', 'tmp']);
});

test('a holder whose lock was taken away is told, and replaces no file beside it', async () => {
  const lock = path.join(temporaryFolder(), '.lock');
  const unlock = await takeFileLock(lock);
  fs.rmSync(lock, { recursive: true });
  await expect(writeFileAtomically(path.join(lock, '../index'), '')).rejects.toThrow('was taken away');
  await expect(unlock()).rejects.toThrow('was taken away');
});
