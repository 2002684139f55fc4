// Whom to trust: the options of `verify`, and of the steps in which verifying is optional.
import type * as z from 'zod';
import { mapLimited } from '../base/concurrency.js';
import { InputError } from '../base/errors.js';
import { formatId, type Signature } from '../descriptor/model.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolver.js';
import type { Session } from '../repository/session.js';
import type { Verifier } from '../signing/scheme.js';
import type { VerifyOptions } from '../signing/verify.js';
import { flag, word } from './options.js';

const ROOTS_AT_ONCE = 8;

export const trustOptions = {
  'public-key': word.optional().describe("The signer's public key or certificate: a path, or PEM text."),
  signature: word.optional().describe('The name of the signature to check; by default any that the signer has made.'),
  historic: flag('Also accept the normal forms of early OCM releases.'),
};

/** For a step's `credentials`. `verifierFor` puts what they stand for into the fingerprint instead. */
export const TRUST_CREDENTIALS = ['public-key'];

export type TrustOptions = z.infer<z.ZodObject<typeof trustOptions>>;

/** Whether any option says whom to trust. Where verifying is optional, that asks for it. */
export function asksToVerify(options: TrustOptions): boolean {
  return (Object.keys(trustOptions) as (keyof TrustOptions)[]).some(
    (name) => options[name] !== undefined && options[name] !== false,
  );
}

/** Makes whom it trusts part of the step's fingerprint. */
export async function verifierFor({ task }: Session, options: TrustOptions): Promise<Verifier> {
  const { keyId, parsePublicKey, readPem } = await import('../signing/keys.js');
  const { rsaVerifier } = await import('../signing/rsa.js');
  if (options['public-key'] === undefined) throw new InputError('say whom to trust: give "public-key".');
  const key = parsePublicKey(await readPem(task, 'public-key', options['public-key']), 'public-key');
  task.observe('the trusted signer', keyId(key));
  return rsaVerifier(key);
}

/** Fails unless each root has a signature that holds, and resolves to those signatures. */
export type VerifyRoots = (
  resolver: Resolver,
  roots: readonly ComponentVersion[],
  depth?: VerifyOptions['depth'],
) => Promise<Signature[]>;

/** Reads the keys now, as `prepare` must, and gives the function that verifies. */
export async function requiredTrust(session: Session, options: TrustOptions): Promise<VerifyRoots> {
  const verifier = await verifierFor(session, options);
  const { Verification } = await import('../signing/verify.js');
  return (resolver, roots, depth) => {
    const { signature: name, historic } = options;
    const verification = new Verification(resolver, { verifier, signature: name, historic, depth });
    return mapLimited(roots, ROOTS_AT_ONCE, async (root) => {
      const signature = await verification.verify(root);
      session.task.log(`signature "${signature.name}" of ${formatId(root.descriptor)} holds`);
      return signature;
    });
  };
}

/** Like `requiredTrust`, but `undefined` if no option asks for verifying. */
export async function optionalTrust(session: Session, options: TrustOptions): Promise<VerifyRoots | undefined> {
  return asksToVerify(options) ? requiredTrust(session, options) : undefined;
}
