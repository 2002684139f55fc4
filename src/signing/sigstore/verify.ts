import { bundleFromJSON } from '@sigstore/bundle';
import type { TrustedRoot } from '@sigstore/protobuf-specs';
import { Verifier as BundleVerifier, toSignedEntity, toTrustMaterial, type Signer } from '@sigstore/verify';
import { once } from '../../base/async/concurrency.js';
import { InputError, messageOf } from '../../base/errors.js';
import { stableJson } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import type { SignatureProfile } from '../../config/model.js';
import { digestBytes, type Verifier } from '../scheme.js';
import { fetchTrustedRoot, readTrustedRoots } from './trusted-root.js';

interface Expectation {
  readonly text: string;
  fits(actual: string | undefined): boolean;
}

export async function sigstoreVerifier(task: Task, policy: SignatureProfile): Promise<Verifier> {
  const identity = expectation('certificate-identity', policy.certificateIdentity, policy.certificateIdentityRegexp);
  const issuer = expectation(
    'certificate-oidc-issuer',
    policy.certificateOidcIssuer,
    policy.certificateOidcIssuerRegexp,
  );
  const given = policy.trustedRoot === undefined ? undefined : await readTrustedRoots(task, policy.trustedRoot);
  const roots = once(async () => given ?? [await fetchTrustedRoot(task)]);
  return {
    id: stableJson([identity.text, issuer.text, JSON.stringify(given)]),
    async objection({ signature }, signable) {
      if (signature.mediaType === 'application/vnd.ocm.signature.sigstore')
        return "it is in the legacy CLI's Sigstore format, which only that CLI checks";
      if (!signature.mediaType.startsWith('application/vnd.dev.sigstore.bundle'))
        return `it uses ${signature.algorithm}, and is not keyless`;
      const signer = signerOf(signature.value, digestBytes(signable), await roots());
      if (typeof signer === 'string') return `Sigstore does not vouch for it (${signer})`;
      // Compared here: the library takes an identity for a pattern, which a longer name would fit too.
      const { subjectAlternativeName: name, extensions } = signer.identity ?? {};
      if (!identity.fits(name)) return `it was made by ${JSON.stringify(name)}, but ${identity.text}`;
      if (!issuer.fits(extensions?.issuer))
        return `its signer was vouched for by ${JSON.stringify(extensions?.issuer)}, but ${issuer.text}`;
      task.log(`signed by ${name}`);
      return undefined;
    },
  };
}

/** Anyone can get a certificate from Sigstore, so a signature says nothing until it is known whose it is. */
function expectation(option: string, exact: string | undefined, pattern: string | undefined): Expectation {
  if (exact && pattern) throw new InputError(`give "${option}" or "${option}-regexp", not both.`);
  if (exact) return { text: `"${option}" is ${JSON.stringify(exact)}`, fits: (actual) => actual === exact };
  if (!pattern)
    throw new InputError(`a keyless signature is checked against an identity and its issuer. Give "${option}" too.`);
  try {
    const regexp = new RegExp(pattern);
    return { text: `"${option}-regexp" is ${pattern}`, fits: (actual) => actual !== undefined && regexp.test(actual) };
  } catch (cause) {
    throw new InputError(`"${option}-regexp" cannot be read: ${messageOf(cause)}.`, { cause });
  }
}

/** Or else why the first root does not accept the bundle. */
function signerOf(value: string, signed: Buffer, roots: readonly TrustedRoot[]): Signer | string {
  let reason: string | undefined;
  for (const root of roots) {
    try {
      const bundle = bundleFromJSON(JSON.parse(Buffer.from(value, 'base64').toString()));
      // The library checks an envelope against its own payload, and never looks at what we pass.
      if (bundle.content.$case !== 'messageSignature') return 'it is an attestation, not a signature of the digest';
      return new BundleVerifier(toTrustMaterial(root)).verify(toSignedEntity(bundle, signed));
    } catch (error) {
      reason ??= messageOf(error);
    }
  }
  return reason ?? 'there is no trusted root';
}
