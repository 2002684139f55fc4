import { constants, createHash, createPrivateKey, generateKeyPairSync, verify } from 'node:crypto';
import fs from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { component, constructorOf, imageResource, referenceTo } from '../support/components.js';
import { consumer, credentials, generic, section } from '../support/configuration.js';
import { image } from '../support/images.js';
import { Project, keyPair } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';
import {
  ARCHIVE,
  InProcess,
  SHOP,
  copyOf,
  expectRefusal,
  packedShop,
  quickShop,
  shopComponents,
  signaturesOf,
} from '../support/signing.js';
import { damageBlob, editDescriptor } from '../support/tampering.js';
import { IS_WINDOWS, testOnUnix } from '../support/systems.js';

const SIGN = `sign ${SHOP} --key acme.key`;
const VERIFY = `verify ${SHOP} --public-key acme.pub`;

describe('a signature', () => {
  test.each([
    ['', 'RSASSA-PKCS1-V1_5', 'rsa', 'sha256', constants.RSA_PKCS1_PADDING],
    ['--algorithm RSASSA-PSS', 'RSASSA-PSS', 'rsa.pss', 'sha256', constants.RSA_PKCS1_PSS_PADDING],
    ['--hash SHA-512', 'RSASSA-PKCS1-V1_5', 'rsa', 'sha512', constants.RSA_PKCS1_PADDING],
  ])('made with "%s" is RSA over the normal form', async (flags, algorithm, ending, hash, padding) => {
    const project = await packedShop();
    const { outputs } = await project.ok(`${SIGN} ${flags}`.trim());
    const [{ name, digest, signature }] = await signaturesOf(project);
    const hashAlgorithm = hash.replace('sha', 'SHA-');
    const form = (
      await copyOf(project, InProcess).ok(`hash ${SHOP} --hash ${hashAlgorithm} --output normal-form`)
    ).stdout.trimEnd();

    expect([name, signature.algorithm, signature.mediaType]).toEqual([
      'default',
      algorithm,
      `application/vnd.ocm.signature.${ending}`,
    ]);
    const value = createHash(hash).update(form).digest('hex');
    expect(digest).toEqual({ hashAlgorithm, normalisationAlgorithm: 'jsonNormalisation/v3', value });
    expect(verify(hash, form, { key: keyPair().publicKey, padding }, Buffer.from(signature.value, 'hex'))).toBe(true);
    expect([outputs.digest, (await project.ok(VERIFY)).outputs.digest]).toEqual([value, value]);
  });

  test('is put on every referenced version only with --recursive', async () => {
    const project = await quickShop();
    const verifyBase = `verify ${ARCHIVE}//acme.org/base:1.0.0 --public-key acme.pub`;
    await project.ok(SIGN);
    await expectRefusal(project, verifyBase, 'is not signed');
    await project.ok(`${SIGN} --recursive --hash SHA-512 --normalisation jsonNormalisation/v2`);
    await Promise.all([project.ok(verifyBase), project.ok(VERIFY)]);
  });

  test('keeps those of other names valid, whatever its algorithms, and replaces its namesake with a warning', async () => {
    const project = (await quickShop()).withKeys('other');
    await project.ok(SIGN);
    await project.ok(`sign ${SHOP} --key other.key --signature qa --hash SHA-512`);
    await Promise.all([project.ok(VERIFY), project.ok(`verify ${SHOP} --public-key other.pub`)]);
    await expectRefusal(project, `${VERIFY} --signature qa`, 'signature "qa"');
    expect((await project.ok(`${SIGN} --signature qa`)).stderr).toContain(
      'signature "qa" of acme.org/shop:1.0.0 is replaced',
    );
  });

  test.each([
    ['label "a" of the component has a "version"', { labels: [{ name: 'a', value: 1, version: 'v1', signing: true }] }],
    ['label "a" of the component holds a null', { labels: [{ name: 'a', value: { b: null }, signing: true }] }],
    [
      'label "a" of reference "db" has a "merge"',
      {
        componentReferences: [
          referenceTo('db', { labels: [{ name: 'a', value: 1, merge: { algorithm: 'default' } }] }),
        ],
      },
    ],
  ])('is refused if %s, unless the normalisation is chosen', async (words, fields) => {
    const project = await packedShop({ fields });
    await expectRefusal(project, SIGN, ['the two OCM CLIs would compute different digests', words]);
    await copyOf(project, InProcess).ok(`${SIGN} --normalisation jsonNormalisation/v3`);
  });

  test('is refused for a damaged blob, and for a version swapped further down', async () => {
    const [damaged, swapped] = [await quickShop(), await quickShop()];
    damageBlob(damaged, ARCHIVE, 'the notes');
    await expectRefusal(damaged, SIGN, 'resource "notes"');
    editDescriptor(swapped, ARCHIVE, 'base', ({ component }) => (component.provider = 'evil.org'));
    await expectRefusal(swapped, `${SIGN} --hash SHA-512`, 'reference "base" of acme.org/db:1.0.0 does not fit');
    expect(await signaturesOf(swapped)).toEqual([]);
  });
});

