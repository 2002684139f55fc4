import { beforeAll, expect, test } from '@jest/globals';
import { runStep, validatePipeline } from '../support/library.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

const project = new Project({ 'template.yaml': 'a: 1', 'state.txt': 'mine' });
const settings = { cwd: project.dir, env: project.env };
const from = './build.ctf';
let registry;

beforeAll(async () => (registry = await TestRegistry.start()));

/** REGISTRY stands for one that must never be asked. */
const withRegistry = (options) => JSON.parse(JSON.stringify(options).replaceAll('REGISTRY', registry.url));

test.each([
  ['pack', { component: 'acme.org/a:1' }, '"component" and "provider" go together'],
  ['pack', { file: 'a.yaml', component: 'acme.org/a:1', provider: 'acme' }, 'stands in for a constructor file'],
  ['pack', { to: 's3://bucket/a' }, 'which only "export" writes'],
  ['check', { from: 'REGISTRY/ocm' }, 'a registry cannot be listed'],
  ['get', { from: 'REGISTRY/ocm//Shop' }, 'a registry cannot hold the name "Shop"'],
  ['get', { from, constraints: 'banana' }, 'is not a version constraint'],
  ['hash', { from: `${from}//acme.org/a:banana` }, 'does not name a component version'],
  ['verify', { from, 'certificate-identity-regexp': '(', 'certificate-oidc-issuer': 'a' }, 'cannot be read'],
  ['verify', { from, 'ca-cert': 'ca.pem', issuer: 'CM=acme' }, 'unknown attribute "CM"'],
  ['transfer', { from, to: './a.ctf', 'on-conflict': 'script' }, 'but there is no script'],
  ['transfer', { from, to: './a.ctf', 'script-params': { a: 1 } }, 'but there is no script'],
  ['transfer', { from, to: './a.ctf', uploader: 'nmp=http://x' }, 'nmp'],
  ['transfer', { from, to: 's3://bucket/a' }, 'which only "export" writes'],
  ['deploy', { snapshot: 'push', controller: 'flux' }, 'names no registry'],
  ['export', { from, to: 'REGISTRY/ocm' }, 'is a registry, but a bundle goes to a file'],
  ['export', { from, to: './a.tgz', 'volume-size': '1MB' }, 'End the name in .tar'],
  ['export', { from: './a.tar.sha256', to: './a.tar' }, 'both the source and the target'],
  ['export', { from, to: './a.json', receipt: 'a.json' }, 'both the bundle and the receipt'],
  ['export', { from, to: './a.tar', since: 's3://bucket/a.json' }, 'a receipt must be a file on this machine'],
  ['export', { from, to: './a.tar', signature: 'acme' }, 'say whom to trust'],
  ['import', { from: 'REGISTRY/ocm', to: from }, 'is a registry, but "import" takes a bundle'],
  ['import', { from: './a.tar', to: 's3://bucket/a' }, 'which only "export" writes'],
  ['import', { from: './a.tar', to: from, 'certificate-identity': 'a' }, 'Give "certificate-oidc-issuer" too'],
  ['pack', { uploader: 'ocm/npm' }, 'unknown uploader "ocm/npm"'],
  ['download', { from, downloader: 'a:b:c:d' }, 'write each "downloader" as name'],
  ['download', { from, resource: 'a,b' }, 'does not name one resource'],
  ['download', { from, to: '-' }, 'cannot go to standard output'],
  ['download', { from, platform: 'linux' }, 'is not a platform'],
  ['download', { from, signature: 'acme' }, 'say whom to trust'],
  ['render', { file: 'template.yaml', stubs: 'stub.yaml' }, 'only spiff merges "stubs"'],
  ['render', { file: 'template.yaml', to: './template.yaml' }, 'would overwrite'],
  ['keygen', { key: 'a.key', 'public-key': './a.key' }, 'name the same file'],
  ['snapshot', { path: '.', to: './folder' }, 'is no repository in a registry'],
])('%s %j is refused before anything runs', async (kind, options, message) => {
  await expect(runStep(kind, withRegistry(options), settings)).rejects.toMatchObject({
    code: 'INVALID_INPUT',
    problems: [{ message: expect.stringContaining(message) }],
  });
  expect([project.exists('.ocm-pipeline'), registry.requests]).toEqual([false, []]);
});

test('a file is no state folder', async () => {
  await expect(runStep('keygen', { key: 'a.key' }, { ...settings, stateDir: 'state.txt' })).rejects.toThrow(
    /the state needs a folder, but .*state.txt is a file/,
  );
});

