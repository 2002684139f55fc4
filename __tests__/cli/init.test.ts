import { execFileSync } from 'node:child_process';
import { expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { SourceText } from '../../src/base/text/source-text.js';
import { needsOf, versionValueOf } from '../../src/cli/init/constructor.js';
import { component, constructorOf } from '../support/components.js';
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

test('a chart at the top takes in neither the key, nor git, nor the result of the last run', async () => {
  const project = new Project({
    'Chart.yaml': CHART,
    'values.yaml': 'a: 1',
    '.git/config': '',
    '.helmignore': '*.tar',
  });
  await project.ok('init');
  await project.ok();
  project.write({ '.tmp-1/blob': '', '.release.tar.lock/1': '' });
  expect((await project.ok('run --only build')).statuses.build).toBe('cached');
  project.remove('.release.tar.lock');
  expect((await project.ok()).statuses).toMatchObject({ build: 'cached', publish: 'cached' });
  await project.ok('download release.tar --resource chart --download-handlers --to chart.tgz');
  const names = execFileSync('tar', ['tzf', 'chart.tgz'], { cwd: project.dir, encoding: 'utf8' });
  expect(names.trim().split(/\r?\n/).sort()).toEqual(['web/.helmignore', 'web/Chart.yaml', 'web/values.yaml']);

  await project.ok('transfer release.tar ./out/a.ctf ./out/b.tgz ./c.ctf ./d.tgz');
  const { stderr } = await project.ok('run --only build');
  expect([...stderr.matchAll(/add (\S+) to \.helmignore/g)].map(([, rule]) => rule)).toEqual([
    '/out/a.ctf',
    '/out/b.tgz',
  ]);
});

test.each([
  ['version: ${VERSION} # not (( values.OLD )), ${OLD} or {{ .OLD }}', 'subst', ['VERSION']],
  ['version: ${VERSION}\ntext: "{{ .Values.image }} $((1 + 1))"', 'subst', ['VERSION']],
  ['version: ${VERSION:-0.0.1}\nname: ${NAME}${A:?a}$${B}', 'subst', ['NAME', 'VERSION']],
  ['version: 1.0.0', 'subst', []],
  ['version: (( values.version || "0.0.1" ))\na: (( values.a.b || 1 ))', 'spiff', ['version']],
  ['version: {{ index . "VERSION" | default "0.0.1" }}', 'go', ['VERSION']],
  [
    '{{ range .images }}{{ .Name }}{{ $.registry.host }}{{ else }}{{ .other }}{{ end }}',
    'go',
    ['images', 'registry', 'other'],
  ],
  ['version: {{ .VERSION', 'go', ['VERSION']],
  ['version: {{VERSION}}\n{{#each images}}{{name}}{{/each}}{{#if a}}{{a}}{{/if}}', 'handlebars', ['VERSION', 'images']],
])('%j is for %s, and wants %j', (text, templater, values) => {
  expect(needsOf(new SourceText('constructor', text))).toEqual({ templater, values });
});

test('a value named like the var "target" gets a var of its own', async () => {
  const project = new Project({
    'component-constructor.yml': 'name: acme.org/app\nversion: 1.0.0\nprovider: { name: "${TARGET}" }',
  });
  await project.ok('init');
  await project.ok('run --var component-target=blue');
  expect((await project.descriptors('release.tar'))[0].component.provider).toBe('blue');
});

test.each([
  ['subst', '.ocm/', '${VERSION}', '${TEAM}${OPTIONAL:-}'],
  ['go', '', '{{ .version }}', '{{ .TEAM | lower }}'],
  ['spiff', 'gen/ocm/', '(( values.VERSION ))', '(( values.TEAM ))'],
  ['handlebars', 'ocm/', '{{VERSION}}', '{{TEAM}}'],
])('it uses a %s constructor in "%s" as it is, and asks for its values', async (_templater, folder, version, team) => {
  const file = `${folder}component-constructor.yaml`;
  const text = `name: acme.org/app\nversion: ${version}\nprovider:\n  name: ${team}\n`;
  const project = new Project({ [file]: text });
  expect((await project.cli('init')).stdout).toContain('Next: ocm-pipeline run --var TEAM=…\n');
  const [{ component }] = await project.descriptors((await project.ok('run --var TEAM=blue')).outputs.ref);
  expect([component.provider, component.version, project.read(file)]).toEqual(['blue', '0.1.0', text]);
});

test('in a subfolder, the workflow goes where GitHub reads it', async () => {
  const project = new Project({ '.git/HEAD': '', 'apps/shop/README.md': 'hi' });
  const { files } = (await project.ok('init', { cwd: 'apps/shop' })).report;
  expect(files).toContain('../../.github/workflows/ocm-release-apps-shop.yml');
  const { steps } = parse(project.read('.github/workflows/ocm-release-apps-shop.yml')).jobs.release;
  expect(steps.at(-1).with['working-directory']).toBe('apps/shop');
});

test('a constructor that packs its whole folder leaves the trial key out', async () => {
  const resources = [{ name: 'all', type: 'directoryTree', input: { type: 'dir', path: '.' } }];
  const project = new Project(constructorOf(component('app', { resources })));
  await project.ok('init');
  await project.ok('run --only trial-key');
  expect(project.exists('.ocm-keys/trial.key')).toBe(true);
  await project.ok('pack --to ./build.ctf');
  const blobs = project.files('build.ctf/blobs').map((name) => project.read(`build.ctf/blobs/${name}`));
  expect(blobs.join()).toContain('ocm-pipeline.yaml');
  expect(blobs.join()).not.toContain('PRIVATE KEY-----');
});

test('charts keep their names and versions, and the trial works offline, without Helm and after an edit', async () => {
  const chart = (name) => `apiVersion: v2\nname: ${name}\nversion: 2.3.1\n`;
  const project = new Project({ 'a/chart/Chart.yaml': chart('api'), 'b/chart/Chart.yaml': chart('web') });
  const offline = { env: { PATH: '' } };
  await project.ok('init');
  const { statuses, stderr } = await project.ok('run --var pack-images=false', offline);
  expect(stderr).not.toContain('warning');
  expect([new Set(Object.values(statuses)), stderr]).toEqual([
    new Set(['done']),
    expect.stringContaining('--var pack-images=true'),
  ]);
  await project.write({ 'b/chart/values.yaml': 'a: 1' }).ok('run', offline);
  const { ref } = (await project.ok('run --var version=3.0.0', offline)).outputs;
  const [{ component }] = await project.descriptors(ref);
  expect(component.resources.map(({ name, access }) => [name, access.referenceName.split(':')[1]])).toEqual([
    ['api', '2.3.1'],
    ['web', '2.3.1'],
  ]);
  expect(parse(project.read('ocm-pipeline.yaml')).vars.version).toBe('2.3.1');
  // A release never goes out without its images.
  for (const setting of ['target=./real.ctf', 'pack-images=true']) {
    const { code, statuses } = await project.run(`run --var ${setting}`, offline);
    expect([code, statuses.images, statuses.publish]).toEqual([1, 'failed', 'skipped']);
  }
});

test("a settings file beside the constructor supplies values, and the tag reaches the version's own", async () => {
  const project = new Project({
    'ocm/component-constructor.yaml': 'name: acme.org/app\nversion: ${TAG}\nprovider: { name: "${TEAM}-${VERSION}" }',
    'ocm/settings.yaml': 'TAG: 1.10\nTEAM: blue\nVERSION: x',
  });
  expect((await project.cli('init')).stdout).toContain('Next: ocm-pipeline run\n');
  expect(parse(project.read('ocm-pipeline.yaml')).vars.version).toBe('1.10');
  const [{ component }] = await project.descriptors((await project.ok('run --var version=2.0.0')).outputs.ref);
  expect([component.version, component.provider]).toEqual(['2.0.0', 'blue-x']);
});

test('a constructor with a fixed version gets no var for it, and the workflow passes no tag', async () => {
  const project = new Project(constructorOf(component('app')));
  await project.ok('init');
  const { steps } = parse(project.read('.github/workflows/ocm-release.yml')).jobs.release;
  expect(Object.keys(parse(project.read('ocm-pipeline.yaml')).vars)).toEqual(['target']);
  expect(steps.at(-1).with.vars).toMatch(/^target=.*\n$/);
});

test.each([
  ['- version: ${APP:-0.1.0}\n  provider: a\n  resources:\n  - version: ${VERSION}', 'APP'],
  ['version: "{{ .Release }}"\nprovider: a', 'Release'],
  ['version: (( values.tag || "0.1.0" ))\nprovider: a', 'tag'],
  ['version: ${MAJOR}.${MINOR}\nprovider: a', undefined],
  ['provider: a\nresources:\n  - version: 1.0.0', 'VERSION'],
])('in %j the version is the value %s', (text, name) => {
  const source = new SourceText('constructor', text);
  expect(versionValueOf(source, needsOf(source))).toBe(name);
});

test("a damaged settings file is an error at its place, but another program's is passed over", async () => {
  const files = { 'component-constructor.yaml': 'name: acme.org/app\nversion: ${TAG}\nprovider: { name: a }' };
  const project = new Project({ ...files, 'settings.yaml': 'TAG: 1.0.0\n\tTEAM: blue' });
  expect((await project.run('init')).error.message).toContain('settings.yaml:');
  await project.write({ 'settings.yaml': 'name: !ENV OTHER' }).ok('init');
  expect(project.read('ocm-pipeline.yaml')).not.toContain('settings');
});
