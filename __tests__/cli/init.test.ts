import { expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { Project, ROOT, keyPair } from '../support/project.js';

const CHART = 'apiVersion: v2\nname: web\nversion: 0.0.1\n';

test('in an empty folder it writes a pipeline that runs, with schemas for editors, and never replaces it', async () => {
  const project = new Project();
  expect((await project.ok('init --action me/fork@main')).report.files).toEqual([
    '.ocm-schemas/constructor.json',
    'component-constructor.yaml',
    '.ocm-keys/.gitignore',
    '.gitignore',
    '.github/workflows/ocm-release.yml',
    '.ocm-schemas/pipeline.json',
    'ocm-pipeline.yaml',
  ]);
  expect((await project.ok()).statuses.verify).toBe('done');
  for (const [file, schema] of [
    ['ocm-pipeline.yaml', 'pipeline.json'],
    ['component-constructor.yaml', 'constructor.json'],
  ]) {
    expect(project.read(file).split('\n')[0]).toBe(`# yaml-language-server: $schema=./.ocm-schemas/${schema}`);
    expect(project.read(`.ocm-schemas/${schema}`)).toBe(project.read(`${ROOT}/schemas/${schema}`));
  }
  expect([project.exists('release.tar'), project.read('.gitignore')]).toEqual([true, '/release.tar\n']);
  expect(parse(project.read('.github/workflows/ocm-release.yml')).jobs.release.steps.at(-1).uses).toBe('me/fork@main');
  expect((await project.run('init')).code).toBe(2);

  await project.withKeys().ok('run', { env: { SIGNING_KEY: keyPair().privateKey } });
  await project.ok('verify release.tar --public-key acme.pub');
});

test.each([
  ['dist', 'dist\n/release.tar\n'],
  ['dist\r\n', 'dist\r\n/release.tar\r\n'],
  ['*.tar\n', '*.tar\n'],
  ['*.tar\n!release.tar\n', '*.tar\n!release.tar\n'],
])('the .gitignore %j becomes %j', async (before, after) => {
  const project = new Project({ '.gitignore': before });
  const { files } = (await project.ok('init')).report;
  expect([project.read('.gitignore'), files.includes('.gitignore')]).toEqual([after, before !== after]);
});

test('it finds charts, manifests, the version and the name', async () => {
  const project = new Project({
    '.git/config': '[remote "origin"]\n\turl = https://me:token@github.com/Acme-Corp/Web.Shop.git\n',
    'package.json': '{ "version": "2.3.4" }',
    'my charts/web/Chart.yaml': CHART,
    'my charts/web/charts/sub/Chart.yaml': CHART.replace('web', 'sub'),
    'manifests/app.yaml': 'kind: Namespace',
    'node_modules/x/Chart.yaml': CHART,
  });
  await project.ok('init');
  const [{ component }] = await project.descriptors((await project.ok()).outputs.ref);
  expect([component.name, component.version, component.resources.map(({ name }) => name)]).toEqual([
    'github.com/acme-corp/web-shop',
    '2.3.4',
    ['web', 'manifests'],
  ]);
});

test.each([
  ['subst', '${VERSION}', '${TEAM}${OPTIONAL:-}'],
  ['go', '{{ .VERSION }}', '{{ .TEAM | lower }}'],
  ['spiff', '(( values.VERSION ))', '(( values.TEAM ))'],
])('it uses a %s constructor as it is, and asks for its values', async (_templater, version, team) => {
  const text = `name: acme.org/app\nversion: ${version}\nprovider:\n  name: ${team}\n`;
  const project = new Project({ 'ocm/component-constructor.yaml': text });
  expect((await project.cli('init')).stdout).toContain('Next: ocm-pipeline run --var TEAM=…\n');
  const [{ component }] = await project.descriptors((await project.ok('run --var TEAM=blue')).outputs.ref);
  expect([component.provider, component.version, project.read('ocm/component-constructor.yaml')]).toEqual([
    'blue',
    '0.1.0',
    text,
  ]);
});