describe('with SHA-512, an image that lacks its digest', () => {
  const app = image();
  const packed = async () => {
    const registry = await TestRegistry.start();
    const resources = [imageResource('app', registry.seed('app:1', app), { skipDigestGeneration: true })];
    const project = new Project(
      constructorOf(
        component('shop', { componentReferences: [referenceTo('base')] }),
        component('base', { resources }),
      ),
    ).withKeys();
    await project.ok(`pack --to ${ARCHIVE}`);
    return project;
  };

  test('gets the one that its registry knows', async () => {
    const project = await packed();
    await project.ok(`${SIGN} --hash SHA-512 --recursive`);
    const [base] = await project.descriptors(`${ARCHIVE}//acme.org/base:1.0.0`);
    expect(base.component.resources[0].digest).toMatchObject({ hashAlgorithm: 'SHA-256', value: app.digest.slice(7) });
    await project.ok(VERIFY);
  });

  test('is verified too if the signer took SHA-512 for it', async () => {
    const project = await packed();
    const setDigest = (digest) =>
      editDescriptor(project, ARCHIVE, 'base', ({ component }) => (component.resources[0].digest = digest));
    const value = createHash('sha512').update(app.bytes).digest('hex');
    setDigest({ hashAlgorithm: 'SHA-512', normalisationAlgorithm: 'ociArtifactDigest/v1', value });
    await project.ok(`${SIGN} --hash SHA-512`);
    setDigest(undefined);
    await project.ok(VERIFY);
  });
});

describe('a pipeline', () => {
  const pipelineWith = (options) =>
    new Project({
      ...constructorOf(...shopComponents()),
      'ocm-pipeline.yaml': {
        steps: {
          build: { uses: 'pack', with: { file: 'component-constructor.yaml' } },
          sign: {
            uses: 'sign',
            with: { from: '${{ steps.build.outputs.ref }}', key: '${{ secrets.KEY }}', ...options },
          },
          check: { uses: 'verify', with: { from: '${{ steps.sign.outputs.ref }}', 'public-key': 'acme.pub' } },
        },
      },
    }).withKeys();
  const env = () => ({ env: { KEY: keyPair().privateKey } });

  test.each([
    {},
    { normalisation: 'jsonNormalisation/v1', recursive: true },
    { normalisation: 'jsonNormalisation/v2', algorithm: 'RSASSA-PSS' },
    { normalisation: 'jsonNormalisation/v4alpha1', hash: 'SHA-512', recursive: true },
  ])('that signs with %j is cached the second time, and stores no key', async (options) => {
    const project = pipelineWith(options);
    const first = await project.ok('run', env());
    const second = await project.ok('run', env());
    expect(second.statuses).toEqual({ build: 'cached', sign: 'cached', check: 'done' });
    expect(second.steps.sign.outputs).toEqual(first.steps.sign.outputs);
    const stored = project.files('.ocm-pipeline').map((name) => project.read(`.ocm-pipeline/${name}`));
    expect([...stored, first.stdout, first.stderr].join()).not.toContain(keyPair().privateKey.split('\n')[5]);
  });

  test('signs again with another key', async () => {
    const project = pipelineWith({});
    await project.ok('run', env());
    const { statuses } = await project.run('run', { env: { KEY: keyPair('other').privateKey } });
    expect(statuses).toEqual({ build: 'cached', sign: 'done', check: 'failed' });
  });

  test('that names no key is invalid', async () => {
    await expectRefusal(pipelineWith({ key: undefined }), 'validate', ['ocm-pipeline.yaml:', '"key" is missing'], {
      code: 2,
    });
  });
});

