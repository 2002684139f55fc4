// RSA signatures in both directions, between us and the legacy OCM CLI. OpenSSL is a second judge.
import { beforeAll, expect, test } from '@jest/globals';
import { signingChain } from '../../support/certificates.js';
import { constructorOf } from '../../support/components.js';
import { describeWith, legacyCli, tool } from '../../support/outside.js';
import { Project, start, succeed } from '../../support/project.js';
import {
  ARCHIVE,
  SHOP,
  copyOf,
  expectRefusal,
  packedShop,
  shopComponents,
  signaturesOf,
} from '../../support/signing.js';
import { editDescriptor } from '../../support/tampering.js';

const NAME = '--signature acme.org';
const openssl = tool('openssl');

async function withChain(project) {
  const { root, intermediate, leaf } = await signingChain();
  return project.write({ 'root.pem': root.cert, 'chain.pem': leaf.cert + intermediate.cert, 'leaf.pem': leaf.cert });
}

describeWith([legacyCli], 'the legacy CLI', () => {
  const placeOf = (project) => ({ cwd: project.dir, env: project.env });
  const legacy = (project, line) => succeed(legacyCli.path, line.trim().split(/ +/), placeOf(project));
  const legacyVerdict = (project, flags) =>
    start(legacyCli.path, `verify cv ${SHOP} ${NAME} ${flags}`.split(' '), placeOf(project)).done;
  let ours, theirs;

  beforeAll(async () => {
    ours = await withChain(await packedShop());
    theirs = await withChain(new Project(constructorOf(...shopComponents())).withKeys());
    await legacy(theirs, `add cv --create --file ${ARCHIVE} component-constructor.yaml`);
  });

  test.each([
    ['', '--public-key acme.pub'],
    ['--hash SHA-512 --recursive', '--public-key acme.pub'],
    ['--normalisation jsonNormalisation/v1', '--public-key acme.pub'],
    ['--normalisation jsonNormalisation/v2', '--public-key acme.pub'],
    ['--certificate chain.pem', '--ca-cert root.pem'],
    ['--certificate chain.pem --algorithm RSASSA-PSS --hash SHA-512', '--ca-cert root.pem'],
  ])('verifies what we sign with "%s"', async (flags, trust) => {
    const project = copyOf(ours);
    await project.ok(`sign ${SHOP} --key acme.key ${NAME} ${flags}`.trim());
    expect(await legacyVerdict(project, trust)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('successfully verified'),
    });
    editDescriptor(project, ARCHIVE, 'shop', ({ component }) => (component.labels[0].value = 'tin'));
    expect((await legacyVerdict(project, trust)).code).toBe(1);
  });

  test.each([
    ['', '--public-key acme.pub'],
    ['--algorithm RSASSA-PSS', '--public-key acme.pub'],
    ['--hash SHA-512 --recursive', '--public-key acme.pub'],
    ['--normalization jsonNormalisation/v1', '--public-key acme.pub'],
    ['--normalization jsonNormalisation/v2 --recursive', '--public-key acme.pub'],
    ['--public-key chain.pem --ca-cert root.pem', '--ca-cert root.pem --issuer acme.org'],
    ['--public-key chain.pem --ca-cert root.pem --algorithm RSASSA-PSS', '--ca-cert root.pem'],
  ])('signs with "%s" what we verify', async (flags, trust) => {
    const project = copyOf(theirs);
    await legacy(project, `sign cv ${SHOP} --private-key acme.key ${NAME} ${flags}`);
    const [{ digest }] = await signaturesOf(project);
    expect((await project.ok(`verify ${SHOP} ${trust}`)).outputs.digest).toBe(digest.value);
    editDescriptor(project, ARCHIVE, 'base', ({ component }) => (component.provider = 'evil.org'));
    await expectRefusal(project, `verify ${SHOP} ${trust}`, 'acme.org/');
  });

  test('refuses a plain PSS signature, its own as well as ours', async () => {
    const [byUs, byThem] = [copyOf(ours), copyOf(theirs)];
    await byUs.ok(`sign ${SHOP} --key acme.key ${NAME} --algorithm RSASSA-PSS`);
    await legacy(byThem, `sign cv ${SHOP} --private-key acme.key ${NAME} --algorithm RSASSA-PSS`);
    for (const project of [byUs, byThem])
      expect((await legacyVerdict(project, '--public-key acme.pub')).stderr).toContain('invalid signature mediaType');
  });

  test('and we sign one version in turn, with its own keys and one configuration', async () => {
    const project = copyOf(theirs);
    await legacy(project, 'create rsakeypair legacy.priv legacy.pub');
    const keys = (ending, own) => ({ 'acme.org': { path: `legacy.${ending}` }, qa: { path: `acme.${own}` } });
    project.write({
      'ocm.yaml': {
        type: 'keys.config.ocm.software',
        privateKeys: keys('priv', 'key'),
        publicKeys: keys('pub', 'pub'),
      },
    });
    await project.ok(`sign ${SHOP} ${NAME} --config ocm.yaml`);
    await legacy(project, `--config ocm.yaml sign cv ${SHOP} --signature qa`);
    for (const name of ['acme.org', 'qa']) {
      await legacy(project, `--config ocm.yaml verify cv ${SHOP} --signature ${name}`);
      expect((await project.ok(`verify ${SHOP} --config ocm.yaml --signature ${name}`)).stderr).toContain(`"${name}"`);
    }
  });

  test('and we both verify references that have their digests in nestedDigests alone', async () => {
    const project = copyOf(ours);
    await project.ok(`sign ${SHOP} --key acme.key ${NAME}`);
    const [db] = await project.descriptors(`${ARCHIVE}//acme.org/db:1.0.0`);
    const [base] = await project.descriptors(`${ARCHIVE}//acme.org/base:1.0.0`);
    const entryOf = ({ component: { name, version, resources } }, { digest }) => ({
      name,
      version,
      digest,
      resourceDigests: resources.map((resource) => ({
        name: resource.name,
        version: resource.version,
        digest: resource.digest,
      })),
    });
    editDescriptor(project, ARCHIVE, 'shop', (shop) => {
      shop.nestedDigests = [
        entryOf(base, db.component.componentReferences[0]),
        entryOf(db, shop.component.componentReferences[0]),
      ];
      delete shop.component.componentReferences[0].digest;
    });
    editDescriptor(project, ARCHIVE, 'db', ({ component }) => {
      delete component.componentReferences[0].digest;
      delete component.resources[0].digest;
    });
    expect((await legacyVerdict(project, '--public-key acme.pub')).code).toBe(0);
    await project.ok(`verify ${SHOP} --public-key acme.pub`);
  });
});

describeWith([openssl], 'OpenSSL', () => {
  test.each([
    ['RSASSA-PKCS1-V1_5', 'SHA-256', ['-sha256']],
    ['RSASSA-PSS', 'SHA-512', ['-sha512', '-sigopt', 'rsa_padding_mode:pss']],
  ])('accepts our %s signature with %s', async (algorithm, hash, flags) => {
    const project = await packedShop();
    await project.ok('keygen made.key');
    await project.ok(`sign ${SHOP} --key made.key --algorithm ${algorithm} --hash ${hash}`);
    const [{ signature }] = await signaturesOf(project);
    project.write({ signature: Buffer.from(signature.value, 'hex') });
    const input = (await project.cli(`hash ${SHOP} --output normal-form`)).stdout.trimEnd();
    const args = ['dgst', ...flags, '-verify', 'made.pub', '-signature', 'signature'];
    expect(await succeed(openssl.path, args, { cwd: project.dir, input })).toBe('Verified OK\n');
  });
});
