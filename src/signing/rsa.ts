import { constants, sign, verify, type KeyObject } from 'node:crypto';
import { InputError } from '../base/errors.js';
import { findPemBlocks, formatPem } from '../config/pem.js';
import { hashNameOf } from '../descriptor/digests.js';
import type { Signature } from '../descriptor/model.js';
import { keyId } from './keys.js';
import { RSA_ALGORITHMS, type RsaAlgorithm, type Signable, type Signer, type Verifier } from './scheme.js';

const PADDINGS = {
  'RSASSA-PKCS1-V1_5': { padding: constants.RSA_PKCS1_PADDING, mediaType: 'application/vnd.ocm.signature.rsa' },
  'RSASSA-PSS': { padding: constants.RSA_PKCS1_PSS_PADDING, mediaType: 'application/vnd.ocm.signature.rsa.pss' },
} as const;
export const PEM_MEDIA_TYPE = 'application/x-pem-file';
const ALGORITHM_HEADER = 'Signature Algorithm: ';
const FEWEST_BITS = 2048;

/** Why a key cannot make or check a signature. */
export function keyFlawOf(key: KeyObject): string | undefined {
  if (key.asymmetricKeyType !== 'rsa') return `is of type ${key.asymmetricKeyType}, but OCM's signatures need RSA`;
  const bits = key.asymmetricKeyDetails?.modulusLength ?? 0;
  return bits < FEWEST_BITS ? `has ${bits} bits, which is too few to be safe; ${FEWEST_BITS} are needed` : undefined;
}

function requireUsable(key: KeyObject): void {
  const flaw = keyFlawOf(key);
  if (flaw) throw new InputError(`the key ${flaw}. "ocm-pipeline keygen" makes a pair.`);
}

/**
 * With `chain`, the PEM certificates from the key's own upwards, the signature is PEM too and carries them. With
 * `signElsewhere`, `key` need only be the public half.
 */
export function rsaSigner(
  key: KeyObject,
  algorithm: RsaAlgorithm,
  chain = '',
  signElsewhere?: (signable: Signable) => Promise<Buffer>,
): Signer {
  requireUsable(key);
  const { padding } = PADDINGS[algorithm];
  const mediaType = chain ? PEM_MEDIA_TYPE : PADDINGS[algorithm].mediaType;
  return {
    id: [keyId(key), algorithm, chain].join(' '),
    async sign({ normalForm, digest }) {
      const options = { key, padding, saltLength: constants.RSA_PSS_SALTLEN_MAX_SIGN };
      const bytes = signElsewhere
        ? await signElsewhere({ normalForm, digest })
        : sign(hashNameOf(digest.hashAlgorithm), Buffer.from(normalForm), options);
      const block = { label: 'SIGNATURE', headers: [ALGORITHM_HEADER + algorithm], base64: bytes.toString('base64') };
      return { algorithm, mediaType, value: chain ? formatPem(block) + chain : bytes.toString('hex') };
    },
    async hasMade(signature, signable) {
      const made = signature.signature;
      const certificates = findPemBlocks(made.value).filter(({ label }) => label === 'CERTIFICATE');
      const isAlike = made.algorithm === algorithm && made.mediaType === mediaType;
      return isAlike && certificates.map(formatPem).join('') === chain && !rsaObjection(key, signature, signable);
    },
  };
}

export function rsaVerifier(key: KeyObject): Verifier {
  requireUsable(key);
  return { id: keyId(key), objection: async (signature, signable) => rsaObjection(key, signature, signable) };
}

export function rsaObjection(
  key: KeyObject,
  { signature }: Signature,
  { normalForm, digest }: Signable,
): string | undefined {
  const algorithm = RSA_ALGORITHMS.find((known) => known === signature.algorithm);
  if (!algorithm) return `it uses ${signature.algorithm}, which an RSA key cannot check`;
  const bytes = bytesOf(signature);
  if (!bytes) return 'its value is damaged';
  const options = { key, padding: PADDINGS[algorithm].padding, saltLength: constants.RSA_PSS_SALTLEN_AUTO };
  return verify(hashNameOf(digest.hashAlgorithm), Buffer.from(normalForm), options, bytes)
    ? undefined
    : 'it was not made with the private half of this key. Check that "public-key" is the signer\'s';
}

function bytesOf({ algorithm, mediaType, value }: Signature['signature']): Buffer | undefined {
  if (mediaType !== PEM_MEDIA_TYPE) return /^(?:[0-9a-f]{2})+$/i.test(value) ? Buffer.from(value, 'hex') : undefined;
  const [block, second] = findPemBlocks(value).filter(({ label }) => label === 'SIGNATURE');
  const header = block?.headers.find((line) => line.startsWith(ALGORITHM_HEADER)) ?? ALGORITHM_HEADER + algorithm;
  return block && !second && header === ALGORITHM_HEADER + algorithm ? Buffer.from(block.base64, 'base64') : undefined;
}
