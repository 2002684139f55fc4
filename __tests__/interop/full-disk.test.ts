import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { image } from '../support/images.js';
import { describeWith } from '../support/outside.js';
import { BUILD, start } from '../support/project.js';
import { promotion } from '../support/promotion.js';

const canMount = spawnSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'none', '/tmp']).status === 0;

/** Runs the command with `small/` as a file system of 1 MiB that only it sees, and lists what is left there. */
async function onSmallDisk(project, line) {
  const script = 'mkdir -p small; mount -t tmpfs -o size=1m none small; "$@"; find small -type f >&2';
  const args = ['-rm', 'sh', '-c', script, 'sh', process.execPath, `${BUILD}/cli.js`, ...line.split(' '), '--json'];
  const { stdout, stderr } = await start('unshare', args, { cwd: project.dir, env: project.env }).done;
  return {
    step: JSON.parse(stdout).steps.transfer,
    left: stderr.split('\n').filter((text) => text.startsWith('small/')),
  };
}

describeWith([{ name: 'unshare with a mount namespace', path: canMount }], 'a small disk', () => {
  test('a full target is a clear error and leaves nothing; a small state folder only does without the cache', async () => {
    const { project, command, hasArrived } = await promotion({
      images: { web: image({ layers: [randomBytes(3 << 20)] }) },
    });
    const full = await onSmallDisk(project, 'transfer build.ctf small/out.tar --copy-resources');
    expect(full.step.error).toEqual({ code: 'DISK_FULL', message: expect.stringContaining('Free some space') });
    expect(full.left).toEqual([]);
    expect((await onSmallDisk(project, `${command} --state-dir small/state`)).step.status).toBe('done');
    expect(hasArrived()).toBe(true);
  });
});
