import type { DigestSpec, Signature } from '../descriptor/model.js';

/** What a signature is made over. */
export interface Signable {
  readonly normalForm: string;
  readonly digest: DigestSpec;
}

export interface Signer {
  /** Tells signers apart without holding anything secret. */
  readonly id: string;
  sign(signable: Signable): Promise<Signature['signature']>;
  /** Whether this signer made the signature, so that signing again would change nothing that matters. */
  hasMade(signature: Signature, signable: Signable): Promise<boolean>;
}

export interface Verifier {
  /** Why the signature is not accepted, or `undefined` if it is. */
  objection(signature: Signature, signable: Signable): Promise<string | undefined>;
}
