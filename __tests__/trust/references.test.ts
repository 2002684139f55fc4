// What was verified is what moves, however little the stored descriptors say.
import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from '@jest/globals';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../support/components.js';
import { FORMS, GATE, Gated, gatedShop, outputOf, shopIn } from '../support/gates.js';
import { image } from '../support/images.js';
import { hangUp, interfere } from '../support/promotion.js';
import { TestRegistry, refusal } from '../support/registry.js';
import { serve } from '../support/servers.js';
import { editDescriptor } from '../support/tampering.js';

const transfer = (from, to, more) => ({ uses: 'transfer', with: { from, to, recursive: true, ...more } });
const afterTests = (before, step) => ({ tests: { needs: before, uses: 'meddle' }, last: { needs: 'tests', ...step } });
const MISMATCH = 'DIGEST_MISMATCH';

describe.each(FORMS)('with %s', (form) => {
  test('every kind of step refuses a child that was swapped after verify', async () => {
    const project = await gatedShop(form);
    const from = outputOf('gate');
    const consumers = {
      transfer: transfer(from, './prod'),
      export: { uses: 'export', with: { from, to: './bundle.tar' } },
      download: { uses: 'download', with: { from, recursive: true, to: 'files' } },
      get: { uses: 'get', with: { from, recursive: true } },
      check: { uses: 'check', with: { from } },
      sign: { uses: 'sign', with: { from, key: 'acme.key', signature: 'second', hash: 'SHA-512' } },
      localize: { uses: 'localize', with: { from, resource: 'db/base/settings', to: 'localized' } },
    };
    for (const [kind, step] of Object.entries(consumers)) {
      const steps = { gate: GATE, ...afterTests('gate', step) };
      const { errors } = await project.pipeline(steps, () => project.swap('./dev'));
      expect({ kind, errors }).toEqual({ kind, errors: { last: MISMATCH } });
      project.remove('dev');
      fs.cpSync((await gatedShop(form)).path('dev'), project.path('dev'), { recursive: true });
    }
    expect(['prod', 'bundle.tar', 'files', 'localized'].filter((name) => project.exists(name))).toEqual([]);
  });

  test('the seal lasts over several hops, also through steps that are cached', async () => {
    const project = await gatedShop(form);
    const steps = {
      gate: GATE,
      one: transfer(outputOf('gate'), './one'),
      two: transfer(outputOf('one'), './two'),
      ...afterTests('two', transfer(outputOf('two'), './prod')),
    };
    expect((await project.pipeline(steps)).errors).toEqual({});
    project.remove('prod');
    const { statuses } = await project.pipeline(steps, () => project.swap('./two'));
    expect(statuses).toMatchObject({ one: 'cached', two: 'cached', last: 'failed' });
    expect(project.exists('prod')).toBe(false);
  });

  test.each([
    ['the root', shopIn('./dev')],
    ['the root behind a link', shopIn('./link')],
    ['the child', './dev//acme.org/base:1.0.0'],
    ['the archive', './dev'],
  ])('a literal "from" that names %s is held to what was verified', async (_what, from) => {
    const project = await gatedShop(form);
    fs.symlinkSync('dev', project.path('link'));
    const steps = { gate: GATE, ...afterTests('gate', transfer(from, './prod')) };
    expect((await project.pipeline(steps, () => project.swap('./dev'))).errors).toEqual({ last: MISMATCH });
  });

  test('an import that verified binds the steps after it, also when it is cached', async () => {
    const project = await gatedShop(form);
    await project.ok(['export', shopIn('./dev'), '--to', './bundle.tar']);
    const load = { uses: 'import', with: { from: './bundle.tar', to: './site', 'public-key': 'acme.pub' } };
    const steps = {
      load,
      ...afterTests('load', transfer('./site//acme.org/base:1.0.0', './prod', { overwrite: true })),
    };
    expect((await project.pipeline(steps)).errors).toEqual({});
    const { statuses } = await project.pipeline(steps, () => project.swap('./site'));
    expect(statuses).toMatchObject({ load: 'cached', last: 'failed' });
  });

  test('the digest that a transfer gives out covers the children, for "expect-digest" in another job', async () => {
    const project = await gatedShop(form);
    const { outputs } = await project.ok(['transfer', shopIn('./dev'), '--to', './stage', '--recursive']);
    expect(outputs.digest).toBe(
      (await project.ok(['verify', shopIn('./dev'), '--public-key', 'acme.pub'])).outputs.digest,
    );
    const release = (to) =>
      project.run(['transfer', outputs.ref, '--to', to, '--recursive', '--expect-digest', outputs.digest]);
    expect((await release('./first')).error).toBeUndefined();
    expect((await project.run(['get', `${outputs.ref}@sha256:${outputs.digest}`])).error).toBeUndefined();
    await project.swap('./stage');
    expect([(await release('./second')).error?.code, project.exists('second')]).toEqual([MISMATCH, false]);
  });

  test.each([['--on-conflict', 'skip'], ['--stop-on-existing']])(
    '%s delivers no signed parent over a different child',
    async (...flags) => {
      const project = await gatedShop(form);
      await project.swap('./prod');
      const { error } = await project.run(['transfer', shopIn('./dev'), '--to', './prod', '--recursive', ...flags]);
      expect(error.message).toMatch(/db:1.0.0 would not be whole in .*prod, which keeps a different acme.org\/base/);
      expect((await project.run(['get', shopIn('./prod')])).error.code).toBe('NOT_FOUND');
    },
  );

  test('after verify, "stop-on-existing" does not pass a root whose child was swapped in the target', async () => {
    const project = await gatedShop(form);
    const steps = { gate: GATE, ship: transfer(outputOf('gate'), './prod', { 'stop-on-existing': true }) };
    expect((await project.pipeline(steps)).errors).toEqual({});
    await project.swap('./prod');
    expect((await project.pipeline(steps)).errors).toEqual({ ship: 'CONFLICT' });
  });

  test('signing in between, with other algorithms too, changes nothing that was verified', async () => {
    const project = await gatedShop(form);
    const steps = { gate: GATE, ...afterTests('gate', transfer(outputOf('gate'), './prod')) };
    // A digest that is filled in with another hash is no longer the one that the first signature covers.
    const hash = form === 'no resource digest' ? 'SHA-256' : 'SHA-512';
    const sign = () => project.ok(['sign', shopIn('./dev'), '--key', 'acme.key', '--hash', hash, '--recursive']);
    expect((await project.pipeline(steps, sign)).errors).toEqual({});
  });

  test('without "recursive", a verified parent arrives only over a child that fits it, or over none', async () => {
    const project = await gatedShop(form);
    const ship = (to, more) => ({
      needs: 'gate',
      ...transfer('./dev//acme.org/db:1.0.0', to, { recursive: false, ...more }),
    });
    await project.ok('transfer ./dev//acme.org/base:1.0.0 --to ./fitting');
    await project.swap('./other');
    await project.swap('./replacing');
    const { errors } = await project.pipeline({
      gate: GATE,
      empty: ship('./empty'),
      fitting: ship('./fitting'),
      other: ship('./other'),
      replacing: ship('./replacing', { overwrite: true }),
    });
    expect(errors).toEqual({ other: 'CONFLICT' });
    expect((await project.run('get ./other//acme.org/db:1.0.0')).error.code).toBe('NOT_FOUND');
  });

  test('a different version in the target is a conflict', async () => {
    const project = await gatedShop(form);
    await project.swap('./prod');
    const { error } = await project.run(['transfer', shopIn('./dev'), '--to', './prod', '--recursive']);
    expect(error.message).toMatch(/already holds a different acme.org\/base:1.0.0.*\n.*resource "settings"/);
  });
});