describe('signers at once lose nothing', () => {
  const names = ['a', 'b', 'c'];
  const namesIn = async (project, from) => (await signaturesOf(project, from)).map(({ name }) => name).sort();

  test.each(['./shop.ctf', './shop.tgz'])('in %s, each with a state folder of its own', async (archive) => {
    const project = await packedShop();
    if (archive !== ARCHIVE) await project.ok(`transfer ${ARCHIVE} ${archive}`);
    const from = `${archive}//acme.org/shop:1.0.0`;
    await Promise.all(
      names.map((name) => project.ok(`sign ${from} --key acme.key --signature ${name} --state-dir ${name}`)),
    );
    expect(await namesIn(project, from)).toEqual(names);
  });

  test('in a registry, if one from another machine comes between reading and writing', async () => {
    const [project, registry] = [await packedShop(), await TestRegistry.start()];
    const from = `${registry.url}/team//acme.org/shop:1.0.0`;
    await project.ok(`transfer ${ARCHIVE} ${registry.url}/team`);
    const notes = `sha256:${createHash('sha256').update('the notes').digest('hex')}`;
    let other;
    registry.intercept = async ({ method, reference }, proceed) => {
      if (method === 'GET' && reference === notes && !other)
        await (other = project.ok(`sign ${from} --key acme.key --signature b --state-dir elsewhere`));
      return proceed();
    };
    await project.ok(`sign ${from} --key acme.key --signature a`);
    expect(await namesIn(project, from)).toEqual(['a', 'b']);
  });
});

describe('a key', () => {
  const exported = (options) => createPrivateKey(keyPair().privateKey).export({ format: 'pem', ...options });

  test.each([
    ['with escaped newlines', (pem) => pem.replaceAll('\n', '\\n')],
    ['as JSON text, from Windows', (pem) => JSON.stringify(pem.replaceAll('\n', '\r\n'))],
    ['on one line', (pem) => pem.replaceAll('\n', ' ')],
    ['in base64', btoa],
  ])('may be pasted %s', async (_, mangle) => {
    const project = await packedShop();
    await project.ok(['sign', SHOP, '--key', mangle(exported({ type: 'pkcs1' }))]);
    await copyOf(project, InProcess).ok(['verify', SHOP, '--public-key', mangle(keyPair().publicKey)]);
  });

  test('may lie at a path that looks like base64, and is named if it is binary', async () => {
    const folder = 'build_agent/'.repeat(10);
    const project = (await quickShop()).write({
      [`${folder}acme.key`]: keyPair().privateKey,
      'acme.der': exported({ type: 'pkcs8', format: 'der' }),
    });
    await project.ok(`sign ${SHOP} --key ${folder}acme.key`);
    await project.ok(VERIFY);
    await expectRefusal(project, `sign ${SHOP} --key acme.der`, ['acme.der is not text', 'convert it to PEM']);
  });

  test.each(['pkcs1', 'pkcs8'])('in %s may have a passphrase', async (type) => {
    const project = await quickShop();
    project.write({ 'acme.key': exported({ type, cipher: 'aes-256-cbc', passphrase: 'open sesame' }) });
    await expectRefusal(project, SIGN, 'is protected by a passphrase');
    await expectRefusal(project, `${SIGN} --passphrase wrong`, '"passphrase" does not open "key"');
    await project.ok([...SIGN.split(' '), '--passphrase', 'open sesame']);
  });

  const generated = (type, options) =>
    generateKeyPairSync(type, options).privateKey.export({ type: 'pkcs8', format: 'pem' });
  test.each([
    ['is a public key', () => keyPair().publicKey],
    ['holds no whole PEM block', () => keyPair().privateKey.slice(0, 900)],
    ['is not PEM text', () => keyPair().privateKey.split('\n').slice(1, -2).join('')],
    ['is of type ec', () => generated('ec', { namedCurve: 'P-256' })],
    ['has 1024 bits', () => generated('rsa', { modulusLength: 1024 })],
  ])('that %s is refused, and not repeated', async (words, make) => {
    const key = make();
    const { stdout, stderr } = await expectRefusal(await quickShop(), ['sign', SHOP, '--key', key], words);
    expect(stdout + stderr).not.toContain(key.slice(40, 70));
  });

  test('comes from the legacy configuration, by the name of the signature', async () => {
    const project = (await quickShop()).withKeys('other');
    const keys = {
      privateKeys: { 'acme.org': { path: 'acme.key' } },
      publicKeys: { 'acme.org': { data: btoa(keyPair().publicKey) } },
    };
    project.write({ '.ocmconfig': section('keys', keys) });
    await expectRefusal(copyOf(project, Project), `sign ${SHOP}`, 'has keys for acme.org, but not for default', {
      code: 2,
    });
    await project.ok(SIGN);
    await expectRefusal(project, `verify ${SHOP}`, 'the configuration names no signer for it');
    await project.ok(`sign ${SHOP} --signature acme.org`);
    await project.ok(`verify ${SHOP}`);
    await expectRefusal(project, `verify ${SHOP} --public-key other.pub`, 'does not hold');
  });

  test("comes from v2's configuration, with its algorithm", async () => {
    const project = await quickShop();
    const identity = { type: 'RSA/v1alpha1', algorithm: 'RSASSA-PSS', signature: 'default' };
    const properties = { private_key_pem_file: 'acme.key', publicKeyPEM: keyPair().publicKey };
    project.write({ '.ocmconfig': generic(credentials(consumer(identity, properties))) });
    await project.ok(`sign ${SHOP}`);
    expect((await signaturesOf(project))[0].signature.algorithm).toBe('RSASSA-PSS');
    await project.ok(`verify ${SHOP}`);
  });
});

