import { bundleToJSON } from '@sigstore/bundle';
import { DSSEBundleBuilder, FulcioSigner, RekorWitness } from '@sigstore/sign';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { consumer, credentials, generic, section } from '../support/configuration.js';
import { Project } from '../support/project.js';
import {
  ARCHIVE,
  InProcess,
  SHOP,
  copyOf,
  expectRefusal,
  packedShop,
  quickShop,
  signaturesOf,
} from '../support/signing.js';
import { ISSUER, WORKFLOW, startSigstore, tokenFor } from '../support/sigstore.js';
import { editDescriptor } from '../support/tampering.js';

let sigstore, signed, signing;
const sign = ({ url } = sigstore) => `sign ${SHOP} --keyless --fulcio-url ${url} --rekor-url ${url}`;
const verify = (options = {}) => {
  const all = {
    'certificate-identity': WORKFLOW,
    'certificate-oidc-issuer': ISSUER,
    'trusted-root': 'root.json',
    ...options,
  };
  return ['verify', SHOP, ...Object.entries(all).flatMap(([name, value]) => (value ? [`--${name}`, value] : []))];
};

beforeAll(async () => {
  sigstore = await startSigstore();
  const other = await startSigstore();
  const real = await packedShop();
  real.write({
    'root.json': sigstore.trustedRoot,
    'other.json': other.trustedRoot,
    'both.jsonl': `${other.trustedRoot}\n${sigstore.trustedRoot}\n`,
  });
  signing = await real.ok(sign(), { env: sigstore.workflowEnv });
  signed = copyOf(real, InProcess);
});

describe("a keyless signature with the workflow's token", () => {
  test("is a bundle in v2's format, and leaves no token behind", async () => {
    const [{ signature }] = await signaturesOf(signed);
    const mediaType = 'application/vnd.dev.sigstore.bundle.v0.3+json';
    expect(signature).toMatchObject({ algorithm: 'Sigstore/v1alpha1', mediaType });
    expect(JSON.parse(atob(signature.value))).toMatchObject({
      mediaType,
      messageSignature: { messageDigest: { algorithm: 'SHA2_256' } },
      verificationMaterial: { certificate: { rawBytes: expect.any(String) }, tlogEntries: [{ inclusionProof: {} }] },
    });
    const everything = [...signed.files().map((name) => signed.read(name)), signing.stdout, signing.stderr].join();
    for (const token of [...sigstore.tokens, sigstore.workflowEnv.ACTIONS_ID_TOKEN_REQUEST_TOKEN])
      expect(everything).not.toContain(token);
  });

  test('is cached for the same signer with a new token, and made again for another', async () => {
    const project = copyOf(signed);
    await project.ok(sign(), { env: sigstore.workflowEnv });
    expect((await project.ok(sign(), { env: sigstore.workflowEnv })).statuses.sign).toBe('cached');
    await project.ok(sign(), { env: { SIGSTORE_ID_TOKEN: tokenFor('https://other.example') } });
    await expectRefusal(project, verify(), 'it was made by "https://other.example"');
  });

  test.each([
    {},
    { 'trusted-root': 'both.jsonl' },
    { 'certificate-identity': '', 'certificate-identity-regexp': '^https://github\\.example/acme/' },
  ])('holds offline with %j', async (options) => {
    const asked = [];
    const answer = sigstore.handlers.get.bind(sigstore.handlers);
    sigstore.handlers.get = (path) => (asked.push(path), answer(path));
    expect((await signed.ok(verify(options))).stderr).toContain(`signed by ${WORKFLOW}`);
    expect(asked).toEqual([]);
  });

  test('holds with the trusted root from TUF, but not with a forged one', async () => {
    const project = copyOf(signed, Project).write({ 'tuf.json': sigstore.tufRoot });
    const env = { TUF_MIRROR: `${sigstore.url}/tuf`, TUF_ROOT_JSON: 'tuf.json' };
    await project.ok(verify({ 'trusted-root': '' }), { env });
    sigstore.handlers.set('/tuf/targets/trusted_root.json', () => ({
      statusCode: 200,
      response: project.read('other.json'),
    }));
    await expectRefusal(project, verify({ 'trusted-root': '' }), 'trusted root cannot be had', { env });
  });

  test.each([
    [{ 'certificate-identity': WORKFLOW.slice(0, -2) }, `it was made by "${WORKFLOW}"`],
    [{ 'certificate-identity': '.*' }, `it was made by "${WORKFLOW}"`],
    [{ 'certificate-oidc-issuer': 'https://other.example' }, `vouched for by "${ISSUER}"`],
    [{ 'trusted-root': 'other.json' }, 'Sigstore does not vouch for it'],
    [{ 'trusted-root': 'acme.pub' }, "is not Sigstore's trusted_root.json"],
  ])('fails with %j', async (options, words) => {
    await expectRefusal(signed, verify(options), words);
  });

  test('does not hold for another descriptor, nor does an attestation by the same signer', async () => {
    const project = copyOf(signed);
    editDescriptor(project, ARCHIVE, 'shop', ({ component }) => (component.labels[0].value = 'tin'));
    const { digest } = (await project.ok(`hash ${SHOP}`)).outputs;
    editDescriptor(project, ARCHIVE, 'shop', ({ signatures }) => (signatures[0].digest.value = digest));
    await expectRefusal(project, verify(), 'signature verification failed');

    const attestation = await new DSSEBundleBuilder({
      signer: new FulcioSigner({
        fulcioBaseURL: sigstore.url,
        identityProvider: { getToken: async () => tokenFor(WORKFLOW) },
      }),
      witnesses: [new RekorWitness({ rekorBaseURL: sigstore.url })],
    }).create({ data: Buffer.from('{}'), type: 'application/vnd.in-toto+json' });
    editDescriptor(
      project,
      ARCHIVE,
      'shop',
      ({ signatures }) =>
        (signatures[0].signature.value = Buffer.from(JSON.stringify(bundleToJSON(attestation))).toString('base64')),
    );
    await expectRefusal(project, verify(), 'it is an attestation');
  });
});