test('a version that is added after a whole selection was verified does not move with it', async () => {
  for (const selection of [{ from: './dev' }, { from: './dev//acme.org/shop', latest: true }]) {
    const project = (await gatedShop()).write({ 'new.yaml': component('shop', { version: '2.0.0' }) });
    const gate = { ...GATE, with: { ...GATE.with, ...selection } };
    const steps = { gate, ...afterTests('gate', transfer(selection.from, './prod', selection)) };
    expect((await project.pipeline(steps)).errors).toEqual({});
    const { steps: after } = await project.pipeline(steps, () => project.ok('pack new.yaml --to ./dev'));
    expect(after.last.error.message).toContain('dev was not among the versions that step "gate" verified');
  }
});

test('a step of the pipeline may replace what was verified, and only the verified "ref" then fails', async () => {
  const project = await gatedShop();
  const again = { needs: 'gate', uses: 'pack', with: { file: 'swapped.yaml', to: './dev' } };
  const { errors } = await project.pipeline({
    gate: GATE,
    again,
    named: { needs: 'again', ...transfer('./dev//acme.org/base:1.0.0', './trial') },
    verified: { needs: 'again', ...transfer(outputOf('gate'), './prod') },
  });
  expect(errors).toEqual({ verified: MISMATCH });
});