describe('keygen', () => {
  test('makes a pair that signs, keeps it, and restores a lost public key', async () => {
    const project = await packedShop();
    const { outputs } = await project.ok('keygen keys/new.key');
    expect(outputs).toEqual({ key: project.path('keys/new.key'), 'public-key': project.path('keys/new.pub') });
    if (!IS_WINDOWS) expect(fs.statSync(outputs.key).mode & 0o777).toBe(0o600);
    const pair = [project.read('keys/new.key'), project.read('keys/new.pub')];
    await project.ok(`sign ${SHOP} --key keys/new.key`);
    project.remove('keys/new.pub');
    await project.ok('keygen keys/new.key');
    expect(project.files('keys').map((name) => project.read(`keys/${name}`))).toEqual(pair);
    await project.ok(`verify ${SHOP} --public-key keys/new.pub`);
  });

  test('never replaces a file', async () => {
    const project = new Project().withKeys().withKeys('other');
    await expectRefusal(project, 'keygen acme.key --public-key other.pub', 'does not belong to acme.key');
    await expectRefusal(project, 'keygen lost.key --public-key other.pub', 'exists without its private key');
    expect([project.read('other.pub'), project.exists('lost.key')]).toEqual([keyPair('other').publicKey, false]);
  });
});

test('hash gives one digest for a stored version, its descriptor file and its signature', async () => {
  const project = await packedShop();
  const [descriptor] = await project.descriptors(SHOP);
  project.write({ 'descriptor.yaml': descriptor });
  const { digest } = (await project.ok(SIGN)).outputs;
  for (const from of [SHOP, 'descriptor.yaml']) expect((await project.cli(['hash', from])).stdout).toBe(`${digest}\n`);
});

testOnUnix('a GPG key without a temporary folder for its keyring names TMPDIR', async () => {
  const key = '-----BEGIN PGP PRIVATE KEY BLOCK-----\n\nAAAA\n-----END PGP PRIVATE KEY BLOCK-----\n';
  const project = new Project({ 'acme.key': key, ...constructorOf(component('app')) });
  await project.ok('pack --to app.ctf');
  const { error } = await project.run('sign app.ctf --key acme.key', { env: { TMPDIR: project.path('acme.key') } });
  expect(error.message).toContain(`none can be made in ${project.path('acme.key')} (ENOTDIR). Point TMPDIR at`);
});
