import { X509Certificate } from 'node:crypto';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { chainObjection } from '../../src/signing/certificates.js';
import { hasName, parseName } from '../../src/signing/names.js';
import { certificate, daysFromNow, signingChain } from '../support/certificates.js';
import { consumer, credentials, generic, section } from '../support/configuration.js';
import { ARCHIVE, SHOP, copyOf, expectRefusal, quickShop, signaturesOf } from '../support/signing.js';
import { editDescriptor } from '../support/tampering.js';

const VERIFY = `verify ${SHOP}`;
const parsed = ({ cert }) => new X509Certificate(cert);
let root, intermediate, leaf, signed;

beforeAll(async () => {
  ({ root, intermediate, leaf } = await signingChain());
  const impostor = await certificate(root.subject, { ca: true, keys: 'intermediate' });
  signed = await quickShop();
  signed.write({
    'root.pem': root.cert,
    'impostor.pem': impostor.cert,
    'chain.pem': root.cert + leaf.cert + intermediate.cert,
  });
  await signed.ok(`sign ${SHOP} --key acme.key --certificate chain.pem --signature acme.org`);
});

describe('a signature with certificates', () => {
  test('holds the leaf and the intermediate in order, and no root', async () => {
    const [{ signature }] = await signaturesOf(signed);
    expect(Object.keys(signature).sort()).toEqual(['algorithm', 'mediaType', 'value']);
    expect(signature.mediaType).toBe('application/x-pem-file');
    const [head, tail] = signature.value.split('-----END SIGNATURE-----\n');
    expect(head).toMatch(/^-----BEGIN SIGNATURE-----\nSignature Algorithm: RSASSA-PKCS1-V1_5\n\n[\w+/=\n]+$/);
    expect(tail).toBe(leaf.cert + intermediate.cert);
  });

  test.each([
    '--ca-cert root.pem',
    '--ca-cert root.pem --issuer O=Acme,CN=acme.org --public-key acme.pub',
    '--public-key acme.pub',
  ])('holds with %s', async (flags) => {
    expect((await signed.ok(`${VERIFY} ${flags}`)).stderr).toContain(
      'signature "acme.org" of acme.org/shop:1.0.0 holds',
    );
  });

  test.each([
    ['--ca-cert impostor.pem', '"CN=Acme Releases" does not lead to a trusted root'],
    ['--issuer acme.org', 'does not lead to a trusted root'],
    ['--public-key acme.pub --issuer other.org', 'does not lead to a trusted root'],
    [
      '--ca-cert root.pem --issuer CN=acme.org,O=Other',
      '"CN=acme.org, O=Acme, C=DE", but "issuer" is "CN=acme.org, O=Other"',
    ],
    ['--ca-cert root.pem --public-key impostor.pem', 'does not lead to a trusted root'],
    ['--ca-cert root.pem --valid-at 2999-01-01', 'expired on'],
    ['--ca-cert acme.pub', '"ca-cert" holds no certificate'],
  ])('fails with %s', async (flags, words) => {
    await expectRefusal(signed, `${VERIFY} ${flags}`, words);
  });

  test("fails if the certificates are someone else's, or if its own root comes along", async () => {
    const project = copyOf(signed).withKeys('root');
    const own = await certificate('CN=acme.org', { ca: true, keys: 'root' });
    project.write({ 'own.pem': own.cert });
    await project.ok(`sign ${SHOP} --key root.key --certificate own.pem --signature acme.org`);
    await expectRefusal(project, `${VERIFY} --ca-cert root.pem`, 'does not lead to a trusted root');
    editDescriptor(project, ARCHIVE, 'shop', ({ signatures: [{ signature }] }) => {
      signature.value = signature.value.replace(own.cert, leaf.cert + intermediate.cert);
    });
    await expectRefusal(project, `${VERIFY} --ca-cert root.pem`, 'not made with the private half of the certificate');
  });

  test('holds behind one whose certificate has a key of an unknown kind', async () => {
    const project = copyOf(signed);
    const RSA_ENCRYPTION = '2a864886f70d010101';
    const der = Buffer.from(parsed(leaf).raw.toString('hex').replace(RSA_ENCRYPTION, '2a864886f70d01017f'), 'hex');
    editDescriptor(project, ARCHIVE, 'shop', ({ signatures }) => {
      const alien = { ...structuredClone(signatures[0]), name: 'alien' };
      alien.signature.value = alien.signature.value.replace(leaf.cert, String(new X509Certificate(der)));
      signatures.unshift(alien);
    });
    await project.ok(`${VERIFY} --ca-cert root.pem`);
    await expectRefusal(project, `${VERIFY} --ca-cert root.pem --signature alien`, 'no usable certificate');
  });

  test('is not checked with a configured certificate that is damaged', async () => {
    const stringdata = leaf.cert.replace(/\n.*\n/, '\n');
    const project = copyOf(signed).write({
      '.ocmconfig': section('keys', { publicKeys: { 'acme.org': { stringdata } } }),
    });
    expect((await expectRefusal(project, VERIFY, 'holds a damaged certificate')).error.code).toBe('INVALID_INPUT');
  });

  test('is not made with a certificate for another key, or one that has expired', async () => {
    const expired = await certificate('CN=old', { by: root, from: daysFromNow(-9), to: daysFromNow(-2) });
    const project = copyOf(signed).write({ 'expired.pem': expired.cert });
    await expectRefusal(
      project,
      `sign ${SHOP} --key acme.key --certificate root.pem`,
      'holds no certificate for "key"',
    );
    await expectRefusal(project, `sign ${SHOP} --key acme.key --certificate expired.pem`, '"CN=old" expired on');
  });

  test('is judged by the configured roots and issuers, or else by its name', async () => {
    const project = copyOf(signed);
    const configure = (issuers) =>
      project.write({ '.ocmconfig': section('keys', { rootCertificates: [{ path: 'root.pem' }], issuers }) });
    await configure({ 'acme.org': { organization: ['Acme'] } }).ok(VERIFY);
    await expectRefusal(configure({ 'acme.org': { country: ['FR'] } }), VERIFY, '"issuer" is "C=FR"');
    await configure({}).ok(`${VERIFY} --signature acme.org`);
    editDescriptor(project, ARCHIVE, 'shop', ({ signatures }) => (signatures[0].name = 'other.org'));
    await expectRefusal(project, `${VERIFY} --signature other.org`, '"issuer" is "CN=other.org"');
  });

  test("is made and checked with v2's configuration", async () => {
    const project = await quickShop();
    const keysOf = (properties) => credentials(consumer({ type: 'RSA/v1alpha1', signature: 'default' }, properties));
    const signer = { type: 'RSASigningConfiguration/v1alpha1', signatureEncodingPolicy: 'PEM' };
    project.write({
      'signer.yaml': generic(
        keysOf({ privateKeyPEMFile: 'acme.key', publicKeyPEM: leaf.cert + intermediate.cert }),
        section('signing', { signer }),
      ),
      'verifier.yaml': keysOf({ publicKeyPEM: root.cert }),
    });
    await project.ok(`sign ${SHOP} --config signer.yaml`);
    expect((await signaturesOf(project))[0].signature.value).toContain('Signature Algorithm: RSASSA-PSS');
    expect((await project.ok(`${VERIFY} --config verifier.yaml`)).stderr).toContain(
      'signed with the certificate "CN=acme.org',
    );
  });
});

