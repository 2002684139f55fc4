// Sigstore on loopback: Fulcio and Rekor from @sigstore/mock, a workflow's token service, and TUF.
import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { text } from 'node:stream/consumers';
import mock from '@sigstore/mock';
import { stableJson } from '../../src/base/json.js';
import { serve } from './servers.js';

export const ISSUER = 'https://token.actions.example';
export const WORKFLOW = 'https://github.example/acme/shop/.github/workflows/release.yml@refs/heads/main';
const REQUEST_TOKEN = 'request-token-5f1e';

const newPair = () => generateKeyPairSync('ec', { namedCurve: 'P-256' });
const base64 = (bytes) => Buffer.from(bytes).toString('base64');
const sha256 = (bytes) => createHash('sha256').update(bytes).digest();

let issued = 0;
export function tokenFor(sub, iss = ISSUER) {
  const parts = [{ alg: 'none' }, { iss, sub, aud: 'sigstore', jti: ++issued }, 'a signature'];
  return parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
}

export async function startSigstore() {
  const handlers = new Map();
  const tokens = [];
  const { url } = await serve(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, url);
    const body = await text(request);
    if (pathname === '/token') {
      const isAllowed =
        request.headers.authorization === `Bearer ${REQUEST_TOKEN}` && searchParams.get('audience') === 'sigstore';
      if (!isAllowed) return response.writeHead(403).end();
      tokens.push(tokenFor(WORKFLOW));
      return response.end(JSON.stringify({ value: tokens.at(-1) }));
    }
    const answer = (await handlers.get(pathname)?.(body)) ?? { statusCode: 404 };
    response.writeHead(answer.statusCode, { 'content-type': answer.contentType ?? 'text/plain' }).end(answer.response);
  });
  const ctLog = await mock.initializeCTLog(newPair());
  const ca = await mock.initializeCA(newPair(), ctLog);
  const tlog = await mock.initializeTLog(url, newPair());
  for (const { path, fn } of [mock.fulcioHandler(ca), mock.rekorHandler(tlog)]) handlers.set(path, fn);

  const validFor = { start: '2020-01-01T00:00:00Z' };
  const logOf = ({ publicKey }) => ({
    baseUrl: url,
    hashAlgorithm: 'SHA2_256',
    logId: { keyId: base64(sha256(publicKey)) },
    publicKey: { rawBytes: base64(publicKey), keyDetails: 'PKIX_ECDSA_P256_SHA_256', validFor },
  });
  const authorityOf = (...chain) => ({
    uri: url,
    validFor,
    certChain: { certificates: chain.map((der) => ({ rawBytes: base64(der) })) },
  });
  const trustedRoot = JSON.stringify({
    mediaType: 'application/vnd.dev.sigstore.trustedroot+json;version=0.1',
    certificateAuthorities: [authorityOf(ca.rootCertificate)],
    tlogs: [logOf(tlog)],
    ctlogs: [logOf(ctLog)],
  });
  const tuf = tufFiles(trustedRoot);
  for (const [name, response] of Object.entries(tuf))
    handlers.set(`/tuf/${name}`, () => ({ statusCode: 200, response }));
  return {
    url,
    handlers,
    tokens,
    trustedRoot,
    tufRoot: tuf['1.root.json'],
    workflowEnv: {
      ACTIONS_ID_TOKEN_REQUEST_URL: `${url}/token?api-version=2`,
      ACTIONS_ID_TOKEN_REQUEST_TOKEN: REQUEST_TOKEN,
    },
  };
}

function tufFiles(trustedRoot) {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const keyval = { public: Buffer.from(publicKey.export({ format: 'jwk' }).x, 'base64url').toString('hex') };
  const role = { keyids: ['key'], threshold: 1 };
  const metadata = (type, fields) => {
    const signed = { _type: type, spec_version: '1.0.0', version: 1, expires: '2999-01-01T00:00:00Z', ...fields };
    return JSON.stringify({
      signed,
      signatures: [{ keyid: 'key', sig: sign(null, stableJson(signed), privateKey).toString('hex') }],
    });
  };
  const target = { length: trustedRoot.length, hashes: { sha256: sha256(trustedRoot).toString('hex') } };
  return {
    '1.root.json': metadata('root', {
      consistent_snapshot: false,
      keys: { key: { keytype: 'ed25519', scheme: 'ed25519', keyval } },
      roles: { root: role, timestamp: role, snapshot: role, targets: role },
    }),
    'timestamp.json': metadata('timestamp', { meta: { 'snapshot.json': { version: 1 } } }),
    'snapshot.json': metadata('snapshot', { meta: { 'targets.json': { version: 1 } } }),
    'targets.json': metadata('targets', { targets: { 'trusted_root.json': target } }),
    'targets/trusted_root.json': trustedRoot,
  };
}
