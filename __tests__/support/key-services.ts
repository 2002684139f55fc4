// Stand-ins for the services that hold keys or give timestamps. The interop tests use the real ones.
import { X509Certificate, createHash, createPublicKey, privateEncrypt, sign } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import * as asn1 from 'asn1js';
import * as pki from 'pkijs';
import { certificate, daysFromNow } from './certificates.js';
import { keyPair } from './project.js';
import { serve } from './servers.js';

const SHA_256 = '2.16.840.1.101.3.4.2.1';
const TST_INFO = '1.2.840.113549.1.9.16.1.4';
const DIGEST_INFO = Buffer.from('3031300d060960864801650304020105000420', 'hex');

/** `answer` gets a request with its `body`, and gives a status, a body and headers. An object is sent as JSON. */
export async function service(answer, options) {
  const requests = [];
  const server = await serve(async (request, response) => {
    const { url, method, headers } = request;
    const seen = { url, method, headers, body: await buffer(request) };
    requests.push(seen);
    const [status, body = '', fields] = await answer(seen);
    response
      .writeHead(status, fields)
      .end(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  }, options);
  return { ...server, requests };
}

/** RSASSA-PKCS1-V1_5 over a SHA-256 digest. */
export const signDigest = (keys, digest) =>
  privateEncrypt(keyPair(keys).privateKey, Buffer.concat([DIGEST_INFO, digest]));

export const publicDer = (keys) => createPublicKey(keyPair(keys).publicKey).export({ type: 'spki', format: 'der' });

/** A root, and a certificate for timestamps whose usage is critical, as RFC 3161 wants it. Both are 100 days old. */
export async function authorityChain(name = 'Clock', more = {}) {
  const from = daysFromNow(-100);
  const root = await certificate(`CN=${name} Root`, { ca: true, keys: 'intermediate', from });
  const extensions = [['2.5.29.37', true, '300a06082b06010505070308']];
  return { root, leaf: await certificate(`CN=${name}`, { by: root, keys: 'clock', from, extensions, ...more }) };
}

/** The SignedData of a token. `signedBy` is the key that really signs. */
export function timestampToken(leaf, info, signedBy = leaf.key) {
  const content = new pki.TSTInfo({
    version: 1,
    policy: '1.2.3',
    serialNumber: new asn1.Integer({ value: 1 }),
    genTime: new Date(),
    ...info,
  })
    .toSchema()
    .toBER();
  const own = pki.Certificate.fromBER(new Uint8Array(new X509Certificate(leaf.cert).raw));
  const attribute = (last, value) => new pki.Attribute({ type: `1.2.840.113549.1.9.${last}`, values: [value] });
  const signedAttrs = new pki.SignedAndUnsignedAttributes({
    type: 0,
    attributes: [
      attribute(3, new asn1.ObjectIdentifier({ value: TST_INFO })),
      attribute(4, octets(createHash('sha256').update(Buffer.from(content)).digest())),
    ],
  });
  const signed = Buffer.from(signedAttrs.toSchema().toBER()).fill(0x31, 0, 1);
  const signer = new pki.SignerInfo({
    version: 1,
    sid: new pki.IssuerAndSerialNumber({ issuer: own.issuer, serialNumber: own.serialNumber }),
    digestAlgorithm: new pki.AlgorithmIdentifier({ algorithmId: SHA_256 }),
    signatureAlgorithm: new pki.AlgorithmIdentifier({ algorithmId: '1.2.840.113549.1.1.1' }),
    signedAttrs,
    signature: octets(sign('sha256', signed, signedBy)),
  });
  const encapContentInfo = new pki.EncapsulatedContentInfo({ eContentType: TST_INFO, eContent: octets(content) });
  return new pki.SignedData({ version: 3, encapContentInfo, certificates: [own], signerInfos: [signer] }).toSchema();
}

const octets = (bytes) => new asn1.OctetString({ valueHex: new Uint8Array(bytes) });

export const imprintOf = (hex) =>
  new pki.MessageImprint({
    hashAlgorithm: new pki.AlgorithmIdentifier({ algorithmId: SHA_256 }),
    hashedMessage: octets(Buffer.from(hex, 'hex')),
  });

/** `info` replaces fields of what it would rightly say. */
export function timestampAuthority(leaf, info = {}) {
  return service(({ body }) => {
    const { messageImprint, nonce } = pki.TimeStampReq.fromBER(new Uint8Array(body));
    const content = timestampToken(leaf, { messageImprint, nonce, ...info });
    const response = new pki.TimeStampResp({
      status: new pki.PKIStatusInfo({ status: 0 }),
      timeStampToken: new pki.ContentInfo({ contentType: '1.2.840.113549.1.7.2', content }),
    });
    return [200, Buffer.from(response.toSchema().toBER())];
  });
}

/** What both ends of mutual TLS need, and a configuration that gives the client's part to this signing server. */
export async function mutualTls() {
  const ca = await certificate('CN=Network CA', { ca: true, keys: 'root' });
  const server = await certificate('CN=signer', { by: ca, keys: 'root', usage: ['serverAuth'] });
  const client = await certificate('CN=runner', { by: ca, keys: 'intermediate', usage: ['clientAuth'] });
  const loginFor = (host, properties = { clientCert: client.cert, privateKey: client.key }) => ({
    type: 'credentials.config.ocm.software',
    consumers: [
      {
        identity: { type: 'Signingserver.gardener.cloud', hostname: '127.0.0.1', port: host.split(':')[1] },
        credentials: [{ type: 'Credentials', properties: { ...properties, caCerts: ca.cert } }],
      },
    ],
  });
  return { ca, server, loginFor };
}
