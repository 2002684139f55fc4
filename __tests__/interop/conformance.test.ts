// The whole journey against a stand-in of each hosted registry, and against a real one that the environment names.
// docs/registries.md says how. It judges only by what the command and a third registry show, so both are tried alike.
import { randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../support/components.js';
import { image, multiPlatformImage, referrer } from '../support/images.js';
import { describeWith } from '../support/outside.js';
import { Project } from '../support/project.js';
import { LOGIN, loginFor, registryWith } from '../support/quirks.js';
import { dockerRegistry, startRealRegistry } from '../support/real-registry.js';
import { PROFILES } from '../support/registry-profiles.js';
import { TestRegistry } from '../support/registry.js';

const VERSIONS = ['1.2.0', '1.10.0', '1.9.0+build.7'];
const [FIRST, NEWEST] = VERSIONS;

/** `open(project)` gives the repository, and what a user of it has to set. */
function journey(open) {
  // Names that a real registry has never seen.
  const run = randomBytes(4).toString('hex');
  const [shop, base] = [`shop-${run}`, `base-${run}`];
  const shared = randomBytes(300_000);
  const images = {
    web: multiPlatformImage(),
    api: image({ layers: [shared] }),
    worker: image({ layers: [shared, randomBytes(99)], format: 'docker' }),
  };
  const [sbom, signature] = [referrer(images.web), image()];
  const signatureTag = `${images.api.digest.replace(':', '-')}.sig`;
  let project, source, target;

  const ok = (...args) => project.ok([...args, ...(target.flags ?? [])]);
  const pushArguments = (from) => ['transfer', from, target.address, '--copy-resources', ...(target.pushFlags ?? [])];
  const at = (version) => `${target.address}//acme.org/${shop}${version ? `:${version}` : ''}`;
  const writesOf = async (action) => {
    const before = target.standIn?.writes.length;
    await action();
    return target.standIn?.writes.slice(before).map(({ method, path }) => `${method} ${path}`) ?? [];
  };
  const expectImagesIn = (registry) => {
    const pathOf = (name) => [...registry.repositories.keys()].find((path) => path.endsWith(`${name}-${run}`));
    for (const [name, artifact] of Object.entries(images)) expect(registry.holds(pathOf(name), artifact)).toBe(true);
    expect(registry.holds(pathOf('web'), sbom)).toBe(true);
    expect(registry.repository(pathOf('api')).tags.get(signatureTag)).toBe(signature.digest);
  };

  beforeAll(async () => {
    source = await TestRegistry.start({ referrers: true });
    const resources = Object.entries(images).map(([name, artifact]) =>
      imageResource(name, source.seed(`team/${name}-${run}:1`, artifact)),
    );
    source.seed(`team/web-${run}`, sbom);
    source.seed(`team/api-${run}:${signatureTag}`, signature);
    const shopAt = (version) =>
      component(shop, {
        version,
        resources: [...resources, textResource('note', version)],
        componentReferences: [referenceTo(base)],
      });
    project = new Project({
      ...constructorOf(...VERSIONS.map(shopAt)),
      'base.yaml': component(base),
      'rival.yaml': component(shop, { version: FIRST, resources: [textResource('note', 'another')] }),
    }).withKeys();
    await project.ok(`pack base.yaml --to ${source.url}/vendor`);
    await project.ok(`pack --to build.ctf --lookup ${source.url}/vendor`);
    await project.ok('pack rival.yaml --to rival.ctf');
    target = await open(project);
  });

  const lookup = () => ['--lookup', `${source.url}/vendor`];
  const push = (...more) => ok(...pushArguments('build.ctf'), ...lookup(), ...more);

  test('a plan of the first push tells what would move, and changes nothing', async () => {
    const { code, stdout, stderr } = await project.cli([
      ...pushArguments('build.ctf'),
      ...lookup(),
      ...(target.flags ?? []),
      '--plan',
    ]);
    expect([code, stdout + stderr]).toEqual([0, expect.stringContaining(`acme.org/${shop}:${FIRST}: copy`)]);
    expect(target.standIn?.askedScopes.filter((scope) => scope.includes('push')) ?? []).toEqual([]);
    expect(target.standIn?.repositories.size ?? 0).toBe(0);
  });

  test('the first push', async () => {
    expect((await push()).outputs.bytes).toBeGreaterThan(shared.length);
    if (target.standIn) expectImagesIn(target.standIn);
  });

  test('a second push writes nothing, with the state folder or without', async () => {
    const writes = await writesOf(async () => {
      expect((await push()).statuses.transfer).toBe('cached');
      project.remove('.ocm-pipeline');
      expect((await push()).outputs.bytes).toBe(0);
    });
    expect(writes).toEqual([]);
  });

  test('another version of the same name is refused', async () => {
    const { error } = await project.run([...pushArguments('rival.ctf'), ...(target.flags ?? [])]);
    expect(error.code).toBe('CONFLICT');
  });

  test('all versions are listed, and the latest is found', async () => {
    const versionsOf = async (...flags) =>
      (await project.descriptors(at(), ...flags)).map(({ component }) => component.version);
    expect((await versionsOf()).sort()).toEqual([...VERSIONS].sort());
    expect(await versionsOf('--latest')).toEqual([NEWEST]);
  });

  test('a reference that is not beside its parent is looked up elsewhere', async () => {
    // From here on images are read, which a pull policy allows once they are scanned.
    if (target.standIn) target.standIn.isScanned = true;
    const found = await project.descriptors(at(FIRST), '--recursive', ...lookup());
    expect(found.map(({ component }) => component.name).sort()).toEqual([`acme.org/${base}`, `acme.org/${shop}`]);
  });

  test('a version is signed in place, and verifies', async () => {
    await ok('sign', at(NEWEST), '--key', 'acme.key', ...lookup());
    expect((await ok('verify', at(NEWEST), '--public-key', 'acme.pub', ...lookup())).outputs.version).toBe(NEWEST);
  });

  test('it is exported, and arrives at a site with its images and their evidence', async () => {
    await ok('export', at(), 'shop.tar', '--latest', '--public-key', 'acme.pub', ...lookup());
    const site = await TestRegistry.start({ referrers: true });
    await project.ok(`import shop.tar ${site.url}/site --public-key acme.pub`);
    expectImagesIn(site);
  });

  test('the bundle is imported, which adds what was only referred to', async () => {
    await ok('import', 'shop.tar', target.address, '--public-key', 'acme.pub', ...(target.pushFlags ?? []));
    expect((await ok('verify', at(NEWEST), '--public-key', 'acme.pub')).outputs.version).toBe(NEWEST);
  });

  return { project: () => project, target: () => target, pushArguments };
}

describe.each(Object.keys(PROFILES))('a stand-in of %s', (name) => {
  const { quirks, referrers, path, prefix = '', login, environment, ...settings } = PROFILES[name]();
  const { project, target, pushArguments } = journey(async (project) => {
    const standIn = await registryWith(quirks, { referrers });
    Object.assign(loginFor(project, standIn, login).env, await environment?.(standIn));
    return { ...settings, standIn, address: `${prefix}${standIn.url}/${path}` };
  });

  test('a wrong login is named, even by a plan, and does not lock the user out', async () => {
    const { standIn, flags = [] } = target();
    const wrong = login ? { identitytoken: 'a-stale-token' } : { auth: btoa(`${LOGIN.username}:a-stale-password`) };
    loginFor(project(), standIn, wrong);
    const { stdout, stderr } = await project().cli([...pushArguments('rival.ctf'), ...flags, '--plan']);
    expect(stdout + stderr).toMatch(/would fail[^]*config\.json were sent: check that they are current/);
    // Harbor answers a wrong login with a token, so only later requests show it.
    expect(standIn.failedLogins).toBeLessThanOrEqual(name === 'Harbor' ? 6 : 2);
  });
});

describeWith([dockerRegistry], 'docker-registry', () => {
  journey(async () => ({ address: `${(await startRealRegistry()).url}/ocm` }));
});

const { env } = process;
const words = (text = '') => text.split(/\s+/).filter(Boolean);

describeWith([{ name: 'CONFORMANCE_REPOSITORY', path: env.CONFORMANCE_REPOSITORY }], 'a real registry', () => {
  journey(async (project) => {
    const passed = /^(?:AWS_|DOCKER_CONFIG$|NODE_EXTRA_CA_CERTS$|SSL_CERT_|(?:https?|no)_proxy$)/i;
    Object.assign(project.env, Object.fromEntries(Object.entries(env).filter(([name]) => passed.test(name))));
    delete project.env.OCM_PIPELINE_RETRY_DELAY;
    const address = env.CONFORMANCE_REPOSITORY;
    if (env.CONFORMANCE_PASSWORD) {
      const [, host] = /^(?:[\w+-]+::)?(?:https?:\/\/)?([^/]+)/.exec(address);
      loginFor(project, { host }, { auth: btoa(`${env.CONFORMANCE_USERNAME}:${env.CONFORMANCE_PASSWORD}`) });
      delete project.env.DOCKER_CONFIG;
    }
    return { address, flags: words(env.CONFORMANCE_FLAGS), pushFlags: words(env.CONFORMANCE_PUSH_FLAGS) };
  });
});
