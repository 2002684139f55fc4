import { describe, expect, test } from '@jest/globals';
import { certificate } from '../support/certificates.js';
import { mutualTls, publicDer, service, signDigest } from '../support/key-services.js';
import { keyPair } from '../support/project.js';
import { s3Environment } from '../support/s3.js';
import { SHOP, expectRefusal, packedShop, quickShop, signaturesOf } from '../support/signing.js';

const TOKEN = 'hvs.the-token';

/** Each shows the last of `state.keys`, signs with `state.signsWith` if that is set, and notes the digests it gets. */
const SERVICES = {
  async kms(state) {
    const { url } = await service(({ headers, body }) => {
      if (state.denies) return [400, { __type: 'AccessDeniedException', message: 'not allowed' }];
      if (headers['x-amz-target'].endsWith('GetPublicKey'))
        return [200, { KeyUsage: 'SIGN_VERIFY', PublicKey: publicDer(state.keys.at(-1)).toString('base64') }];
      const { Message, ...rest } = JSON.parse(body);
      state.fields = rest;
      return [200, { Signature: signAs(state, Buffer.from(Message, 'base64')) }];
    });
    return { flags: '--key awskms:///alias/release', env: s3Environment(url) };
  },
  async transit(state) {
    const { url } = await service(({ url, headers, body }) => {
      if (state.denies || headers['x-vault-token'] !== TOKEN) return [403, { errors: ['not allowed'] }];
      const keys = Object.fromEntries(state.keys.map((name, at) => [at + 1, { public_key: keyPair(name).publicKey }]));
      const data = { type: 'rsa-2048', latest_version: state.keys.length, min_decryption_version: state.oldest, keys };
      if (url === '/v1/transit/keys/release') return [200, { data }];
      if (url !== '/v1/transit/sign/release/sha2-256') return [404];
      return [200, { data: { signature: `vault:v1:${signAs(state, Buffer.from(JSON.parse(body).input, 'base64'))}` } }];
    });
    return { flags: '--key hashivault://release', env: { VAULT_ADDR: url, VAULT_TOKEN: TOKEN } };
  },
  async server(state) {
    const { ca, server, loginFor } = await mutualTls();
    const { url, host } = await service(
      async ({ body }) => {
        if (state.denies) return [403, 'not allowed'];
        const own = state.hasNoCertificate ? '' : (await certificateOf(state.keys.at(-1))).cert;
        return [200, `${own}-----BEGIN SIGNATURE-----\n${signAs(state, body)}\n-----END SIGNATURE-----\n`];
      },
      { tls: { cert: server.cert, key: server.key, ca: ca.cert, requestCert: true } },
    );
    return {
      flags: `--signing-server ${url}`,
      files: { '.ocmconfig': loginFor(host), 'no-login': loginFor(host, {}) },
    };
  },
};

const certificates = {};
const certificateOf = (keys) => (certificates[keys] ??= certificate('CN=acme.org', { keys }));

function signAs(state, digest) {
  state.digests.add(digest.toString('hex'));
  return signDigest(state.signsWith ?? state.keys.at(-1), digest).toString('base64');
}

async function setUp(name, more = {}, shop = quickShop) {
  const state = { keys: ['acme'], digests: new Set(), ...more };
  const { flags, env, files = {} } = await SERVICES[name](state);
  const project = (await shop()).withKeys('root').write(files);
  Object.assign(project.env, env);
  return { state, project, sign: `sign ${SHOP} ${flags}` };
}