test('the command exits with 2, and names the line, before an earlier step has run', async () => {
  const other = new Project({
    'ocm-pipeline.yaml':
      'steps:\n  first:\n    run: touch ran\n  build:\n    needs: first\n    uses: pack\n    with:\n      provider: acme\n',
  });
  const { code, error } = await other.run();
  expect([code, error.problems[0].location.line, other.exists('ran')]).toEqual([2, 8, false]);
});

test('what an earlier step or another machine supplies is no mistake', async () => {
  const later = '${{ steps.first.outputs.value }}';
  const steps = {
    first: { run: 'true' },
    pack: { uses: 'pack', with: { component: 'acme.org/a:1', provider: later } },
    render: { uses: 'render', with: { file: 'unwritten.yaml', stubs: 'stub.yaml', templater: later } },
    hash: { uses: 'hash', with: { from: 'unwritten' } },
    export: {
      uses: 'export',
      with: { from, to: 'artifact://a.tar', signature: 'a', 'public-key': '${{ secrets.K }}' },
    },
  };
  const { dir } = new Project({ 'ocm-pipeline.yaml': { steps } });
  expect(await validatePipeline({ ...settings, cwd: dir })).toHaveLength(5);
});

test('what an earlier step removes is not in the way', async () => {
  const steps = {
    clean: { run: 'rm -r out' },
    render: { needs: 'clean', uses: 'render', with: { file: 'template.yaml', to: 'out' } },
  };
  const other = new Project({ 'ocm-pipeline.yaml': { steps }, 'template.yaml': 'a: 1', 'out/old': '' });
  await other.ok();
  expect(other.read('out')).toBe('a: 1');

  steps.render.with.to = './template.yaml';
  other.write({ 'ocm-pipeline.yaml': { steps } });
  expect((await other.run('validate')).error.message).toContain('would overwrite');
});

test('a step that is skipped with an earlier one, or not selected, needs neither its secrets nor its vars', async () => {
  const steps = {
    verify: { needs: 'publish', uses: 'verify', with: { from, 'public-key': '${{ secrets.KEY }}' } },
    publish: { needs: 'gate', uses: 'transfer', with: { from, to: '${{ vars.target }}' } },
    gate: { if: "vars.target != ''", run: 'true' },
  };
  const fileOf = () => ({ 'ocm-pipeline.yaml': { vars: { target: '' }, steps } });
  const other = new Project(fileOf());
  expect((await other.ok()).statuses).toEqual({ gate: 'skipped', publish: 'skipped', verify: 'skipped' });

  delete steps.gate.if;
  other.write(fileOf());
  expect((await other.ok('run --only gate')).statuses.gate).toBe('done');
  expect((await other.run()).error.message).toMatch(/the secret KEY is not set[^]*"to" must not be empty/);
});

test('a mistake that an earlier step brings is still refused', async () => {
  const steps = {
    first: { run: 'echo to=./build.ctf >>"$OCM_OUTPUT"' },
    build: { uses: 'pack', with: { component: 'acme.org/a:1.0.0', provider: 'acme', to: from } },
    export: { needs: 'build', uses: 'export', with: { from, to: '${{ steps.first.outputs.to }}' } },
  };
  const { code, error } = await new Project({ 'ocm-pipeline.yaml': { steps } }).run();
  expect([code, error.message]).toEqual([1, expect.stringContaining('both the source and the target')]);
});

test('a step that is skipped may rely on keys that only another machine has configured', async () => {
  const atSite = (uses, more) => ({ if: 'env.SITE', uses, with: { from, signature: 'acme', ...more } });
  const steps = {
    load: atSite('import', { to: './site.ctf' }),
    check: atSite('verify'),
    seal: atSite('sign', { from: './other.ctf' }),
  };
  const other = new Project({ 'ocm-pipeline.yaml': { steps } });
  expect((await other.ok()).statuses).toEqual({ load: 'skipped', check: 'skipped', seal: 'skipped' });
  const { statuses } = await other.run('run', { env: { SITE: 'yes' } });
  expect(statuses).toEqual({ load: 'failed', check: 'failed', seal: 'failed' });
});

test('a step that is skipped may rely on a default script that only another machine has configured', async () => {
  const move = { if: 'env.SITE', uses: 'transfer', with: { from, to: './site.ctf', 'on-conflict': 'script' } };
  expect((await new Project({ 'ocm-pipeline.yaml': { steps: { move } } }).ok()).statuses.move).toBe('skipped');
});
