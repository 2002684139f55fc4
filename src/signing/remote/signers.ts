// Signers and verifiers for keys that are kept elsewhere.
import type { KeyObject } from 'node:crypto';
import { Memo } from '../../base/async/concurrency.js';
import { InputError, PipelineError } from '../../base/errors.js';
import type { DigestSpec } from '../../descriptor/model.js';
import type { Session } from '../../repository/session.js';
import { chainToEmbed } from '../certified.js';
import { keyId, parsePublicKey, readPem } from '../keys.js';
import { rsaSigner, rsaVerifier } from '../rsa.js';
import type { RemoteKey, RsaAlgorithm, Signable, Signer, Verifier } from '../scheme.js';
import { openRemoteKey } from './remote-key.js';

interface RemoteChoice {
  readonly key?: string;
  readonly 'signing-server'?: string;
  readonly certificate?: string;
  readonly 'public-key'?: string;
}

interface Terms {
  readonly algorithm: RsaAlgorithm;
  /** The key that the user expects to sign. */
  readonly expected: KeyObject | undefined;
  /** PEM, to put into the signature. */
  readonly certificates: string | undefined;
}

export async function remoteSigner(session: Session, choice: RemoteChoice, algorithm: RsaAlgorithm): Promise<Signer> {
  const { key = '', 'signing-server': server, certificate, 'public-key': publicKey } = choice;
  const { task } = session;
  const terms = {
    algorithm,
    expected:
      publicKey === undefined ? undefined : parsePublicKey(await readPem(task, 'public-key', publicKey), 'public-key'),
    certificates: certificate === undefined ? undefined : await readPem(task, 'certificate', certificate),
  };
  return server === undefined
    ? checkedSigner(await openRemoteKey(session, 'key', key), terms)
    : serverSigner(session, new URL(server), terms);
}

/** Nothing that a service returns is stored before it has been verified here. */
function checkedSigner(key: RemoteKey, { algorithm, expected, certificates }: Terms): Signer {
  const { name, publicKey } = key;
  if (expected && keyId(expected) !== keyId(publicKey))
    throw new PipelineError(
      'SIGNATURE_INVALID',
      `${name} has another key than "public-key". It may have been rotated.`,
    );
  const chain = certificates && chainToEmbed(certificates, publicKey);
  const signer = rsaSigner(publicKey, algorithm, chain, ({ digest }) => key.sign(digest, algorithm));
  return {
    ...signer,
    async sign(signable) {
      const signature = await signer.sign(signable);
      if (await signer.hasMade({ name, digest: signable.digest, signature }, signable)) return signature;
      throw new PipelineError(
        'SIGNATURE_INVALID',
        `${name} returned a signature that does not hold for its public key, so nothing is stored. Check that it signs the digest as it is given, and that its key was not just replaced.`,
      );
    },
  };
}

function serverSigner(session: Session, server: URL, terms: Terms): Signer {
  const { algorithm, expected } = terms;
  const name = `the signing server ${server.host}`;
  const answers = new Memo<Signer>();
  const signerOf = (digest: DigestSpec): Promise<Signer> =>
    answers.get(digest.value, async () => {
      const { askSigningServer } = await import('./server.js');
      const { bytes, certificates: own } = await askSigningServer(session, server, digest, algorithm);
      const shown = own || terms.certificates;
      const publicKey = shown ? parsePublicKey(shown, name) : expected;
      if (!publicKey)
        throw new InputError(
          `${name} sends no certificate, so its signature cannot be checked. Give its "public-key".`,
        );
      // Who names a bare key has readers that know the signer by that key, and v2 takes none for a signature with a chain.
      const certificates = terms.certificates ?? (expected ? undefined : own);
      return checkedSigner({ name, publicKey, sign: async () => bytes }, { ...terms, certificates });
    });
  return {
    id: [algorithm, expected && keyId(expected), terms.certificates].join(' '),
    sign: async (signable: Signable) => (await signerOf(signable.digest)).sign(signable),
    hasMade: async (signature, signable) => (await signerOf(signable.digest)).hasMade(signature, signable),
    currentId: async (digest) => (await signerOf(digest)).id,
  };
}

/** Verifies here, with the public half. What an earlier version of the key has signed holds while the service honours that. */
export function remoteVerifier({ publicKey, formerKeys = [] }: RemoteKey): Verifier {
  const verifiers = [publicKey, ...formerKeys].map(rsaVerifier);
  return {
    id: verifiers.map(({ id }) => id).join(),
    async objection(signature, signable) {
      const objections = await Promise.all(verifiers.map((verifier) => verifier.objection(signature, signable)));
      return objections.includes(undefined) ? undefined : objections[0];
    },
  };
}
