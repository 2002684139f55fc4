import fs from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { certificate } from '../support/certificates.js';
import { component, constructorOf, textResource } from '../support/components.js';
import { consumer, credentials, generic, identityOf, section } from '../support/configuration.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';
import { describeOnUnix } from '../support/systems.js';

const PASSWORD = 'registry-pass-7f3a';
const LOGIN = { username: 'robot', password: PASSWORD };

const projectWith = (files) =>
  new Project({ ...constructorOf(component('shop', { resources: [textResource('notes', 'hello')] })), ...files });
const pushTo = (registry, path = 'team') => ['pack', 'component-constructor.yaml', '--to', `${registry.url}/${path}`];

function withHelper(project, host, script) {
  project.write({
    [`${project.home}/.docker/config.json`]: JSON.stringify({ credHelpers: { [host]: 'vault' } }),
    'bin/docker-credential-vault': `#!/usr/bin/env bash\n${script}\n`,
  });
  fs.chmodSync(project.path('bin/docker-credential-vault'), 0o755);
  return { env: { PATH: `${project.path('bin')}:${process.env.PATH}` } };
}

function expectNoTrace(project, results, secret) {
  const state = project.files('.ocm-pipeline').map((name) => project.read(`.ocm-pipeline/${name}`));
  const everything = [...results.flatMap(({ stdout, stderr }) => [stdout, stderr]), ...state].join('\n');
  expect(state.length).toBeGreaterThan(0);
  for (const form of [secret, btoa(`robot:${secret}`)]) expect(everything).not.toContain(form);
}

describe('a login', () => {
  test('comes from ~/.ocmconfig, and only for its path', async () => {
    const registry = await TestRegistry.start({ auth: 'bearer' });
    const project = projectWith();
    const entry = consumer(identityOf(registry, { pathprefix: 'team' }), LOGIN);
    project.write({ [`${project.home}/.ocmconfig`]: generic(credentials(entry)) });
    await project.ok(pushTo(registry));

    const before = registry.requests.length;
    const { error } = await project.run(pushTo(registry, 'other'));
    expect(error.code).toBe('UNAUTHORIZED');
    expect(registry.requests.slice(before).filter(({ headers }) => /^Basic/.test(headers.authorization))).toEqual([]);
  });

  test('comes from --cred, before or after the command', async () => {
    const registry = await TestRegistry.start({ auth: 'basic' });
    const flags = [':type=OCIRegistry', ':hostname=127.0.0.1', 'username=robot', `password=${PASSWORD}`].flatMap(
      (argument) => ['--cred', argument],
    );
    await projectWith().ok([...flags.slice(0, 4), ...pushTo(registry), ...flags.slice(4)]);
    expect(registry.manifest('team/component-descriptors/acme.org/shop', '1.0.0')).toBeDefined();
  });

  test('comes from the environment through env(), even from a variable that the pipeline keeps secret', async () => {
    const registry = await TestRegistry.start({ auth: 'basic' });
    const project = projectWith({
      '.ocmconfig': generic(credentials(consumer(identityOf(registry), { ...LOGIN, password: '(( env("TOKEN") ))' }))),
      'ocm-pipeline.yaml': {
        steps: {
          push: { uses: 'pack', with: { file: 'component-constructor.yaml', to: `${registry.url}/team` } },
          show: { run: 'echo "it is $T"', env: { T: '${{ secrets.TOKEN }}' } },
        },
      },
    });
    expectNoTrace(project, [await project.ok('run', { env: { TOKEN: PASSWORD } })], PASSWORD);

    const unset = await project.run(pushTo(registry));
    expect(unset.code).toBe(2);
    expect(unset.error.message).toMatch(/^\.ocmconfig:\d+:\d+: .*the environment variable TOKEN is not set/);
  });

  test('that is missing names the host and the places searched', async () => {
    const registry = await TestRegistry.start({ auth: 'basic' });
    const project = projectWith({ '.ocmconfig': generic(credentials(consumer({ hostname: 'other.example' }, LOGIN))) });
    const { code, error } = await project.run(pushTo(registry));
    expect([code, error.code]).toEqual([1, 'UNAUTHORIZED']);
    expect(error.message).toContain(
      `No credentials for ${registry.host} were found in: .ocmconfig; ${project.path(project.home, '.docker/config.json')}.`,
    );
  });

  test('that is refused names its line, and stays secret even if the server and a script repeat it', async () => {
    const registry = await TestRegistry.start({ auth: 'basic' });
    const project = projectWith({
      '.ocmconfig': generic(credentials(consumer(identityOf(registry), LOGIN))),
      'ocm-pipeline.yaml': {
        steps: {
          push: { uses: 'pack', with: { file: 'component-constructor.yaml', to: `${registry.url}/team` } },
          show: { run: 'cat .ocmconfig' },
        },
      },
    });
    const accepted = await project.ok('run');
    expect(accepted.stderr).toContain('password: ***');
    registry.intercept = ({ headers }) => ({
      status: 401,
      headers: { 'www-authenticate': 'Basic realm="r"' },
      body: JSON.stringify({ errors: [{ code: 'DENIED', message: `not ${PASSWORD} (${headers.authorization})` }] }),
    });
    const refused = await project.run('run');
    expect(refused.steps.push.error.message).toContain('The credentials from .ocmconfig:5 were sent');
    expectNoTrace(project, [accepted, refused], PASSWORD);
  });
});

