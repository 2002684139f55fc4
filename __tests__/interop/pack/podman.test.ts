import { spawn } from 'node:child_process';
import { afterAll, expect, test } from '@jest/globals';
import { tarOf } from '../../support/archives.js';
import { describeWith, tool } from '../../support/outside.js';
import { shopWith, withInput } from '../../support/packing.js';
import { succeed, until } from '../../support/project.js';
import { dockerRegistry, startRealRegistry } from '../../support/real-registry.js';

describeWith([tool('podman'), dockerRegistry], "podman's Docker-compatible service", () => {
  let service;
  afterAll(() => service?.kill('SIGKILL'));

  test('yields images that podman pulls back under their own ids', async () => {
    const registry = await startRealRegistry();
    const project = shopWith(
      [
        withInput('single', { type: 'docker', path: 'localhost/app:amd64', repository: '/single' }),
        withInput('multi', {
          type: 'dockermulti',
          variants: ['localhost/app:amd64', 'localhost/app:arm64'],
          repository: '/multi',
        }),
      ],
      { 'amd64.tar': tarOf({ arch: 'amd64' }), 'arm64.tar': tarOf({ arch: 'arm64' }) },
    );
    const options = { cwd: project.dir, env: project.env };
    // Each store is the test's own, and needs no mounts.
    const store = (name) =>
      `--root ${project.home}/${name} --runroot ${project.home}/r${name} --tmpdir ${project.home}/t${name} --storage-driver vfs --cgroup-manager cgroupfs --events-backend none`;
    const podman = async (name, line) =>
      (await succeed('podman', `${store(name)} ${line}`.split(' '), options)).trim().replace('sha256:', '');
    const ids = {};
    for (const arch of ['amd64', 'arm64'])
      ids[arch] = await podman('a', `import --quiet --arch ${arch} ${arch}.tar localhost/app:${arch}`);
    const host = `unix://${project.path('podman.sock')}`;
    service = spawn('podman', `${store('a')} system service --time 120 ${host}`.split(' '), {
      ...options,
      stdio: 'ignore',
    });
    await until(() => project.exists('podman.sock'), 'podman to listen');

    await project.ok(`pack --to ${registry.url}`, { env: { DOCKER_HOST: host } });
    const pull = (arch, image) =>
      podman('b', `pull --quiet --tls-verify=false --arch ${arch} ${registry.host}/${image}`);
    expect(await pull('amd64', 'single:amd64')).toBe(ids.amd64);
    expect(await pull('arm64', 'multi:1.0.0')).toBe(ids.arm64);
  });
});