test('a cached sign notices a swapped child, as one without state does', async () => {
  const project = await gatedShop();
  const steps = { sign: { uses: 'sign', with: { from: shopIn('./dev'), key: 'acme.key' } } };
  await project.pipeline(steps);
  expect((await project.pipeline(steps)).statuses).toEqual({ sign: 'cached' });
  await project.swap('./dev');
  expect((await project.pipeline(steps)).errors).toEqual({ sign: MISMATCH });
});

test('a bundle that was exported from what was verified is held to it at import', async () => {
  const project = await gatedShop();
  const steps = {
    gate: GATE,
    export: { uses: 'export', with: { from: outputOf('gate'), to: './bundle' } },
    ...afterTests('export', { uses: 'import', with: { from: outputOf('export', 'path'), to: './site' } }),
  };
  const exchange = async () => {
    project.remove('bundle');
    await project.write({ 'other.yaml': component('shop') }).ok('pack other.yaml --to ./other');
    await project.ok('export ./other --to ./bundle');
  };
  expect((await project.pipeline(steps)).errors).toEqual({});
  project.remove('site');
  expect((await project.pipeline(steps, exchange)).errors).toEqual({ last: MISMATCH });
});

test('pack does not take in a verified version that has changed since', async () => {
  const project = (await gatedShop()).write({
    'top.yaml': component('top', { componentReferences: [referenceTo('base')] }),
  });
  const steps = { gate: GATE, ...afterTests('gate', { uses: 'pack', with: { file: 'top.yaml', lookup: './dev' } }) };
  expect((await project.pipeline(steps, () => project.swap('./dev'))).errors).toEqual({ last: MISMATCH });
});

test('an image without a digest is the one that was checked, even if its tag moves during the step', async () => {
  const registry = await TestRegistry.start();
  const [reviewed, other] = [image(), image()];
  const web = imageResource('web', registry.seed('team/web:1', reviewed), { skipDigestGeneration: true });
  const project = new Gated(
    constructorOf(
      component('base', { resources: [web] }),
      component('shop', { componentReferences: [referenceTo('base')] }),
    ),
  ).withKeys();
  await project.ok('pack component-constructor.yaml --to ./dev');
  await project.ok(['sign', shopIn('./dev'), '--key', 'acme.key']);
  const moveTag = async (_request, proceed) => {
    const answer = await proceed();
    registry.seed('team/web:1', other);
    return answer;
  };
  interfere(registry, { repository: 'team/web', reference: '1' }, moveTag, 1);
  const ship = (to) =>
    project.run(['transfer', shopIn('./dev'), '--to', `${registry.url}/${to}`, '--recursive', '--copy-resources']);
  expect((await ship('first')).error).toBeUndefined();
  expect([reviewed, other].map((each) => registry.holds('first/team/web', each))).toEqual([true, false]);
  expect((await ship('second')).error.code).toBe(MISMATCH);
});

describe('verify accounts for every version that "from" stands for', () => {
  test('in a circle', async () => {
    const open = (name, to) =>
      component(name, {
        resources: [textResource('text', name, { skipDigestGeneration: true })],
        componentReferences: [referenceTo(to)],
      });
    const project = (await gatedShop()).write({
      'ring.yaml': { components: [open('one', 'two'), open('two', 'base')] },
    });
    await project.ok('pack ring.yaml --to ./dev');
    editDescriptor(project, 'dev', 'two', ({ component }) => (component.componentReferences = [referenceTo('one')]));
    expect((await project.run('verify ./dev --public-key acme.pub')).error.message).toMatch(
      /acme.org\/(?:one|two):1.0.0 is not signed/,
    );
    expect((await project.run('get ./dev//acme.org/one:1.0.0')).error).toBeUndefined();
  });

  test('behind a namesake in another archive', async () => {
    const project = await gatedShop();
    await project.swap('./other');
    const gate = { ...GATE, with: { ...GATE.with, from: ['./dev', './other'] } };
    expect((await project.pipeline({ gate })).errors).toEqual({ gate: 'SIGNATURE_INVALID' });
  });
});

