import { beforeAll, expect, test } from '@jest/globals';
import { component, constructorOf, textResource } from '../support/components.js';
import { consumer, identityOf, section } from '../support/configuration.js';
import { service } from '../support/key-services.js';
import { LOGIN, basicAuth, registryWith } from '../support/quirks.js';
import { InProcess, expectRefusal } from '../support/signing.js';

const { username, password } = LOGIN;
const TOKEN = 'hvs.the-token';
const ROLE = { authmeth: 'approle', roleid: 'the-role', secretid: 'the-secret-id' };
let registry, vault;

beforeAll(async () => {
  registry = await registryWith([basicAuth('test')]);
  const secret = (metadata, data = { username, password }) => ({ data, metadata: { custom_metadata: metadata } });
  const identity = identityOf(registry);
  const content = {
    'metadata/ci?list=true': { keys: ['index', 'elsewhere', 'broken', 'more/'] },
    'data/ci/index': secret({ secrets: 'more/registry, index' }, {}),
    'data/ci/elsewhere': secret({ ...identity, pathprefix: 'elsewhere' }, { username, password: 'wrong-one' }),
    'data/ci/broken': secret({ consumerId: '{' }, { username, password: 'wrong-one' }),
    'data/ci/more/registry': secret({ consumerId: JSON.stringify({ ...identity, port: Number(identity.port) }) }),
    'data/ci/plain': secret(identity),
  };
  vault = await service(({ url, headers, body }) => {
    if (url === '/v1/auth/approle/login')
      return JSON.parse(body).secret_id === ROLE.secretid
        ? [200, { auth: { client_token: TOKEN } }]
        : [400, { errors: ['invalid role or secret ID'] }];
    if (headers['x-vault-token'] !== TOKEN || headers['x-vault-namespace'] !== 'acme')
      return [403, { errors: ['permission denied'] }];
    const data = content[url.replace('/v1/kv/', '')];
    return data ? [200, { data }] : [404];
  });
});

const store = (more) => ({
  type: 'HashiCorpVault',
  serverURL: vault.url,
  namespace: 'acme',
  mountPath: 'kv',
  path: 'ci',
  ...more,
});
const login = (properties, more) =>
  consumer(identityOf(vault, { type: 'HashiCorpVault', namespace: 'acme', ...more }), properties);
const propagating = (more) => [{ repository: store({ propagateConsumerIdentity: true, ...more }) }];
const named = (credentialsName, identity = identityOf(registry)) => ({
  identity,
  credentials: [store({ credentialsName })],
});
const pack = () => `pack component-constructor.yaml --to http://${registry.host}/ocm`;

function projectWith({ env, ...fields }) {
  const shop = constructorOf(component('shop', { resources: [textResource('notes', 'the notes')] }));
  const project = new InProcess({ ...shop, '.ocmconfig': section('credentials', fields) });
  Object.assign(project.env, env);
  return project;
}

test.each([
  [
    'a token, and secrets that name others',
    () => ({ repositories: propagating(), consumers: [login({ authmeth: 'token', token: TOKEN })] }),
  ],
  [
    'AppRole, and a list of secrets',
    () => ({
      repositories: propagating({ secrets: ['plain'] }),
      consumers: [login(ROLE, { mountPath: 'kv' }), login({ token: 'wrong-one' }, { mountPath: 'other' })],
    }),
  ],
  [
    "Vault's own variables, and a secret by name",
    () => ({ consumers: [named('plain')], env: { VAULT_ADDR: vault.url, VAULT_TOKEN: TOKEN } }),
  ],
])('a registry login comes from Vault with %s', async (_title, fields) => {
  const project = projectWith(fields());
  const { stderr } = await project.ok(pack());
  const traces = stderr + project.files('.ocm-pipeline').map((file) => project.read(`.ocm-pipeline/${file}`));
  for (const secret of [TOKEN, ROLE.secretid, password]) expect(traces).not.toContain(secret);
});

test.each([
  ['invalid role or secret ID', () => ({ consumers: [named('plain'), login({ ...ROLE, secretid: 'wrong-one' })] })],
  ['is incomplete', () => ({ consumers: [named('plain'), login({ authmeth: 'kubernetes' })] })],
  ['no credentials named "absent"', () => ({ consumers: [named('absent'), login(ROLE)] })],
  ['is itself kept in it', () => ({ consumers: [named('plain'), named('own', login({}).identity)] })],
  [
    'there is no login for Vault',
    () => ({ consumers: [named('plain')], env: { VAULT_ADDR: 'http://127.0.0.1:1', VAULT_TOKEN: TOKEN } }),
  ],
])('a failure says: %s', async (words, fields) => {
  await expectRefusal(projectWith(fields()), pack(), words);
});

test('Vault is asked only for a login that is needed, and its refusal is told', async () => {
  const project = projectWith({ repositories: propagating(), consumers: [login({ token: 'wrong-one' })] });
  const asked = vault.requests.length;
  await project.ok('pack component-constructor.yaml --to ./a.ctf');
  expect(vault.requests).toHaveLength(asked);
  expect((await expectRefusal(project, pack(), 'Vault (')).stderr).toMatch(
    /no credentials come from Vault.*permission denied/,
  );
});
