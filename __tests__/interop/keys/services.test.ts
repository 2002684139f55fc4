// Keys and credentials in OpenBao, moto's KMS and OCM's signing server. Both OCM CLIs judge the signatures.
import { createPublicKey } from 'node:crypto';
import { beforeAll, expect, test } from '@jest/globals';
import { signingChain } from '../../support/certificates.js';
import { consumer, identityOf, section } from '../../support/configuration.js';
import { mutualTls, service } from '../../support/key-services.js';
import { legacy, v2 } from '../../support/ocm-clis.js';
import { describeWith, legacyCli, named, tool, v2Cli } from '../../support/outside.js';
import { Project, until } from '../../support/project.js';
import { LOGIN, basicAuth, registryWith } from '../../support/quirks.js';
import { startServer } from '../../support/real-registry.js';
import { moto, startMoto } from '../../support/s3.js';
import { freePort } from '../../support/servers.js';
import { SHOP, expectRefusal, packedShop, signaturesOf } from '../../support/signing.js';

const bao = tool('bao');
const signingServer = named('OCM_SIGNING_SERVER_BIN');
const TOKEN = 'the-root-token';

/** The legacy CLI cannot verify PSS, so that is for v2 alone. */
function testWithClis(setUp) {
  describeWith([legacyCli, v2Cli], 'the OCM CLIs', () => {
    test.each([
      ['', [legacy, v2]],
      [' --algorithm RSASSA-PSS --hash SHA-512', [v2]],
    ])('verify what is signed with "%s"', async (flags, clis) => {
      const { project, sign } = await setUp(flags);
      await project.ok(sign + flags);
      for (const cli of clis) expect(await cli(project).verify(SHOP, 'remote.pub')).toMatchObject({ code: 0 });
    });
  });
}

describeWith([bao], 'OpenBao', () => {
  let host, url;
  const call = async (path, body) => {
    const response = await fetch(`${url}/v1/${path}`, {
      method: body ? 'POST' : 'GET',
      headers: { 'x-vault-token': TOKEN },
      body: JSON.stringify(body),
    });
    if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
    return response.status === 200 ? (await response.json()).data : undefined;
  };

  beforeAll(async () => {
    const port = await freePort();
    [host, url] = [`127.0.0.1:${port}`, `http://127.0.0.1:${port}`];
    const { env, dir } = new Project();
    await startServer(bao.path, ['server', '-dev', '-dev-no-store-token', `-dev-listen-address=${host}`], port, {
      env: { ...env, BAO_DEV_ROOT_TOKEN_ID: TOKEN },
      cwd: dir,
    });
    await until(() => call('secret/config').catch(() => false), 'OpenBao to be ready');
    await call('sys/mounts/transit', { type: 'transit' });
  });

  const setUp = async (_flags, name = 'release') => {
    await call(`transit/keys/${name}`, { type: 'rsa-2048' });
    const project = (await packedShop()).write({
      'remote.pub': (await call(`transit/keys/${name}`)).keys[1].public_key,
    });
    Object.assign(project.env, { VAULT_ADDR: url, VAULT_TOKEN: TOKEN });
    return { project, sign: `sign ${SHOP} --key hashivault://${name}` };
  };
  testWithClis(setUp);

  test('a rotated key signs again, and verify follows what transit still honours', async () => {
    const { project, sign } = await setUp('', 'rotating');
    const verify = `verify ${SHOP} --public-key hashivault://rotating`;
    await project.ok(sign);
    expect((await project.ok(sign)).statuses.sign).toBe('cached');
    await call('transit/keys/rotating/rotate', {});
    await project.ok(verify);
    await call('transit/keys/rotating/config', { min_decryption_version: 2 });
    await expectRefusal(project, verify, 'was not made with');
    expect((await project.ok(sign)).statuses.sign).toBe('done');
    await project.ok(verify);

    await call('transit/keys/cipher', { type: 'aes256-gcm96' });
    await expectRefusal(project, `sign ${SHOP} --key hashivault://cipher`, 'need RSA');
    await expectRefusal(project, sign, 'permission denied', { env: { VAULT_TOKEN: 'a-wrong-token' } });
  });

  describeWith([legacyCli], 'credentials', () => {
    test.each(['token', 'approle'])('one configuration serves us and the legacy CLI, with %s', async (authmeth) => {
      const registry = await registryWith([basicAuth('test')]);
      const { username, password } = LOGIN;
      await call(`secret/data/${authmeth}/registry`, { data: { username, password } });
      await call(`secret/metadata/${authmeth}/registry`, {
        custom_metadata: { consumerId: JSON.stringify(identityOf(registry)) },
      });
      const properties = { authmeth, ...(authmeth === 'token' ? { token: TOKEN } : await appRole()) };
      const repository = {
        type: 'HashiCorpVault',
        serverURL: url,
        mountPath: 'secret',
        path: authmeth,
        propagateConsumerIdentity: true,
      };
      const consumers = [consumer(identityOf({ host }, { type: 'HashiCorpVault' }), properties)];
      const project = await packedShop();
      await expectRefusal(project, `transfer ${SHOP} http://${registry.host}/ocm --recursive`, registry.host);
      project.write({
        [`${project.home}/.ocmconfig`]: section('credentials', { consumers, repositories: [{ repository }] }),
      });
      const { outputs } = await project.ok(`transfer ${SHOP} http://${registry.host}/ocm --recursive`);
      expect((await legacy(project).describe(outputs.ref)).name).toBe('acme.org/shop');
    });
  });

  async function appRole() {
    await call('sys/auth/approle', { type: 'approle' });
    await call('sys/policies/acl/reader', { policy: 'path "secret/+/approle/*" { capabilities = ["read", "list"] }' });
    await call('auth/approle/role/ci', { token_policies: ['reader'] });
    const [role, secret] = [
      await call('auth/approle/role/ci/role-id'),
      await call('auth/approle/role/ci/secret-id', {}),
    ];
    return { roleid: role.role_id, secretid: secret.secret_id };
  }
});

