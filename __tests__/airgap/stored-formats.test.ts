import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from '@jest/globals';
import { SHOP, step } from '../support/bundles.js';
import { Project, ROOT } from '../support/project.js';

const project = new Project();
fs.cpSync(path.join(ROOT, '__tests__/fixtures/air-gap-v1'), project.dir, { recursive: true });
const key = { 'public-key': 'acme.pub' };

test('a stored bundle, and a stored delta in volumes, are still imported', async () => {
  const early = await step(project, 'import', { from: './delta.tar', to: './site.ctf', ...key });
  expect(early.error.message).toContain('came with the bundle whole.tar (5eefc13b0162)');
  const first = await step(project, 'import', { from: './whole.tar', to: './site.ctf', ...key });
  expect(first.outputs.digest).toBe('8698656d14edb6a9b6d3081f03718afeee8aae0bad785f1cda8032e2efe624dd');
  await step(project, 'import', { from: './delta.tar.sha256', to: './site.ctf', ...key });
  expect((await step(project, 'verify', { from: `./site.ctf//${SHOP}:1.1.0`, ...key })).status).toBe('done');
});

test.each(['./receipt.json', './receipt.yaml'])('the stored %s still says what the far side holds', async (since) => {
  const { outputs } = await step(project, 'export', { from: './whole.tar', to: './unwritten.tar', since });
  expect(outputs).toEqual({ empty: true, bytes: 0 });
});