describeOnUnix('a Docker credential helper', () => {
  test('may hold an identity token, as for Azure', async () => {
    const registry = await TestRegistry.start({ auth: 'bearer', refreshToken: 'refresh-me-4711' });
    const project = projectWith();
    const script = `[ "$1 $(cat)" = "get ${registry.host}" ] && echo '{"Username":"<token>","Secret":"refresh-me-4711"}'`;
    const result = await project.ok(pushTo(registry), withHelper(project, registry.host, script));
    expect(registry.requests.some(({ path, method }) => path === '/token' && method === 'POST')).toBe(true);
    expectNoTrace(project, [result], 'refresh-me-4711');
  });

  test('that is not installed is named, with the host', async () => {
    const registry = await TestRegistry.start({ auth: 'basic' });
    const project = projectWith();
    withHelper(project, registry.host, '');
    const { error } = await project.run(['get', `${registry.url}/team//acme.org/shop:1.0.0`]);
    expect(error.code).toBe('COMMAND_FAILED');
    expect(error.message).toContain(`docker-credential-vault for ${registry.host}, but it is not on the PATH`);
  });

  test('that fails is quoted, but not what may be a login', async () => {
    const registry = await TestRegistry.start({ auth: 'basic' });
    const project = projectWith();
    const script = `echo '{"Secret":"${PASSWORD}"'; echo "the store is locked" >&2; exit 3`;
    const { error, stdout, stderr } = await project.run(pushTo(registry), withHelper(project, registry.host, script));
    expect(error.message).toContain(`docker-credential-vault failed for ${registry.host} (the store is locked)`);
    expect(stdout + stderr).not.toContain(PASSWORD);

    const byProtocol = withHelper(project, registry.host, 'echo "WARNING: old" >&2; echo "no key <me>"; exit 1');
    expect((await project.run(pushTo(registry), byProtocol)).error.message).toContain('(WARNING: old no key <me>)');
  });
});

describe('TLS', () => {
  async function start(options) {
    const root = await certificate('CN=Root', { ca: true, keys: 'root' });
    const { cert, key } = await certificate('CN=registry', { by: root, usage: ['serverAuth'] });
    const client = await certificate('CN=robot', { by: root, usage: ['clientAuth'] });
    const registry = await TestRegistry.start({ auth: 'basic', tls: { cert, key, ca: root.cert, ...options } });
    const project = projectWith({ 'ca.pem': root.cert, 'client.pem': client.cert, 'client.key': client.key });
    project.write({ [`${project.home}/.docker/config.json`]: registry.dockerConfig });
    const pushWith = (...sections) => project.write({ '.ocmconfig': generic(...sections) }).run(pushTo(registry));
    return { root, client, registry, pushWith };
  }

  test("trusts a host's certificateAuthority for that host alone, and rootcerts for all", async () => {
    const { root, registry, pushWith } = await start();
    const authority = { certificateAuthority: root.cert };
    const elsewhere = await pushWith(credentials(consumer(identityOf(registry, { port: '1' }), authority)));
    expect(elsewhere.error.message).toMatch(/certificate/);
    expect((await pushWith(credentials(consumer(identityOf(registry), authority)))).code).toBe(0);
    expect((await pushWith(section('rootcerts', { rootCertificates: [{ path: 'ca.pem' }] }))).code).toBe(0);
  });

  test('shows a client certificate, given as text or as files', async () => {
    const { client, registry, pushWith } = await start({ requestCert: true });
    const pushAs = (properties) =>
      pushWith(credentials(consumer(identityOf(registry), { certificateAuthority: 'ca.pem', ...properties })));
    expect((await pushAs({})).code).toBe(1);
    expect((await pushAs({ certificate: client.cert, privateKey: client.key })).code).toBe(0);
    expect((await pushAs({ certFile: 'client.pem', keyFile: 'client.key' })).code).toBe(0);
  });
});
