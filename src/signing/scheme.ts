import type { KeyObject } from 'node:crypto';
import type { DigestSpec, Signature } from '../descriptor/model.js';

export const DEFAULT_SIGNATURE = 'default';
export const RSA_ALGORITHMS = ['RSASSA-PKCS1-V1_5', 'RSASSA-PSS'] as const;
export type RsaAlgorithm = (typeof RSA_ALGORITHMS)[number];
export const GPG_ALGORITHM = 'GPG';
export const SIGSTORE_ALGORITHM = 'Sigstore/v1alpha1';

/** What a signature is made over. */
export interface Signable {
  readonly normalForm: string;
  readonly digest: DigestSpec;
  /** While verifying: when an authority has seen the digest, and why its word does not count, if so. */
  readonly timestamp?: { readonly time: Date; readonly distrust: string | undefined };
}

export interface Signer {
  /** Tells signers apart without holding anything secret. */
  readonly id: string;
  sign(signable: Signable): Promise<Signature['signature']>;
  /** Whether this signer made the signature, so that signing again would change nothing that matters. */
  hasMade(signature: Signature, signable: Signable): Promise<boolean>;
  /** For a signer that shows its key only by signing: the `id` with that key in it. The signature is dropped. */
  currentId?(digest: DigestSpec): Promise<string>;
}

/** A key that stays in a service. */
export interface RemoteKey {
  /** For messages. */
  readonly name: string;
  /** The public half of the key that signs now. */
  readonly publicKey: KeyObject;
  /** Those of its earlier versions that the service still honours. */
  readonly formerKeys?: readonly KeyObject[];
  sign(digest: DigestSpec, algorithm: RsaAlgorithm): Promise<Buffer>;
}

export interface Verifier {
  /** Tells apart whom verifiers trust. */
  readonly id: string;
  /** Why the signature is not accepted, or `undefined` if it is. */
  objection(signature: Signature, signable: Signable): Promise<string | undefined>;
}

/** GPG and Sigstore sign the digest's bytes as their document, where RSA signs the normal form. */
export function digestBytes({ digest }: Signable): Buffer {
  return Buffer.from(digest.value, 'hex');
}
