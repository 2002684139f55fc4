import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { image, sha256 } from '../support/images.js';
import { until } from '../support/project.js';
import { interfere, partially, promotion } from '../support/promotion.js';

const MiB = 1 << 20;
const cacheBytes = (project) =>
  (project.exists('.ocm-pipeline/blobs') ? project.files('.ocm-pipeline/blobs') : []).reduce(
    (sum, name) => sum + (fs.statSync(project.path('.ocm-pipeline/blobs', name), { throwIfNoEntry: false })?.size ?? 0),
    0,
  );

async function killWhen({ project, command }, condition) {
  const running = project.start(command);
  await until(condition);
  running.child.kill('SIGKILL');
  await running.done;
}

async function killedAt70Percent() {
  const layer = randomBytes(20 * MiB);
  const setting = await promotion({ images: { big: image({ layers: [layer] }), small: image() } });
  interfere(
    setting.source,
    { method: 'GET', reference: sha256(layer) },
    partially(0.7, () => undefined),
    1,
  );
  await killWhen(
    setting,
    () => cacheBytes(setting.project) >= 12.9 * MiB && setting.target.holds('prod/team/small', setting.small),
  );
  return { ...setting, layer };
}

test('after a kill, finished blobs are not sent again and a download goes on at its offset', async () => {
  const { source, target, project, command, hasArrived, layer } = await killedAt70Percent();
  expect(hasArrived()).toBe(false);
  target.requests.length = 0;
  await project.ok(command);
  expect(hasArrived()).toBe(true);
  expect(source.traffic.downloaded).toBeLessThan(1.1 * layer.length);
  expect(target.writes.filter(({ repository }) => repository === 'prod/team/small')).toEqual([]);
});

test('a partial or whole cached blob that was damaged is noticed and fetched again', async () => {
  const { target, project, command, hasArrived, layer } = await killedAt70Percent();
  for (let round = 0; round < 2; round++) {
    const file = project.path(
      '.ocm-pipeline/blobs',
      project.files('.ocm-pipeline/blobs').find((name) => name.endsWith(sha256(layer).slice(7))),
    );
    fs.writeFileSync(file, 'rot', { flag: 'r+' });
    target.repositories.delete('prod/team/big');
    await project.ok(command);
    expect(hasArrived()).toBe(true);
  }
});

test.each([
  ['keeps', true],
  ['forgets', false],
])('after a kill, an upload is finished at a registry that %s what it had received', async (_how, keeps) => {
  const layer = randomBytes(20 * MiB);
  const setting = await promotion({ images: { big: image({ layers: [layer] }) } });
  const { target, project } = setting;
  let isHalfway = false;
  const stopReading = async ({ reference }, _proceed, { incoming }) => {
    const [chunks, body] = [[], incoming[Symbol.asyncIterator]()];
    for (let size = 0; size < 14 * MiB; size += chunks.at(-1).length) chunks.push((await body.next()).value);
    if (keeps) target.uploads.set(reference, Buffer.concat(chunks));
    else target.uploads.delete(reference);
    isHalfway = true;
    return null;
  };
  interfere(target, ({ query }) => query.get('digest') === sha256(layer), stopReading, 1);
  await killWhen(setting, () => isHalfway);
  await project.ok(setting.command);
  expect(setting.hasArrived()).toBe(true);
  expect(Math.round(target.traffic.uploaded / MiB)).toBe(keeps ? 6 : 20);
  expect(project.files('.ocm-pipeline/uploads')).toEqual([]);
});

test('the cache stays within its size: the oldest blobs go, and a larger one streams past', async () => {
  const [older, newer, larger] = await Promise.all(
    [2, 2, 4].map((size) => promotion({ images: { web: image({ layers: [randomBytes(size * MiB)] }) } })),
  );
  const env = { OCM_PIPELINE_CACHE_SIZE: '3MiB' };
  const holds = ({ web }) => older.project.exists(`.ocm-pipeline/blobs/${sha256(web.layers[0]).replace(':', '.')}`);
  const held = [];
  for (const { project, command, hasArrived } of [older, newer, larger]) {
    await project.ok(`${command} --state-dir ${older.project.path('.ocm-pipeline')}`, { env });
    expect(hasArrived()).toBe(true);
    expect(cacheBytes(older.project)).toBeLessThanOrEqual(3 * MiB);
    held.push([older, newer, larger].map(holds));
  }
  expect(held).toEqual([
    [true, false, false],
    [false, true, false],
    [false, true, false],
  ]);
});

test('a repository that a secret names leaves no trace in the state folder, even in the middle of an upload', async () => {
  const layer = randomBytes(9 * MiB);
  const { target, project } = await promotion({ images: { big: image({ layers: [layer] }) } });
  const to = `${target.url}/\${{ secrets.TENANT }}`;
  const promote = { uses: 'transfer', with: { from: './build.ctf', to, 'copy-resources': true } };
  project.write({ 'ocm-pipeline.yaml': { steps: { promote } } });
  project.env.TENANT = 'hush-hush-tenant';
  const traces = () =>
    project
      .files('.ocm-pipeline')
      .filter((name) => /^uploads|tag-/.test(name) || project.bytes(`.ocm-pipeline/${name}`).includes('hush-hush'));

  const upload = interfere(
    target,
    ({ query }) => query.get('digest') === sha256(layer),
    () => null,
    1,
  );
  await killWhen({ project, command: 'run' }, () => upload.hits > 0);
  expect(traces()).toEqual([]);
  await project.ok('run');
  expect([target.repositories.has('hush-hush-tenant/team/big'), traces()]).toEqual([true, []]);
});