describe('a registry that hides the version it has', () => {
  const gone = () => refusal(404, 'UNKNOWN');
  const page = () => ({ status: 200, body: '<html>maintenance</html>' });
  const isRead = (kind) => (request) => request.method === 'GET' && request.kind === kind;

  async function released() {
    const [project, registry] = [await gatedShop(), await TestRegistry.start()];
    const from = './dev//acme.org/base:1.0.0';
    await project.ok(['transfer', from, '--to', registry.url]);
    const held = () => registry.repository('component-descriptors/acme.org/base').tags.get('1.0.0');
    return { project, registry, from, held, before: held() };
  }

  test.each([
    ['its manifest, once', 'manifests', gone, 1],
    ['its manifest, to every GET', 'manifests', gone, Infinity],
    ['its descriptor, once', 'blobs', gone, 1],
    ['its descriptor, always', 'blobs', gone, Infinity],
    ['its descriptor, behind a web page', 'blobs', page, Infinity],
    ['its descriptor, by hanging up', 'blobs', hangUp, 2],
  ])('%s: neither transfer nor pack replaces it', async (_what, kind, fault, times) => {
    const { project, registry, from, held, before } = await released();
    await project.swap('./dev');
    for (const command of [
      ['transfer', from],
      ['pack', 'swapped.yaml'],
    ]) {
      interfere(registry, isRead(kind), fault, times);
      expect((await project.run([...command, '--to', registry.url])).error.code).toBe(
        fault === page ? 'NETWORK' : 'CONFLICT',
      );
      expect(held()).toBe(before);
    }
  });

  test('keeps the signature that only it has', async () => {
    const { project, registry, from } = await released();
    const there = `${registry.url}//acme.org/base:1.0.0`;
    await project.ok(['sign', there, '--key', 'acme.key']);
    interfere(registry, isRead('manifests'), gone, 1);
    await project.ok(['transfer', from, '--to', registry.url]);
    await project.ok(['verify', there, '--public-key', 'acme.pub']);
  });
});

test('a copy is held to what was verified, also if only the run shows who reads it', async () => {
  const project = await gatedShop();
  const { errors } = await project.pipeline(
    {
      gate: GATE,
      stage: transfer(outputOf('gate'), './stage'),
      tests: { needs: 'gate', uses: 'meddle' },
      pick: { needs: 'tests', run: 'echo "place=./stage" >> "$OCM_OUTPUT"' },
      last: transfer(`${outputOf('pick', 'place')}//acme.org/base:1.0.0`, './prod'),
    },
    async () => {
      const index = 'stage/artifact-index.json';
      while (!project.exists(index) || !project.read(index).includes('acme.org/shop')) await setTimeout(10);
      await project.swap('./stage');
    },
  );
  expect(errors).toEqual({ last: MISMATCH });
});

test('a step that verifies as it moves takes a child without digests, and gives out the bytes that it verified', async () => {
  const answers = [];
  const { url } = await serve((_request, response) => response.end(answers.shift() ?? 'never verified'));
  const settings = {
    name: 'settings',
    type: 'blob',
    version: '1.0.0',
    access: { type: 'wget', url: `${url}/settings` },
  };
  const project = new Gated({
    'base.yaml': component('base', { resources: [{ ...settings, skipDigestGeneration: true }] }),
    'shop.yaml': component('shop', { componentReferences: [referenceTo('base')] }),
  }).withKeys();
  await project.ok('pack base.yaml --to ./parts');
  await project.ok('pack shop.yaml --to ./dev --lookup ./parts');
  answers.push('reviewed');
  await project.ok('sign ./dev --lookup ./parts --key acme.key');
  for (const step of ['download ./dev --recursive --resource settings --to settings', 'export ./dev --to ./shop.tar']) {
    const command = `${step} --lookup ./parts --public-key acme.pub`;
    expect((await project.run(command)).error.message).toContain('acme.org/base:1.0.0');
    answers.push('reviewed');
    await project.ok(command);
  }
  await project.ok('import ./shop.tar --to ./site --public-key acme.pub');
  await project.ok('download ./site//acme.org/base:1.0.0 --resource settings --to arrived');
  expect([project.read('settings'), project.read('arrived')]).toEqual(['reviewed', 'reviewed']);
});
