// `openssl ts` is the authority. The signer's certificate really expires between signing and verifying.
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, test } from '@jest/globals';
import { certificate } from '../../support/certificates.js';
import { authorityChain, service } from '../../support/key-services.js';
import { legacy, v2 } from '../../support/ocm-clis.js';
import { describeWith, legacyCli, tool, v2Cli } from '../../support/outside.js';
import { Project, succeed } from '../../support/project.js';
import { ARCHIVE, SHOP, copyOf, expectRefusal, packedShop, signaturesOf } from '../../support/signing.js';
import { editDescriptor } from '../../support/tampering.js';

const openssl = tool('openssl');
const LIFETIME_MS = 45_000;
const NAME = ['--signature', 'acme.org'];

/** `keyType` makes it an authority that OpenSSL has certified itself. */
async function startAuthority({ root, leaf }, keyType) {
  const settings =
    'serial=serial\nsigner_digest=sha256\ndefault_policy=1.2.3\ndigests=sha256,sha512\ness_cert_id_alg=sha256';
  const folder = new Project({
    'tsa.cnf': `[tsa]\ndefault_tsa=own\n[own]\n${settings}\n`,
    serial: '01\n',
    cert: leaf.cert,
    key: leaf.key,
    'root.pem': root.cert,
    'root.key': root.key,
  });
  const run = (line) => succeed(openssl.path, line.split(' '), { cwd: folder.dir, env: folder.env });
  if (keyType)
    await run(
      `req -x509 -config tsa.cnf -newkey ${keyType} -nodes -keyout key -out cert -subj /CN=Curve -CA root.pem -CAkey root.key -addext extendedKeyUsage=critical,timeStamping -addext keyUsage=nonRepudiation`,
    );
  const { url } = await service(async ({ body }) => {
    folder.write({ query: body });
    await run('ts -reply -config tsa.cnf -queryfile query -signer cert -inkey key -out reply');
    const reply = folder.bytes('reply');
    // The legacy CLI needs both headers.
    return [200, reply, { 'content-type': 'application/timestamp-reply', 'content-length': reply.length }];
  });
  return url;
}

describeWith([openssl, legacyCli], 'timestamps of OpenSSL, after the certificate has expired', () => {
  let url, ours, theirs, plain;
  const legacyVerdict = (project, roots) => legacy(project).attempt('verify', 'cv', ...NAME, '--ca-cert', roots, SHOP);

  beforeAll(async () => {
    const clock = await authorityChain();
    url = await startAuthority(clock);
    const shop = await packedShop();
    const root = await certificate('CN=Acme Root', { ca: true, keys: 'root' });
    const expiry = new Date(Date.now() + LIFETIME_MS);
    const leaf = await certificate('CN=acme.org', { by: root, usage: ['codeSigning'], to: expiry });
    shop.write({
      'root.pem': root.cert,
      'clock.pem': clock.root.cert,
      'both.pem': root.cert + clock.root.cert,
      'leaf.pem': leaf.cert,
    });
    [ours, theirs, plain] = [copyOf(shop), copyOf(shop), copyOf(shop)];
    const sign = `sign ${SHOP} ${NAME.join(' ')} --key acme.key --certificate leaf.pem`;
    await Promise.all([
      ours.ok(`${sign} --tsa-url ${url}`),
      plain.ok(sign),
      legacy(theirs).run(
        'sign',
        'cv',
        ...NAME,
        ...'--private-key acme.key --public-key leaf.pem --ca-cert both.pem --tsa-url'.split(' '),
        url,
        SHOP,
      ),
    ]);
    await sleep(expiry - Date.now() + 1000);
  });

  test('one that came too late is refused by both', async () => {
    await expectRefusal(plain, `verify ${SHOP} --ca-cert both.pem`, 'expired on');
    await plain.ok(`sign ${SHOP} --key acme.key --signature late --tsa-url ${url}`);
    editDescriptor(plain, ARCHIVE, 'shop', ({ signatures }) => (signatures[0].timestamp = signatures.pop().timestamp));
    await expectRefusal(plain, `verify ${SHOP} --ca-cert both.pem`, 'at the time of its timestamp');
    expect(await legacyVerdict(plain, 'both.pem')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('expired'),
    });
  });

  test.each(['ours', 'theirs'])(
    '%s holds for both, and for us not without its authority, nor on another digest',
    async (whose) => {
      const project = { ours, theirs }[whose];
      await project.ok(`verify ${SHOP} --ca-cert root.pem --tsa-ca-cert clock.pem`);
      expect(await legacyVerdict(project, 'both.pem')).toMatchObject({ code: 0 });

      await expectRefusal(project, `verify ${SHOP} --ca-cert root.pem`, 'authority of its timestamp is not trusted');

      const [{ timestamp }] = await signaturesOf(project);
      const other = copyOf(project);
      const db = `${ARCHIVE}//acme.org/db:1.0.0`;
      await other.ok(`sign ${db} --key acme.key`);
      editDescriptor(other, ARCHIVE, 'db', ({ signatures }) => Object.assign(signatures.at(-1), { timestamp }));
      await expectRefusal(
        other,
        `verify ${db} --signature default --public-key acme.pub --tsa-ca-cert clock.pem`,
        'for another digest',
      );
    },
  );
});

describeWith([openssl, v2Cli], 'an authority with an elliptic curve', () => {
  test('stamps a SHA-512 digest, and the v2 CLI still verifies the signature', async () => {
    const clock = await authorityChain();
    const url = await startAuthority(clock, 'ec -pkeyopt ec_paramgen_curve:P-384');
    const project = (await packedShop()).write({ 'clock.pem': clock.root.cert });
    await project.ok(`sign ${SHOP} --key acme.key --hash SHA-512 --for v2 --tsa-url ${url}`);
    expect((await project.ok(`verify ${SHOP} --public-key acme.pub --tsa-ca-cert clock.pem`)).stderr).toContain(
      'timestamped on',
    );
    expect(await v2(project).verify(SHOP)).toMatchObject({ code: 0 });
  });
});
