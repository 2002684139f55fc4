import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { beforeAll, expect, test } from '@jest/globals';
import { release } from '../support/bundles.js';
import { image, sha256 } from '../support/images.js';
import { leftovers } from '../support/kill-points.js';
import { Project, until } from '../support/project.js';
import { interfere, partially } from '../support/promotion.js';
import { TestRegistry } from '../support/registry.js';
import { testOnUnix } from '../support/systems.js';

const layer = randomBytes(3 * 1024 * 1024);
const project = new Project();
let registry, from;

beforeAll(async () => {
  registry = await TestRegistry.start();
  from = await release(project, '1.0.0', { images: { app: registry.seed('app:1', image({ layers: [layer] })) } });
  await project.ok(`export ${from} whole.tar`);
});

const isDownload = ({ method, reference }) => method === 'GET' && reference === sha256(layer);
const isUpload = ({ query }) => query.get('digest') === sha256(layer);
const stall = partially(0.5, () => undefined);

testOnUnix.each(
  ['SIGINT', 'SIGTERM'].flatMap((signal) => [
    ['export', signal, (out) => `${from} ${out}`, isDownload, stall],
    ['download', signal, (out) => `${from} --resource app --to ${out}`, isDownload, stall],
    [
      'import',
      signal,
      (out) => `whole.tar ${registry.url}/${signal.toLowerCase()} --receipt ${out}`,
      isUpload,
      () => null,
    ],
  ]),
)('%s under %s keeps the earlier file, and the same command finishes', async (kind, signal, argsOf, matches, fault) => {
  const out = `${kind}-${signal}.tar`;
  const earlier = kind === 'download' ? 'earlier' : '';
  const command = `${kind} ${argsOf(out)} --state-dir state-${kind}-${signal}`;
  project.write({ [out]: earlier });
  const held = interfere(registry, matches, fault, 1);
  const { child, done } = project.start(`${command} --json`);
  await until(() => held.hits > 0 || child.exitCode !== null);
  child.kill(signal);
  const { code, stdout } = await done;
  expect([code, JSON.parse(stdout).status, project.read(out)]).toEqual([130, 'cancelled', earlier]);
  await project.ok(command);
  expect([project.read(out) === earlier, leftovers(project)]).toEqual([false, []]);
});

test('a receipt behind a link is kept where the link leads', async () => {
  project.write({ 'drive/receipt.json': '' });
  fs.symlinkSync('drive/receipt.json', project.path('receipt.json'));
  await project.ok('import whole.tar site.ctf --receipt receipt.json');
  expect(fs.readlinkSync(project.path('receipt.json'))).toBe('drive/receipt.json');
  expect(JSON.parse(project.read('drive/receipt.json')).versions).toContainEqual(
    expect.objectContaining({ version: '1.0.0' }),
  );
});
