// With the state folder or without it, a run ships the same thing.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { SHOP, fileResource, succeeded } from '../support/bundles.js';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../support/components.js';
import { image, referrer } from '../support/images.js';
import { runPipeline } from '../support/library.js';
import { withInput } from '../support/packing.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

const BUILT = '${{ steps.build.outputs.ref }}';
const signer = (options = {}, more = {}) => ({
  uses: 'sign',
  with: { from: BUILT, key: 'acme.key', ...options },
  ...more,
});

function pipeline(project, steps = {}, options = {}) {
  const ship = { from: BUILT, to: './out.tar', recursive: true, ...options };
  const all = {
    build: { uses: 'pack', with: options },
    ...steps,
    ship: { needs: Object.keys(steps), if: 'always()', uses: 'transfer', with: ship },
  };
  return project.write({ 'ocm-pipeline.yaml': { vars: { release: 'yes' }, steps: all } });
}

async function run(project, more = {}) {
  const { status, steps } = await runPipeline({ cwd: project.dir, env: project.env, ...more });
  if (status !== 'succeeded') throw new Error(JSON.stringify(steps));
  return Object.fromEntries(Object.entries(steps).map(([id, step]) => [id, step.status]));
}

async function expectSameWithoutState(project, more = {}) {
  const shipped = async (stateDir) => {
    project.remove('out.tar');
    await run(project, { ...more, stateDir });
    return project.bytes('out.tar').toString('latin1');
  };
  expect((await shipped()) === (await shipped(`cold-${randomBytes(4).toString('hex')}`))).toBe(true);
}

test('a version that has left the constructor is taken from "lookup"', async () => {
  const base = (text) => component('base', { resources: [textResource('notes', text)] });
  const shop = component('shop', { componentReferences: [referenceTo('base')] });
  const project = new Project(constructorOf(base('official')));
  await succeeded(project, 'pack', { to: './official' });
  await run(pipeline(project, {}, { lookup: './official' }).write(constructorOf(base('stub'), shop)));
  await expectSameWithoutState(project.write(constructorOf(shop)));

  const { steps } = await runPipeline({ cwd: project.dir, env: project.env });
  project.write({ 'stub.yaml': { components: [base('stub')] } });
  await succeeded(project, 'pack', { file: 'stub.yaml', to: steps.build.outputs.repository });
  await expectSameWithoutState(project);
});

const gate = { run: 'echo "go=$(cat go)" >> "$OCM_OUTPUT"' };
const gated = { gate, sign: signer({}, { if: "steps.gate.outputs.go == 'yes'" }) };
const switched = { sign: signer({}, { if: "vars.release == 'yes'" }) };
const tolerated = (key) => ({ sign: signer({ key }, { 'continue-on-error': true }) });
const named = (names) => ({ sign: signer({ signature: '${{ matrix.name }}' }, { matrix: { name: names } }) });

test.each([
  ['is removed', { sign: signer() }, {}],
  ['is renamed', { sign: signer({ signature: 'old' }) }, { sign: signer({ signature: 'new' }) }],
  ['is no longer recursive', { sign: signer({ recursive: true }) }, { sign: signer() }],
  ['leaves its matrix', named(['a', 'b']), named(['a'])],
  ['is switched off by a var', switched, switched],
  ['is switched off by a step', gated, gated],
  ['fails, and that is tolerated', tolerated('acme.key'), tolerated('go')],
])('a signature does not ship once its step %s', async (_, before, after) => {
  const constructor = constructorOf(
    component('shop', { componentReferences: [referenceTo('base')] }),
    component('base'),
  );
  const project = new Project({ ...constructor, go: 'yes' }).withKeys();
  await run(pipeline(project, before));
  await expectSameWithoutState(pipeline(project, after).write({ go: 'no' }), { vars: { release: 'no' } });
});

test('a copy that is made before signing is unsigned in every run', async () => {
  const steps = {
    build: { uses: 'pack' },
    ship: { uses: 'transfer', with: { from: BUILT, to: './out.tar' } },
    sign: signer({}, { needs: 'ship' }),
  };
  const project = new Project({ ...constructorOf(component('shop')), 'ocm-pipeline.yaml': { steps } }).withKeys();
  await run(project);
  await expectSameWithoutState(project);
});

