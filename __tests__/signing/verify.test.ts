import { beforeAll, describe, expect, test } from '@jest/globals';
import { signingChain } from '../support/certificates.js';
import { imageResource } from '../support/components.js';
import { image, sha256 } from '../support/images.js';
import { Project, keyPair } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';
import { ARCHIVE, InProcess, SHOP, copyOf, expectRefusal, packedShop } from '../support/signing.js';
import { damageBlob, editDescriptor } from '../support/tampering.js';

const VERIFY = `verify ${SHOP} --public-key acme.pub`;
let signed;
let digest;

beforeAll(async () => {
  signed = await packedShop();
  ({ digest } = (await signed.ok(`sign ${SHOP} --key acme.key`)).outputs);
});

function edited(name, change, Kind = InProcess) {
  const project = copyOf(signed, Kind);
  editDescriptor(project, ARCHIVE, name, change);
  return project;
}

function swapContent({ component: { resources } }, addBlob) {
  resources[0].access.localReference = addBlob('other content');
}

describe('verify fails', () => {
  test.each([
    ['a blob', 'the notes', 'resource "notes" of acme.org/shop:1.0.0'],
    ["a grandchild's blob", 'the licence', 'resource "licence" of acme.org/base:1.0.0'],
  ])('for %s that was changed', async (_, content, element) => {
    const project = copyOf(signed);
    damageBlob(project, ARCHIVE, content);
    expect((await expectRefusal(project, VERIFY, element)).error.code).toBe('DIGEST_MISMATCH');
  });

  test.each([
    ['an access that leads to other content', 'shop', swapContent, 'resource "notes"'],
    ['a changed signed label', 'shop', ({ component }) => (component.labels[0].value = 'tin'), 'label "tier"', Project],
    ['a label that is no longer signed', 'shop', ({ component }) => delete component.labels[0].signing, 'signed label'],
    [
      'an access set to none',
      'shop',
      ({ component }) => (component.resources[0].access = { type: 'none' }),
      'the descriptor was changed',
    ],
    [
      'other content without a digest',
      'shop',
      (descriptor, addBlob) => (swapContent(descriptor, addBlob), delete descriptor.component.resources[0].digest),
      'the descriptor was changed',
    ],
    [
      'a changed child',
      'db',
      ({ component }) => (component.provider = 'evil.org'),
      'reference "db" of acme.org/shop:1.0.0 does not fit acme.org/db:1.0.0',
      Project,
    ],
    ['a changed grandchild', 'base', ({ component }) => (component.resources = []), 'reference "base" of acme.org/db'],
    ['a damaged signature', 'shop', ({ signatures }) => (signatures[0].signature.value += 'x'), 'its value is damaged'],
    ['no signature', 'shop', (descriptor) => delete descriptor.signatures, 'acme.org/shop:1.0.0 is not signed'],
  ])('for %s', async (...[, name, change, words, Kind]) => {
    await expectRefusal(edited(name, change, Kind), VERIFY, words);
  });

  test('for a changed label whose digest was made to fit', async () => {
    const project = edited('shop', ({ component }) => (component.labels[0].value = 'tin'));
    const { outputs } = await project.ok(`hash ${SHOP}`);
    editDescriptor(project, ARCHIVE, 'shop', ({ signatures }) => (signatures[0].digest.value = outputs.digest));
    await expectRefusal(project, VERIFY, 'not made with the private half of this key');
  });

  test('for a wrong key, and for a name that no signature has', async () => {
    const project = copyOf(signed).withKeys('other');
    const words = 'signature "default" of acme.org/shop:1.0.0 does not hold';
    const { error } = await expectRefusal(project, `verify ${SHOP} --public-key other.pub`, words);
    expect(error.code).toBe('SIGNATURE_INVALID');
    await expectRefusal(project, `${VERIFY} --signature defautl`, 'Did you mean "default"?');
  });

  test('for a changed layer of an image, and for a tag that was moved', async () => {
    const registry = await TestRegistry.start();
    const layer = Buffer.from('a layer');
    const resource = imageResource('app', registry.seed('app:1', image({ layers: [layer] })), { version: '1.0.0' });
    const project = await packedShop({ fields: { resources: [resource] } });
    await project.ok(`sign ${SHOP} --key acme.key`);
    await project.ok(VERIFY);
    registry.blobs.set(sha256(layer), Buffer.from('A layer'));
    await expectRefusal(project, VERIFY, ['resource "app"', sha256(layer)]);

    const moved = registry.seed('app:1', image());
    editDescriptor(project, ARCHIVE, 'shop', ({ component }) => (component.resources[0].access.imageReference = moved));
    await expectRefusal(project, VERIFY, ['resource "app"', 'its manifest']);
  });

  test.each([
    ['', 'say whom to trust'],
    ['--certificate-identity me@acme.org', 'Give "certificate-oidc-issuer" too'],
    ['--public-key acme.pub --certificate-identity a --certificate-oidc-issuer b', 'different kinds of signature'],
  ])('before it starts with the options "%s"', async (flags, words) => {
    await expectRefusal(signed, `verify ${SHOP} ${flags}`.trim(), words, { code: 2 });
  });
});