test("v2's configuration names the token, the services and the signer", async () => {
  const { url } = sigstore;
  const services = (address, majorApiVersion) => [
    { url: address, majorApiVersion, validFor: { start: '2020-01-01T00:00:00Z' } },
  ];
  const project = (await packedShop()).write({
    token: `${tokenFor(WORKFLOW)}\n`,
    'services.json': JSON.stringify({
      caUrls: services(url, 1),
      rekorTlogUrls: services(url, 1),
      rekorTlogConfig: { selector: 'ANY' },
    }),
    '.ocmconfig': generic(
      credentials(
        consumer({ type: 'SigstoreSigner/v1alpha1', signature: 'default' }, { tokenFile: 'token' }),
        consumer(
          { type: 'SigstoreVerifier/v1alpha1', signature: 'default' },
          { trustedRootJSON: sigstore.trustedRoot },
        ),
      ),
      section('signing', {
        signer: { type: 'SigstoreSigningConfiguration/v1alpha1', signingConfig: 'services.json' },
        verifier: {
          type: 'SigstoreVerificationConfiguration/v1alpha1',
          certificateIdentity: WORKFLOW,
          certificateOIDCIssuer: ISSUER,
        },
      }),
    ),
  });
  await project.ok(`sign ${SHOP}`);
  expect((await project.ok(`verify ${SHOP}`)).stderr).toContain(`signed by ${WORKFLOW}`);
});

test('keyless signing says what is missing or refused, and writes nothing', async () => {
  const [project, refusing] = [await quickShop(), await startSigstore()];
  refusing.handlers.delete('/api/v1/log/entries');
  const env = sigstore.workflowEnv;
  await expectRefusal(project, sign(), 'permissions: id-token: write');
  await expectRefusal(project, sign(), 'answered 403', {
    env: { ...env, ACTIONS_ID_TOKEN_REQUEST_TOKEN: 'a-wrong-token' },
  });
  await expectRefusal(project, `${sign()} --identity-token not-a-token`, 'is no OIDC token');
  await expectRefusal(await packedShop(), `${sign()} --key acme.key`, '"key" has no use in keyless signing', {
    code: 2,
  });
  await expectRefusal(project, sign(refusing), ['Sigstore did not sign', '404'], { env });
  expect(await signaturesOf(project)).toEqual([]);
});