test('a gate before signing keeps nothing from being cached, if all that ships comes after', async () => {
  const steps = {
    build: { uses: 'pack' },
    gate: { ...gate, env: { REF: BUILT } },
    sign: gated.sign,
    ship: { uses: 'transfer', with: { from: '${{ steps.sign.outputs.ref }}', to: './out.tar' } },
  };
  const project = new Project({ ...constructorOf(component('shop')), 'ocm-pipeline.yaml': { steps }, go: 'yes' });
  await run(project.withKeys());
  expect(await run(project)).toEqual({ build: 'cached', gate: 'done', sign: 'cached', ship: 'cached' });
});

test('a further signer does not make pack stale, and then all is cached', async () => {
  const project = new Project(constructorOf(component('shop'))).withKeys();
  await run(pipeline(project));
  expect(await run(pipeline(project, switched))).toEqual({ build: 'cached', sign: 'done', ship: 'done' });
  expect(await run(project)).toEqual({ build: 'cached', sign: 'cached', ship: 'cached' });
});

test.each([
  ['an input', (path) => withInput('app', { type: 'ociArtifact', path })],
  ['an access by value', (path) => ({ ...imageResource('app', path), copyPolicy: 'byValue' })],
])('evidence that the image of %s gains or loses is noticed', async (_, resource) => {
  const [source, app] = [await TestRegistry.start({ referrers: true }), image()];
  const project = new Project(constructorOf(component('shop', { resources: [resource(source.seed('app:1', app))] })));
  await run(pipeline(project));
  const sbom = referrer(app);
  source.seed('app', sbom);
  await expectSameWithoutState(project);
  expect(project.bytes('out.tar').includes(sbom.bytes)).toBe(true);
  expect((await run(project)).build).toBe('cached');
  source.repositories.clear();
  source.seed('app:1', app);
  await expectSameWithoutState(project);
});

test('the state folder does not grow with new versions, nor with new content of one version', async () => {
  const project = pipeline(new Project({ 'same.bin': randomBytes(100_000) }));
  const resources = [fileResource('app', 'app.bin'), fileResource('same', 'same.bin')];
  for (const version of [1, 2, 3, 4, 5, 5, 5]) {
    const constructor = constructorOf(component('shop', { version: `${version}.0.0`, resources }));
    await run(project.write({ ...constructor, 'app.bin': randomBytes(100_000) }), { only: ['build'] });
  }
  const files = project.files('.ocm-pipeline').map((name) => fs.statSync(project.path('.ocm-pipeline', name)));
  // The last three versions, and what they share.
  expect(new Set(files.filter(({ size }) => size === 100_000).map(({ ino }) => ino)).size).toBe(4);
});

test('what a single command has packed stays for the next one', async () => {
  const [project, refs] = [new Project(), []];
  for (const version of ['1.0.0', '2.0.0', '3.0.0', '4.0.0'])
    refs.push((await succeeded(project.write(constructorOf(component('shop', { version }))), 'pack', {})).ref);
  expect((await succeeded(project, 'transfer', { from: refs, to: './out' })).refs).toHaveLength(4);
});

test('packing over a version names all that it drops', async () => {
  const old = component('shop', { labels: [{ name: 'team', value: 'a' }], resources: [textResource('notes', 'a')] });
  const project = new Project({ ...constructorOf(old), 'more.yaml': textResource('sbom', 'b') }).withKeys();
  await succeeded(project, 'pack', { to: './a.ctf' });
  await succeeded(project, 'sign', { from: './a.ctf', key: 'acme.key' });
  const command = `pack --component ${SHOP}:1.0.0 --provider acme.org --resources more.yaml --to ./a.ctf`;
  expect((await project.ok(command)).stderr).toMatch(/warning.*resource "notes", label "team", signature "default"/);
  expect((await project.ok(`${command} --force`)).stderr).not.toContain('warning');
});