describe('verify holds', () => {
  test('after a change to what is not signed', async () => {
    const project = edited('shop', ({ component }) => (component.labels[1].value = 'other text'));
    expect((await project.ok(VERIFY)).outputs.digest).toBe(digest);
  });

  test('behind a signature that cannot be read', async () => {
    const project = edited('shop', ({ signatures }) => {
      const { digest: own, signature } = structuredClone(signatures[0]);
      signatures.unshift({
        name: 'alien',
        signature,
        digest: { ...own, normalisationAlgorithm: 'xmlNormalisation/v9' },
      });
    });
    await project.ok(VERIFY);
    await expectRefusal(project, `${VERIFY} --signature alien`, '"xmlNormalisation/v9" is unknown');
  });

  test('with a warning, if another normalisation was claimed to slip in what that one leaves out', async () => {
    const project = edited('shop', ({ component, signatures }) => {
      component.labels[0].version = 'v2';
      signatures[0].digest.normalisationAlgorithm = 'jsonNormalisation/v4alpha1';
    });
    expect((await project.ok(VERIFY)).stderr).toMatch(
      /label "tier" of the component has a "version", which .* leaves unsigned/,
    );
  });
});

describe('references without digests, as beside nestedDigests', () => {
  const bare = () => edited('shop', ({ component }) => delete component.componentReferences[0].digest, Project);

  test('are covered by the signature all the same', async () => {
    const project = bare();
    expect((await project.ok(VERIFY)).outputs.digest).toBe(digest);
    await project.ok(`transfer ${SHOP} ./out.ctf --recursive --expect-digest ${digest}`);
    editDescriptor(project, ARCHIVE, 'db', ({ component }) => (component.provider = 'evil.org'));
    await expectRefusal(project, VERIFY, 'does not hold');
  });

  test('do not let a child be swapped after verify has passed', async () => {
    const project = bare();
    const swapped = copyOf(project);
    editDescriptor(swapped, ARCHIVE, 'db', ({ component }) => (component.provider = 'evil.org'));
    const steps = {
      check: { uses: 'verify', with: { from: SHOP, 'public-key': 'acme.pub' } },
      swap: { needs: 'check', run: 'cp -R "$OTHER/." shop.ctf', env: { OTHER: swapped.path(ARCHIVE) } },
      ship: {
        needs: 'swap',
        uses: 'transfer',
        with: { from: '${{ steps.check.outputs.ref }}', to: './out.ctf', recursive: true },
      },
    };
    await expectRefusal(project.write({ 'ocm-pipeline.yaml': { steps } }), 'run', 'has changed since step "check"');
    expect(project.exists('out.ctf')).toBe(false);
  });
});

test('an empty key does not switch optional verifying off', async () => {
  const project = copyOf(signed);
  for (const option of ['--public-key', '--ca-cert'])
    await expectRefusal(project, ['download', SHOP, '--to', 'out/', option, ''], 'must not be empty', { code: 2 });
});

test('a step that checks content as it moves refuses a resource whose digest was taken out', async () => {
  const project = edited('shop', ({ component }) => delete component.resources[0].digest);
  await project.ok(VERIFY);
  await expectRefusal(project, `download ${SHOP} --to out/ --public-key acme.pub`, [
    'resource "notes"',
    'lacks its digest',
  ]);
});

test('of several public keys only the first is used, and that is said', async () => {
  const [own, other] = [keyPair(), keyPair('other')];
  const { leaf, intermediate } = await signingChain();
  const verify = (...parts) =>
    copyOf(signed)
      .write({ 'acme.pub': parts.join('') })
      .run(VERIFY);
  const notice = '"public-key" holds several keys, but only the first is used';
  const said = expect.stringContaining(notice);
  expect(await verify(own.publicKey, other.publicKey)).toMatchObject({ code: 0, stderr: said });
  expect((await verify(other.publicKey, own.publicKey)).error).toMatchObject({
    code: 'SIGNATURE_INVALID',
    message: said,
  });
  const oneSigner = await verify(own.publicKey, own.privateKey, leaf.cert, intermediate.cert);
  expect(oneSigner).toMatchObject({ code: 0, stderr: expect.not.stringContaining(notice) });
});
