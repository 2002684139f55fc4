// An RFC 3161 token as the legacy CLI stores it: the bare CMS SignedData, in PEM.
import { X509Certificate, constants, createHash, verify } from 'node:crypto';
import { OctetString } from 'asn1js';
import { Certificate, IssuerAndSerialNumber, RSASSAPSSParams, SignedData, TSTInfo, type SignerInfo } from 'pkijs';
import { findPemBlocks, formatPem } from '../../config/pem.js';
import { hashNameOf } from '../../descriptor/digests.js';
import type { DigestSpec } from '../../descriptor/model.js';
import { TIME_STAMPING, describeCertificate, flawOf } from '../certificates.js';
import { keyFlawOf } from '../rsa.js';

const LABEL = 'TIMESTAMP INFO';
const TST_INFO = '1.2.840.113549.1.9.16.1.4';
const CONTENT_TYPE = '1.2.840.113549.1.9.3';
const MESSAGE_DIGEST = '1.2.840.113549.1.9.4';
const RSA_PSS = '1.2.840.113549.1.1.10';
const SUBJECT_KEY_ID = '2.5.29.14';
const MOST_CERTIFICATES = 16;

export const HASH_OIDS = {
  sha256: '2.16.840.1.101.3.4.2.1',
  sha384: '2.16.840.1.101.3.4.2.2',
  sha512: '2.16.840.1.101.3.4.2.3',
} as const;

/** A token that is whole and covers the digest. Whether its authority deserves trust is still open. */
export interface Token {
  readonly time: Date;
  readonly nonce: bigint | undefined;
  readonly authority: X509Certificate;
  readonly issuers: readonly X509Certificate[];
}

export function formatToken(signedData: Uint8Array): string {
  return formatPem({ label: LABEL, headers: [], base64: Buffer.from(signedData).toString('base64') });
}

/** The token, or what is wrong with it, worded to follow "the timestamp". */
export function readToken(pem: string, digest: DigestSpec): Token | string {
  const [block, second] = findPemBlocks(pem);
  if (block?.label !== LABEL || second) return 'is damaged';
  try {
    return judge(SignedData.fromBER(new Uint8Array(Buffer.from(block.base64, 'base64'))), digest);
  } catch {
    return 'is damaged';
  }
}

function judge({ encapContentInfo, signerInfos, certificates = [] }: SignedData, digest: DigestSpec): Token | string {
  const [signer, secondSigner] = signerInfos;
  const { eContentType, eContent } = encapContentInfo;
  if (eContentType !== TST_INFO || !eContent || !signer || secondSigner) return 'is no RFC 3161 token';
  const content = new Uint8Array(eContent.getValue());
  const { messageImprint, genTime: time, nonce } = TSTInfo.fromBER(content);
  const covers =
    messageImprint.hashAlgorithm.algorithmId === HASH_OIDS[hashNameOf(digest.hashAlgorithm)] &&
    bytesOf(messageImprint.hashedMessage).toString('hex') === digest.value.toLowerCase();
  if (!covers) return 'is for another digest';

  const carried = certificates.filter((each) => each instanceof Certificate).slice(0, MOST_CERTIFICATES);
  const issuers = carried.map((each) => new X509Certificate(Buffer.from(each.toSchema().toBER())));
  const authority = issuers[carried.findIndex((each) => isNamedBy(signer, each))];
  if (!authority) return "lacks its authority's certificate";
  const whose = describeCertificate(authority);
  const flaw = flawOf(authority, { height: 0, at: time, isRoot: false, purpose: TIME_STAMPING });
  if (flaw) return `was made with ${whose}, which ${flaw}`;
  const weakness = authority.publicKey.asymmetricKeyType === 'rsa' && keyFlawOf(authority.publicKey);
  if (weakness) return `was made with a key that ${weakness}`;
  return signatureFlawOf(signer, content, authority) ?? { time, nonce: nonce?.toBigInt(), authority, issuers };
}

function bytesOf({ valueBlock }: OctetString): Buffer {
  return Buffer.from(valueBlock.valueHexView);
}

function isNamedBy(signer: SignerInfo, { issuer, serialNumber, extensions }: Certificate): boolean {
  const id: unknown = signer.sid;
  if (id instanceof IssuerAndSerialNumber) return id.issuer.isEqual(issuer) && id.serialNumber.isEqual(serialNumber);
  const keyId: unknown = extensions?.find(({ extnID }) => extnID === SUBJECT_KEY_ID)?.parsedValue;
  return keyId instanceof OctetString && bytesOf(keyId).equals(bytesOf(id as OctetString));
}

/** The authority signs attributes, and these name the content by its type and hash. */
function signatureFlawOf(signer: SignerInfo, content: Uint8Array, authority: X509Certificate): string | undefined {
  const { signedAttrs, signatureAlgorithm, digestAlgorithm, signature } = signer;
  const hash = Object.entries(HASH_OIDS).find(([, oid]) => oid === digestAlgorithm.algorithmId)?.[0];
  if (!hash) return 'was signed with a hash that is broken or unknown, such as SHA-1';
  const attribute = (oid: string): unknown => signedAttrs?.attributes.find(({ type }) => type === oid)?.values[0];
  const [type, named] = [attribute(CONTENT_TYPE), attribute(MESSAGE_DIGEST)];
  const namesContent =
    (type as { getValue(): unknown } | undefined)?.getValue() === TST_INFO &&
    named instanceof OctetString &&
    bytesOf(named).equals(createHash(hash).update(content).digest());
  const pss = signatureAlgorithm.algorithmId === RSA_PSS && {
    padding: constants.RSA_PKCS1_PSS_PADDING,
    saltLength: new RSASSAPSSParams({ schema: signatureAlgorithm.algorithmParams as unknown }).saltLength,
  };
  const key = { key: authority.publicKey, ...pss };
  const signed = new Uint8Array(signedAttrs?.encodedValue ?? []);
  return namesContent &&
    verify(authority.publicKey.asymmetricKeyType === 'ed25519' ? null : hash, signed, key, bytesOf(signature))
    ? undefined
    : 'was changed after its authority had signed it';
}