describe.each(Object.keys(SERVICES))('%s', (name) => {
  test('is given only the digest, and signs again once its key is rotated', async () => {
    const { state, project, sign } = await setUp(name);
    const { outputs } = await project.ok(sign);
    expect([...state.digests]).toEqual([outputs.digest]);
    await project.ok(`verify ${SHOP} --public-key acme.pub`);
    expect((await project.ok(sign)).statuses.sign).toBe('cached');

    state.keys.push('root');
    await expectRefusal(project, `${sign} --public-key acme.pub`, 'another key than "public-key"');
    expect((await project.ok(sign)).statuses.sign).toBe('done');
    await project.ok(`verify ${SHOP} --public-key root.pub`);
    for (const file of project.files()) expect(project.read(file)).not.toContain(TOKEN);
  });

  test.each([
    [{ signsWith: 'root' }, 'does not hold for its public key'],
    [{ denies: true }, 'not allowed'],
  ])('with %j, nothing is stored', async (fault, words) => {
    const { project, sign } = await setUp(name, fault);
    await expectRefusal(project, sign, words);
    expect(await signaturesOf(project)).toEqual([]);
  });
});

test('the command signs and verifies by the name of a KMS key, and embeds its certificate', async () => {
  const { state, project, sign } = await setUp('kms', {}, packedShop);
  project.write({ 'acme.pem': (await certificateOf('acme')).cert });
  await project.ok(`${sign} --certificate acme.pem`);
  expect(state.fields).toEqual({
    KeyId: 'alias/release',
    MessageType: 'DIGEST',
    SigningAlgorithm: 'RSASSA_PKCS1_V1_5_SHA_256',
  });
  const verify = `verify ${SHOP} --public-key awskms:///arn:aws:kms:eu-west-1:123456789012:key/1234 --ca-cert acme.pem`;
  await project.ok(verify);
  state.keys.push('root');
  await expectRefusal(project, verify, 'another key');
});

test("verify takes a transit key's earlier versions, until Vault has retired them", async () => {
  const { state, project, sign } = await setUp('transit');
  await project.ok(sign);
  state.keys.push('root');
  await project.ok(`verify ${SHOP} --public-key hashivault://release`);
  state.oldest = 2;
  await expectRefusal(project, `verify ${SHOP} --public-key hashivault://release`, 'was not made with');
  await expectRefusal(project, `verify ${SHOP} --public-key hashivault://other`, 'has no key "other"');
  await expectRefusal(project, sign, 'there is no login', { env: { VAULT_TOKEN: '' } });
  await project.write({ [`${project.home}/.vault-token`]: `${TOKEN}\n` }).ok(sign, { env: { VAULT_TOKEN: '' } });
});

test('a signing server needs a client certificate, and a public key if it has no certificate', async () => {
  const { project, sign } = await setUp('server', { hasNoCertificate: true });
  await expectRefusal(project, `${sign} --config ${project.path('no-login')}`, 'the signing server 127.0.0.1');
  await expectRefusal(project, sign, 'Give its "public-key"');
  await expectRefusal(project, `${sign} --public-key root.pub`, 'does not hold');
  await project.ok(`${sign} --public-key acme.pub`);
  await project.ok(`verify ${SHOP} --public-key acme.pub`);
});

test('mistakes in naming a remote key are explained', async () => {
  const project = await quickShop();
  for (const [flags, words] of [
    ['--key gcpkms://projects/a', 'gcpkms://, which is not supported'],
    ['--key awskms://release', 'three slashes'],
    ['--key hashivault://a/b', 'hashivault://<name>'],
    ['--key hashivault://release', 'set VAULT_ADDR'],
    ['--key hashivault://release --passphrase open-sesame', 'takes no "passphrase"'],
    ['--key acme.key --public-key acme.pub', 'checks a remote key'],
  ])
    await expectRefusal(project, `sign ${SHOP} ${flags}`, words);
});

test('HTTPS still works after a certificate has been read', async () => {
  const { project, sign } = await setUp('server', {}, packedShop);
  await project
    .write({ 'acme.pem': (await certificateOf('acme')).cert })
    .ok(`sign ${SHOP} --key acme.key --certificate acme.pem`);
  const steps = {
    verify: { uses: 'verify', with: { from: SHOP, 'ca-cert': 'acme.pem' } },
    sign: {
      needs: 'verify',
      uses: 'sign',
      with: { from: SHOP, signature: 'second', 'signing-server': sign.split(' ').at(-1) },
    },
  };
  expect((await project.write({ 'ocm-pipeline.yaml': { steps } }).ok('run')).statuses.sign).toBe('done');
});