describe('a chain', () => {
  const objectionTo = (signer, ...others) =>
    chainObjection(parsed(signer), others.map(parsed), { roots: [parsed(root)], at: new Date() });
  const authority = (options) => certificate('CN=Between', { by: root, ca: true, keys: 'intermediate', ...options });
  const [KEY_USAGE, NAME_CONSTRAINTS] = ['2.5.29.15', '2.5.29.30'];

  test.each([
    [{}, undefined],
    [{ usage: ['serverAuth'] }, 'is not meant for code signing'],
    [{ extensions: [[KEY_USAGE, true, '03020520']] }, 'is not meant for signing'],
    [{ hash: 'SHA-1' }, 'was issued with a broken hash'],
    [{ from: daysFromNow(1) }, 'is not valid before'],
    [{ extensions: [['1.2.3.4', true, '0500']] }, 'has the critical extension 1.2.3.4'],
    [{ extensions: [['1.2.3.4', false, '0500']] }, undefined],
  ])('with the leaf %j: %s', async (options, words) => {
    const objection = objectionTo(await certificate('CN=leaf', { by: root, ...options }));
    expect(objection).toEqual(words && expect.stringContaining(`"CN=leaf" ${words}`));
  });

  test.each([
    [{}, undefined],
    [{ ca: false }, 'is no authority'],
    [{ usage: ['serverAuth'] }, 'is not meant for code signing'],
    [{ from: daysFromNow(-9), to: daysFromNow(-2) }, 'expired on'],
    [{ extensions: [[NAME_CONSTRAINTS, true, '3009a00730058203612e62']] }, undefined],
    [{ extensions: [[NAME_CONSTRAINTS, true, '3008a0063004a4023000']] }, 'limits the subjects below it'],
  ])('through the authority %j: %s', async (options, words) => {
    const between = await authority(options);
    const objection = objectionTo(await certificate('CN=leaf', { by: between }), between);
    expect(objection).toEqual(words && expect.stringContaining(`"CN=Between" ${words}`));
  });

  test('is no longer than its authorities allow', async () => {
    const below = await authority({ by: intermediate, keys: 'acme' });
    const signer = await certificate('CN=leaf', { by: below });
    expect(objectionTo(signer, below, intermediate)).toContain('"CN=Acme Releases" may not have so many authorities');
  });

  test('is found past an expired twin, and not in a circle', async () => {
    const [old, current] = [await authority({ from: daysFromNow(-9), to: daysFromNow(-2) }), await authority()];
    const signer = await certificate('CN=leaf', { by: current });
    expect(objectionTo(signer, old, current)).toBeUndefined();
    const twins = await Promise.all(Array.from({ length: 14 }, () => authority({ by: current })));
    expect(objectionTo(signer, ...twins)).toContain('does not lead to a trusted root');
  });
});

test.each([
  ['acme.org', true],
  ['acme', false],
  ['O=Acme, Inc., CN=acme.org', true],
  ['o=Acme\\, Inc.+OU=b', true],
  ['/OU=a/OU=b', true],
  ['OU=c', false],
  ['C=DE', false],
])('the issuer %s fits: %s', async (name, fits) => {
  const subject = [{ CN: ['acme.org'] }, { O: ['Acme, Inc.'] }, { OU: ['a'] }, { OU: ['b'] }, { L: ['x\nC=DE'] }];
  expect(hasName(parsed(await certificate(subject)), parseName(name))).toBe(fits);
});

test.each(['XN=a', 'CN=', '='])('the issuer %s is a mistake', (name) => {
  expect(() => parseName(name)).toThrow('"issuer"');
});
