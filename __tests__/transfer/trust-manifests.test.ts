import { randomBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { image, sha256 } from '../support/images.js';
import { promotion } from '../support/promotion.js';

async function promoted() {
  const base = randomBytes(2048);
  const images = { web: image({ layers: [base, randomBytes(64)] }), api: image({ layers: [base] }) };
  const setting = await promotion({ images });
  const trusting = `${setting.command} --trust-manifests`;
  await setting.project.ok(trusting);
  expect(setting.hasArrived()).toBe(true);
  setting.target.requests.length = 0;
  return { ...setting, base, trusting };
}

test("an unchanged transfer asks only for each image's tags, and counts the same bytes as saved", async () => {
  const { project, target, command, trusting } = await promoted();
  expect((await project.ok(trusting)).statuses.transfer).toBe('cached');
  const asked = target.requests.filter(({ repository }) => repository.startsWith('prod/team/'));
  expect(asked.map(({ method, path }) => `${method} ${path.replace(/[\da-f]{64}$/, '')}`).sort()).toEqual([
    'HEAD /v2/prod/team/api/manifests/1',
    'HEAD /v2/prod/team/api/manifests/ocm-',
    'HEAD /v2/prod/team/web/manifests/1',
    'HEAD /v2/prod/team/web/manifests/ocm-',
  ]);
  const savedBy = async (line) => (await project.ok(`${line} --force`)).outputs['bytes-saved'];
  expect(await savedBy(trusting)).toBe(await savedBy(command));
});

test('a deleted image is copied again, and mounts what a trusted one has', async () => {
  const { project, target, trusting, base, hasArrived } = await promoted();
  target.repositories.delete('prod/team/api');
  expect((await project.ok(trusting)).statuses.transfer).toBe('done');
  expect(hasArrived()).toBe(true);
  expect(target.traffic.uploaded).toBeLessThan(base.length);
});

test('a lost layer is repaired only without it', async () => {
  const { project, target, command, trusting, base, hasArrived } = await promoted();
  target.repository('prod/team/web').blobs.delete(sha256(base));
  await project.ok(trusting);
  expect(hasArrived()).toBe(false);
  await project.ok(command);
  expect(hasArrived()).toBe(true);
});

test('evidence that is added later still follows', async () => {
  const { project, source, target, trusting, web } = await promoted();
  const signature = image();
  source.seed(`team/web:${web.digest.replace(':', '-')}.sig`, signature);
  await project.ok(trusting);
  expect(target.holds('prod/team/web', signature)).toBe(true);
});
