import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { consumer, credentials, generic, section } from '../../support/configuration.js';
import { v2 } from '../../support/ocm-clis.js';
import { describeWith, tool, v2Cli } from '../../support/outside.js';
import { succeed, temporaryFolder } from '../../support/project.js';
import { ARCHIVE, SHOP, copyOf, expectRefusal, packedShop, signaturesOf } from '../../support/signing.js';
import { editDescriptor } from '../../support/tampering.js';

const PASSPHRASE = 'open-sesame-42';

describeWith([tool('gpg'), tool('gpgconf')], 'a GPG signature', () => {
  let env, shop;
  const fingerprints = {};
  const gpg = (line, { input, passphrase = '' } = {}) =>
    succeed('gpg', ['--batch', '--pinentry-mode', 'loopback', '--passphrase', passphrase, ...line.split(' ')], {
      env,
      input,
      cwd: shop.dir,
    });

  beforeAll(async () => {
    env = { PATH: process.env.PATH, GNUPGHOME: temporaryFolder() };
    shop = await packedShop();
    for (const [name, passphrase, flags, lifetime] of [
      ['plain', '', '', 'never'],
      ['locked', PASSPHRASE, '', 'never'],
      ['old', '', '--faked-system-time 20200101T000000 ', '2020-02-01'],
    ]) {
      const status = await gpg(
        `${flags}--status-fd 1 --quick-generate-key ${name}@acme.example ed25519 sign ${lifetime}`,
        { passphrase },
      );
      fingerprints[name] = /KEY_CREATED \w (\w+)/.exec(status)[1];
      shop.write({
        [`${name}.asc`]: await gpg(`--armor --export-secret-keys ${fingerprints[name]}`, { passphrase }),
        [`${name}.pub`]: await gpg(`--armor --export ${fingerprints[name]}`),
      });
    }
  });
  afterAll(() => succeed('gpgconf', ['--kill', 'gpg-agent'], { env }));

  describeWith([v2Cli], 'and the v2 CLI', () => {
    test('is accepted both ways', async () => {
      const [ours, theirs] = [copyOf(shop), copyOf(shop)];
      const type = 'GPGSigningConfiguration/v1alpha1';
      const keys = { type: 'GPGCredentials/v1alpha1', privateKeyPGPFile: 'plain.asc', publicKeyPGPFile: 'plain.pub' };
      const config = generic(
        credentials({ identity: { type: 'GPG/v1alpha1', signature: 'default' }, credentials: [keys] }),
        { type: 'signing.config.ocm.software/v1alpha1', signer: { type } },
      );
      for (const project of [ours, theirs]) project.write({ '.ocmconfig': config, 'verifier.yaml': { type } });
      await ours.ok(`sign ${SHOP} --for v2`);
      await v2(theirs).run('sign', 'cv', SHOP);
      expect(await v2(ours).attempt('verify', 'cv', SHOP, '--verifier-spec', 'verifier.yaml')).toMatchObject({
        code: 0,
      });
      await theirs.ok(`verify ${SHOP}`);
    });
  });

  test("from a key's file covers the digest's bytes, and leaves no keyring behind", async () => {
    const project = copyOf(shop);
    const options = { env: { TMPDIR: temporaryFolder() } };
    const { digest } = (await project.ok(`sign ${SHOP} --key plain.asc`, options)).outputs;
    const [{ signature }] = await signaturesOf(project);
    expect(signature).toMatchObject({ algorithm: 'GPG', mediaType: 'application/vnd.ocm.signature.gpg' });
    project.write({ 'signature.asc': signature.value });
    const status = await gpg(`--status-fd 1 --verify ${project.path('signature.asc')} -`, {
      input: Buffer.from(digest, 'hex'),
    });
    expect(status).toContain(`VALIDSIG ${fingerprints.plain}`);

    await project.ok(['verify', SHOP, '--public-key', project.read('plain.pub').replaceAll('\n', '\\n')], options);
    await expectRefusal(project, `verify ${SHOP} --public-key locked.pub`, 'made with another key', { env });
    await expectRefusal(project, `verify ${SHOP} --public-key acme.pub`, 'it uses GPG, which an RSA key cannot check');
    expect(fs.readdirSync(options.env.TMPDIR).filter((name) => !name.startsWith('ocm-pipeline-code-'))).toEqual([]);
  });

  test("is made and checked with the user's keyring", async () => {
    const project = copyOf(shop);
    await project.ok(`sign ${SHOP} --algorithm GPG --key plain@acme.example`, { env });
    await project.ok(`verify ${SHOP} --public-key ${fingerprints.plain}`, { env });
    await expectRefusal(project, `verify ${SHOP} --public-key ${fingerprints.locked}`, 'made with another key', {
      env,
    });
    await expectRefusal(project, `sign ${SHOP} --algorithm GPG --key acme.example`, 'fits several keys', { env });
  });

  test("takes its key and passphrase from v2's configuration", async () => {
    const project = copyOf(shop);
    await expectRefusal(project, `sign ${SHOP} --key locked.asc --passphrase wrong`, 'Bad passphrase');
    const properties = { privateKeyPGPFile: 'locked.asc', publicKeyPGPFile: 'locked.pub', passphrase: PASSPHRASE };
    const handler = { type: 'GPGSigningConfiguration/v1alpha1', keyFingerprint: fingerprints.locked };
    project.write({
      '.ocmconfig': generic(
        credentials(consumer({ type: 'GPG/v1alpha1', signature: 'default' }, properties)),
        section('signing', { signer: handler, verifier: handler }),
      ),
    });
    await project.ok(`sign ${SHOP}`);
    expect((await project.ok(`verify ${SHOP}`)).stderr).toContain('holds');
  });

  test.each([
    ['over other bytes', 'plain', '--detach-sign', () => Buffer.from('other'), 'made for other content'],
    ['that is not detached', 'plain', '--sign', () => Buffer.from('other'), 'gpg does not accept it'],
    [
      'by a key that has expired',
      'old',
      '--faked-system-time 20200102T000000 --detach-sign',
      (bytes) => bytes,
      'its key has expired',
    ],
  ])('%s does not hold', async (_, name, flags, contentOf, words) => {
    const project = copyOf(shop);
    const { digest } = (await project.ok(`sign ${SHOP} --key acme.key`)).outputs;
    const value = await gpg(`--local-user ${fingerprints[name]} --armor ${flags}`, {
      input: contentOf(Buffer.from(digest, 'hex')),
    });
    editDescriptor(project, ARCHIVE, 'shop', ({ signatures }) => {
      signatures[0].signature = { algorithm: 'GPG', mediaType: 'application/vnd.ocm.signature.gpg', value };
    });
    await expectRefusal(project, `verify ${SHOP} --public-key ${name}.pub`, words);
  });

  test('does not hold once its key is revoked', async () => {
    const project = copyOf(shop);
    await project.ok(`sign ${SHOP} --key plain.asc`);
    const revocation = fs.readFileSync(`${env.GNUPGHOME}/openpgp-revocs.d/${fingerprints.plain}.rev`, 'utf8');
    project.write({ 'revoked.pub': project.read('plain.pub') + revocation.slice(revocation.indexOf('-----BEGIN')) });
    await expectRefusal(project, `verify ${SHOP} --public-key revoked.pub`, 'its key was revoked');
  });

  test('names the program if that is missing', async () => {
    await expectRefusal(copyOf(shop), `sign ${SHOP} --key plain.asc`, 'need the program gpg', {
      env: { PATH: temporaryFolder() },
    });
  });
});
