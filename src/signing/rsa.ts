import { constants, createPublicKey, sign, verify, type KeyObject } from 'node:crypto';
import { InputError } from '../base/errors.js';
import { hashNameOf } from '../descriptor/digests.js';
import { keyId } from './keys.js';
import type { Signer, Verifier } from './scheme.js';

const PADDINGS = {
  'RSASSA-PKCS1-V1_5': { padding: constants.RSA_PKCS1_PADDING, mediaType: 'application/vnd.ocm.signature.rsa' },
  'RSASSA-PSS': { padding: constants.RSA_PKCS1_PSS_PADDING, mediaType: 'application/vnd.ocm.signature.rsa.pss' },
} as const;

export type RsaAlgorithm = keyof typeof PADDINGS;
export const RSA_ALGORITHMS = Object.keys(PADDINGS) as [RsaAlgorithm, ...RsaAlgorithm[]];

function requireRsa(key: KeyObject): void {
  if (key.asymmetricKeyType !== 'rsa') {
    throw new InputError(
      `the key is of type ${key.asymmetricKeyType}, but OCM's signatures need RSA. "ocm-pipeline keygen" makes a pair.`,
    );
  }
}

export function rsaSigner(key: KeyObject, algorithm: RsaAlgorithm): Signer {
  requireRsa(key);
  const { padding, mediaType } = PADDINGS[algorithm];
  const verifier = rsaVerifier(createPublicKey(key));
  return {
    id: keyId(key),
    async sign({ normalForm, digest }) {
      const options = { key, padding, saltLength: constants.RSA_PSS_SALTLEN_MAX_SIGN };
      return {
        algorithm,
        mediaType,
        value: sign(hashNameOf(digest.hashAlgorithm), Buffer.from(normalForm), options).toString('hex'),
      };
    },
    hasMade: async (signature, signable) =>
      signature.signature.algorithm === algorithm && !(await verifier.objection(signature, signable)),
  };
}

export function rsaVerifier(key: KeyObject): Verifier {
  requireRsa(key);
  return {
    async objection({ signature }, { normalForm, digest }) {
      const algorithm = RSA_ALGORITHMS.find((known) => known === signature.algorithm);
      if (!algorithm) return `it uses ${signature.algorithm}, which an RSA key cannot check`;
      if (!/^(?:[0-9a-f]{2})+$/i.test(signature.value)) return 'its value is damaged';
      const options = { key, padding: PADDINGS[algorithm].padding, saltLength: constants.RSA_PSS_SALTLEN_AUTO };
      const isValid = verify(
        hashNameOf(digest.hashAlgorithm),
        Buffer.from(normalForm),
        options,
        Buffer.from(signature.value, 'hex'),
      );
      return isValid
        ? undefined
        : 'it was not made with the private half of this key. Check that "public-key" is the signer\'s';
    },
  };
}
