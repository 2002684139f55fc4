import { beforeAll, expect, test } from '@jest/globals';
import { Integer } from 'asn1js';
import { certificate, daysFromNow } from '../support/certificates.js';
import { authorityChain, imprintOf, service, timestampAuthority, timestampToken } from '../support/key-services.js';
import { keyPair } from '../support/project.js';
import { ARCHIVE, SHOP, copyOf, expectRefusal, quickShop, signaturesOf } from '../support/signing.js';
import { editDescriptor } from '../support/tampering.js';

const OTHER_DIGEST = 'ab'.repeat(32);
const TRUST = '--ca-cert root.pem --tsa-ca-cert clock.pem';
let clock, stranger, authority, unsigned, expired;

beforeAll(async () => {
  [clock, stranger] = [await authorityChain(), await authorityChain('Stranger')];
  authority = await timestampAuthority(clock.leaf);
  const from = daysFromNow(-50);
  const root = await certificate('CN=Acme Root', { ca: true, keys: 'root', from });
  const [valid, old] = [daysFromNow(1), daysFromNow(-10)].map((to) =>
    certificate('CN=acme.org', { by: root, from, to }),
  );
  unsigned = (await quickShop()).write({
    'root.pem': root.cert,
    'clock.pem': clock.root.cert,
    'both.pem': root.cert + clock.root.cert,
    'leaf.pem': (await valid).cert,
  });
  expired = copyOf(unsigned);
  await expired.ok(`sign ${SHOP} --key acme.key --certificate leaf.pem`);
  const { cert } = await old;
  editDescriptor(expired, ARCHIVE, 'shop', ({ signatures: [{ signature }] }) => {
    signature.value = signature.value.replace(/-----BEGIN CERTIFICATE.*/s, cert);
  });
});

/** The release whose certificate expired ten days ago, with a timestamp that is 20 days old. */
function stamped({ leaf = clock.leaf, days = -20, digest, signedBy, edit = (bytes) => bytes } = {}) {
  const project = copyOf(expired);
  editDescriptor(project, ARCHIVE, 'shop', ({ signatures: [signature] }) => {
    const info = { messageImprint: imprintOf(digest ?? signature.digest.value), genTime: daysFromNow(days) };
    const base64 = edit(Buffer.from(timestampToken(leaf, info, signedBy).toBER())).toString('base64');
    const value = `-----BEGIN TIMESTAMP INFO-----\n${base64}\n-----END TIMESTAMP INFO-----\n`;
    signature.timestamp = { value, time: daysFromNow(-20).toISOString() };
  });
  return project;
}

test('a timestamp keeps a signature valid after its certificate has expired', async () => {
  await expectRefusal(expired, `verify ${SHOP} ${TRUST}`, 'expired on');
  const project = stamped();
  expect((await project.ok(`verify ${SHOP} ${TRUST}`)).stderr).toContain('timestamped on');
  await project.ok(`verify ${SHOP} --ca-cert both.pem`);
  await project.ok(`verify ${SHOP} --ca-cert root.pem`, { env: { SSL_CERT_FILE: project.path('clock.pem') } });
  await expectRefusal(project, `verify ${SHOP} --ca-cert root.pem`, ['not trusted', '"tsa-ca-cert"']);
  await expectRefusal(project, `verify ${SHOP} --ca-cert both.pem --tsa-ca-cert root.pem`, 'not trusted');
  await expectRefusal(project, `verify ${SHOP} --ca-cert both.pem --tsa-ca-cert acme.pub`, 'holds no certificate');
});

test("an authority's own certificate counts as it was at that time", async () => {
  const { leaf } = await authorityChain('Clock', { to: daysFromNow(-15) });
  await stamped({ leaf }).ok(`verify ${SHOP} ${TRUST}`);
  await expectRefusal(stamped({ leaf, days: -12 }), `verify ${SHOP} ${TRUST}`, '"CN=Clock", which expired');
});

const withOtherPolicy = (bytes) => Buffer.from(bytes.toString('hex').replace('06022a03', '06022a04'), 'hex');

test.each([
  ['is for another digest', () => ({ digest: OTHER_DIGEST })],
  ['not trusted', () => ({ leaf: stranger.leaf })],
  ['at the time of its timestamp', () => ({ days: -5 })],
  ['is not valid before', () => ({ days: -60 })],
  ['was changed', () => ({ signedBy: keyPair('acme').privateKey })],
  ['was changed', () => ({ edit: withOtherPolicy })],
  ['is damaged', () => ({ edit: (bytes) => bytes.subarray(0, 200) })],
  ['is not meant for timestamps', () => authorityChain('Clock', { extensions: [] })],
])('verify refuses a timestamp: %s', async (words, flaw) => {
  await expectRefusal(stamped(await flaw()), `verify ${SHOP} ${TRUST}`, words);
});

test('an unknown authority does no harm where nothing depends on its time', async () => {
  const project = stamped({ leaf: stranger.leaf });
  expect((await project.ok(`verify ${SHOP} --public-key acme.pub`)).stderr).toContain('is not relied on');
  await project.ok(`verify ${SHOP} --ca-cert root.pem --valid-at ${daysFromNow(-20).toISOString()}`);
  await expectRefusal(project, `verify ${SHOP} --public-key acme.pub --tsa-ca-cert clock.pem`, 'not trusted');
  await expectRefusal(stamped({ digest: OTHER_DIGEST }), `verify ${SHOP} --public-key acme.pub`, 'another digest');
});

test('sign adds a timestamp to its own signature, keeps the older one, and takes that of a new authority', async () => {
  const project = copyOf(unsigned);
  const sign = async (flags) => {
    await project.ok(`sign ${SHOP} --key acme.key --certificate leaf.pem${flags}`);
    return (await signaturesOf(project))[0];
  };
  const plain = await sign('');
  const first = await sign(` --tsa-url ${authority.url}`);
  expect(first).toEqual({ ...plain, timestamp: { value: expect.any(String), time: expect.stringMatching(/:\d\dZ$/) } });
  await project.ok(`verify ${SHOP} ${TRUST}`);
  expect(await sign(` --tsa-url ${authority.url}/again`)).toEqual(first);
  expect(await sign('')).toEqual(first);
  await sign(` --tsa-url ${(await timestampAuthority(stranger.leaf)).url}`);
  await expectRefusal(project, `verify ${SHOP} ${TRUST}`, 'CN=Stranger');
});

test.each([
  ['is for another digest', () => timestampAuthority(clock.leaf, { messageImprint: imprintOf(OTHER_DIGEST) })],
  ['answers another request', () => timestampAuthority(clock.leaf, { nonce: new Integer({ value: 7 }) })],
  ['declined, with status 2', () => service(() => [200, Buffer.from('30053003020102', 'hex')])],
  ['no RFC 3161 response', () => service(() => [200, '<html>Welcome</html>'])],
  ['answered 404', () => service(() => [404])],
])('sign stores nothing if the authority fails: %s', async (words, start) => {
  const [project, { url, host }] = [copyOf(unsigned), await start()];
  await expectRefusal(project, `sign ${SHOP} --key acme.key --tsa-url ${url}`, [host, words]);
  expect(await signaturesOf(project)).toEqual([]);
});
