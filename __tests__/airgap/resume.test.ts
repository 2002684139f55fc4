import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { beforeAll, expect, test } from '@jest/globals';
import { flipBit, release, step, versionsIn } from '../support/bundles.js';
import { image, sha256 } from '../support/images.js';
import { Project, until } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

const MiB = 1024 * 1024;
const layer = randomBytes(8 * MiB);
const [app, small] = [image({ layers: [layer] }), image({ layers: [randomBytes(MiB)] })];
const project = new Project();
let source, from, expected;

beforeAll(async () => {
  source = await TestRegistry.start();
  from = await release(project, '1.0.0', {
    images: { app: source.seed('app:1', app), small: source.seed('small:1', small) },
  });
  await project.ok(`export ${from} expected.tar`);
  expected = sha256(project.bytes('expected.tar'));
});

const sizeOf = (folder) =>
  project.exists(folder)
    ? project
        .files(folder)
        .reduce((sum, name) => sum + (fs.statSync(project.path(folder, name), { throwIfNoEntry: false })?.size ?? 0), 0)
    : 0;
const isLayer = (request) => request.method === 'GET' && request.reference === sha256(layer);

/**
 * Kills the export once it has written half of a layer whose last byte never comes. How much more is on the disk by then
 * is chance, so it gives that size, and the later requests for the layer.
 */
async function killMidway(command, folder) {
  source.intercept = (request, proceed, { response }) => {
    if (!isLayer(request)) return proceed();
    response.writeHead(200, { 'content-length': layer.length }).write(layer.subarray(0, -1));
    return null;
  };
  const { child, done, output } = project.start(command);
  await until(() => {
    if (child.exitCode !== null) throw new Error(`the export ended by itself:\n${output.stderr}`);
    try {
      return sizeOf(folder) > layer.length / 2;
    } catch {
      // A lock's folder was renamed while it was being listed.
      return false;
    }
  }, 'a part of the bundle');
  child.kill('SIGKILL');
  await done;
  source.intercept = (_request, proceed) => proceed();
  source.requests.length = 0;
  expect(project.files(folder).filter((name) => !name.startsWith('.'))).toEqual([]);
  return { kept: sizeOf(folder), requests: () => source.requests.filter(isLayer) };
}

test.each([
  ['a file', 'file', './file/b.tar'],
  ['volumes', 'volumes', './volumes/b.tar --volume-size 3MB'],
  ['a folder', 'folder', './folder'],
])('a killed export to %s goes on inside the blob at which it stopped', async (_title, folder, to) => {
  const command = `export ${from} ${to}`;
  const { kept, requests } = await killMidway(command, folder);
  const { outputs } = await project.ok(command);
  expect(requests()).toHaveLength(1);
  expect(requests()[0].sent).toBeLessThanOrEqual(project.bytes('expected.tar').length - kept);
  expect(fs.readdirSync(project.path(folder)).filter((name) => name.startsWith('.'))).toEqual([]);
  expect((await step(project, 'import', { from: outputs.path, to: `./${folder}.ctf` })).status).toBe('done');
  const parts = project.files(folder).filter((name) => /tar(\.\d+)?$/.test(name));
  if (folder !== 'folder')
    expect(sha256(Buffer.concat(parts.map((name) => project.bytes(`${folder}/${name}`))))).toBe(expected);
});

test('what a killed export left is checked before it is kept', async () => {
  const command = `export ${from} ./spoiled/b.tar`;
  await killMidway(command, 'spoiled');
  flipBit(project.path('spoiled/.b.tar.partial/b.tar'), 3 * MiB);
  await project.ok(command);
  expect(sha256(project.bytes('spoiled/b.tar'))).toBe(expected);
});

test('the leftovers of another export are not mixed in', async () => {
  project.write({ 'other/.b.tar.partial/b.tar': randomBytes(20 * MiB) });
  await step(project, 'export', { from, to: './other/b.tar' });
  expect(sha256(project.bytes('other/b.tar'))).toBe(expected);
});

test('a download that is damaged once is fetched again', async () => {
  let isFirst = true;
  source.intercept = (request, proceed) =>
    isLayer(request) && isFirst ? ((isFirst = false), { status: 200, body: randomBytes(layer.length) }) : proceed();
  await step(project, 'export', { from, to: './twice.tar' });
  expect([isFirst, sha256(project.bytes('twice.tar'))]).toEqual([false, expected]);
});

test('a killed import shows no version, and the next one sends only the rest', async () => {
  const target = await TestRegistry.start();
  const isLayerUpload = (request) => request.query.get('digest') === sha256(layer);
  target.intercept = (request, proceed) => (isLayerUpload(request) ? null : proceed());
  const command = `import expected.tar ${target.url} --receipt held.json`;
  const { child, done } = project.start(command);
  // An upload that the registry first saw after the kill would no longer be held up.
  await until(() => target.holds('small', small) && target.requests.some(isLayerUpload), 'the small image');
  child.kill('SIGKILL');
  await done;
  expect([versionsIn(target), project.exists('held.json')]).toEqual([[], false]);

  target.intercept = (_request, proceed) => proceed();
  expect((await project.ok(command)).outputs.bytes).toBeLessThan(layer.length + 20_000);
  expect([versionsIn(target).length, target.holds('app', app)]).toEqual([2, true]);
});

test('progress has its total from the first byte on', async () => {
  for (const [kind, options] of [
    ['export', { from, to: './shown.tar', 'volume-size': '3MB' }],
    ['import', { from: './shown.tar', to: './shown.ctf' }],
  ]) {
    const events = [];
    await step(project, kind, options, { onEvent: (event) => event.type === 'step-progress' && events.push(event) });
    expect(events[0].totalBytes).toBe(project.bytes('expected.tar').length);
    expect(events[0].doneBytes).toBeLessThan(events[0].totalBytes);
  }
});
