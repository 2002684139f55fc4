import fs from 'node:fs';
import { beforeAll, expect, test } from '@jest/globals';
import { Parser } from 'tar';
import { chartFiles } from '../support/delivery.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

let registry;
beforeAll(async () => void (registry = await TestRegistry.start()));

const manifestOf = (path, tag) => JSON.parse(registry.manifest(path, tag).bytes);

function membersOf({ digest }) {
  const members = [];
  new Parser({ onReadEntry: (entry) => (members.push(`${entry.type} ${entry.path}`), entry.resume()) }).end(
    registry.blobs.get(digest),
  );
  return members;
}

test('a folder becomes a Flux artifact whose digest depends on its content alone', async () => {
  const files = { 'app/base/pod.yaml': 'kind: Pod\n', 'app/kustomization.yaml': 'resources: [base]\n' };
  const [first, second] = [new Project(files), new Project({ ...files, 'app/.git/HEAD': 'x', 'app/notes.md': 'x' })];
  fs.utimesSync(second.path('app/base/pod.yaml'), 1, 1);
  fs.chmodSync(second.path('app/base/pod.yaml'), 0o600);
  fs.writeFileSync(first.path('app/same.yaml'), 'kind: Pod\n');
  fs.symlinkSync('base/pod.yaml', second.path('app/same.yaml'));

  const { outputs } = await first.ok(`snapshot app ${registry.url}/flux/one:v1 --revision main`);
  expect(outputs.ref).toBe(`${registry.url}/flux/one:v1@${outputs.digest}`);
  const { config, layers, annotations } = manifestOf('flux/one', 'v1');
  expect([config.mediaType, ...layers.map(({ mediaType }) => mediaType), annotations]).toEqual([
    'application/vnd.cncf.flux.config.v1+json',
    'application/vnd.cncf.flux.content.v1.tar+gzip',
    { 'org.opencontainers.image.revision': 'main' },
  ]);
  expect(membersOf(layers[0])).toEqual([
    'Directory base',
    'File base/pod.yaml',
    'File kustomization.yaml',
    'File same.yaml',
  ]);
  const again = await second.ok(`snapshot app ${registry.url}/flux/two --revision main --exclude *.md`);
  expect(again.outputs.ref).toBe(`${registry.url}/flux/two:latest@${outputs.digest}`);
});

test('it plans, is cached, and pushes again what was deleted or changed', async () => {
  const steps = { push: { uses: 'snapshot', with: { path: 'app', to: 'prod/app:v1' } } };
  const project = new Project({
    'app/a.yaml': 'a: 1',
    'ocm-pipeline.yaml': { repositories: { prod: `${registry.url}/prod` }, steps },
  });
  const [line] = (await project.ok('plan')).steps.push.details;
  expect(registry.manifest('prod/app', 'v1')).toBeUndefined();
  const { outputs } = await project.ok();
  expect(line).toBe(`push app as ${outputs.ref}`);
  expect((await project.ok()).statuses.push).toBe('cached');

  registry.repository('prod/app').blobs.clear();
  expect((await project.ok()).statuses.push).toBe('done');
  expect(registry.repository('prod/app').blobs.size).toBe(2);
  expect((await project.write({ 'app/a.yaml': 'a: 2' }).ok()).outputs.digest).not.toBe(outputs.digest);
});

test('a chart goes under its version', async () => {
  const project = new Project({
    ...chartFiles('x'),
    'chart/Chart.yaml': 'apiVersion: v2\nname: shop\nversion: 2.1.0+b7\n',
  });
  await project.ok(`snapshot chart ${registry.url}/charts/shop`);
  const { config, layers } = manifestOf('charts/shop', '2.1.0_b7');
  expect(config.mediaType).toBe('application/vnd.cncf.helm.config.v1+json');
  expect(membersOf(layers[0])).toContain('File shop/Chart.yaml');
  expect((await project.run(`snapshot chart ${registry.url}/charts/shop:3.0.0`)).error.message).toContain(
    'Remove ":3.0.0"',
  );
});

test.each([
  ['app ./folder', 'is no repository in a registry'],
  ['app $/Upper', 'in lower case'],
  ['app $', 'is no repository in a registry'],
  ['nothing $/app', 'nothing does not exist'],
  ['app $/app --exclude *', 'app holds no files'],
])('snapshot %s is refused', async (args, message) => {
  const { error } = await new Project({ 'app/a.yaml': '' }).run(`snapshot ${args.replace('$', registry.url)}`);
  expect(error.message).toContain(message);
});