describeWith([moto], "moto's KMS", () => {
  let api, publicKey;
  const KEY = 'awskms:///alias/release';
  const call = async (action, body) => {
    const headers = {
      'x-amz-target': `TrentService.${action}`,
      'content-type': 'application/x-amz-json-1.1',
      authorization:
        'AWS4-HMAC-SHA256 Credential=test/20260101/us-east-1/kms/aws4_request, SignedHeaders=host, Signature=0',
    };
    return (await fetch(api.url, { method: 'POST', headers, body: JSON.stringify(body) })).text();
  };

  beforeAll(async () => {
    api = await startMoto();
    const { KeyId } = JSON.parse(await call('CreateKey', { KeySpec: 'RSA_2048', KeyUsage: 'SIGN_VERIFY' })).KeyMetadata;
    await call('CreateAlias', { AliasName: 'alias/release', TargetKeyId: KeyId });
    const key = Buffer.from(JSON.parse(await call('GetPublicKey', { KeyId })).PublicKey, 'base64');
    publicKey = createPublicKey({ key, type: 'spki', format: 'der' }).export({ type: 'spki', format: 'pem' });
  });

  // moto passes over "MessageType: DIGEST", and hashes whatever it is given. So a relay hands it the text behind the digest.
  const setUp = async (flags) => {
    const project = (await packedShop()).write({ 'remote.pub': publicKey });
    await project.ok(`sign ${SHOP} --key acme.key${flags}`);
    const [{ digest }] = await signaturesOf(project);
    const { stdout } = await project.cli(
      `hash ${SHOP} --output normal-form --hash ${digest.hashAlgorithm} --normalisation ${digest.normalisationAlgorithm}`,
    );
    const texts = {
      [`DIGEST ${Buffer.from(digest.value, 'hex').toString('base64')}`]: Buffer.from(stdout.trimEnd()).toString(
        'base64',
      ),
    };
    const relay = await service(async ({ headers, body }) => {
      const request = JSON.parse(body);
      const Message = texts[`${request.MessageType} ${request.Message}`];
      return [200, await call(headers['x-amz-target'].split('.')[1], { ...request, Message, MessageType: 'RAW' })];
    });
    Object.assign(project.env, api.env, { AWS_ENDPOINT_URL_KMS: relay.url });
    return { project, sign: `sign ${SHOP} --key ${KEY}` };
  };
  testWithClis(setUp);

  test('without the relay, its signature is refused, and it still serves verify', async () => {
    const { project, sign } = await setUp('');
    const direct = { env: { AWS_ENDPOINT_URL_KMS: '' } };
    await expectRefusal(project, sign, 'does not hold for its public key', direct);
    await expectRefusal(project, `${sign}-2`, 'NotFoundException', direct);
    await project.ok(sign);
    await project.ok(`verify ${SHOP} --public-key ${KEY}`, direct);
  });
});

// The server has no flag for its address, and listens on every interface unless it is built otherwise.
describeWith([signingServer], "OCM's signing server", () => {
  let port, tls, root;

  beforeAll(async () => {
    const chain = await signingChain('CN=default');
    [port, tls, root] = [await freePort(), await mutualTls(), chain.root];
    const files = {
      'private-key': chain.leaf.key,
      'signing-cert': chain.leaf.cert,
      'signing-ca-certs': chain.intermediate.cert + root.cert,
      'server-key': tls.server.key,
      cert: tls.server.cert,
      'client-ca-certs': tls.ca.cert,
    };
    const { dir, env } = new Project(files);
    const flags = Object.keys(files).map((name) => `--${name}=${name}`);
    await startServer(signingServer.path, ['--server', `--port=${port}`, ...flags], port, { cwd: dir, env });
  });

  const setUp = async () => {
    const project = await packedShop();
    project.write({
      'login.yaml': tls.loginFor(`127.0.0.1:${port}`),
      'no-login.yaml': tls.loginFor(`127.0.0.1:${port}`, {}),
      'remote.pub': project.read('acme.pub'),
      'root.pem': root.cert,
    });
    const bare = `sign ${SHOP} --signing-server https://127.0.0.1:${port}`;
    return { project, bare, sign: `${bare} --config login.yaml --public-key remote.pub` };
  };
  testWithClis(setUp);

  describeWith([legacyCli, v2Cli], 'its certificates', () => {
    test('lead all three tools to the root, and it signs only for a known client', async () => {
      const { project, bare } = await setUp();
      await expectRefusal(project, `${bare} --config no-login.yaml`, 'wants a client certificate');
      await project.ok(`${bare} --config login.yaml`);
      expect((await project.ok(`${bare} --config login.yaml`)).statuses.sign).toBe('cached');
      await project.ok(`verify ${SHOP} --ca-cert root.pem`);
      await legacy(project).run('verify', 'cv', '--signature', 'default', '--ca-cert', 'root.pem', SHOP);
      expect(await v2(project).verify(SHOP, 'root.pem')).toMatchObject({ code: 0 });
    });
  });
});
