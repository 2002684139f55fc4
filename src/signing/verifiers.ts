// Which verifier a step's options and the configuration call for.
import { mapLimited } from '../base/async/concurrency.js';
import { InputError } from '../base/errors.js';
import { stableJson } from '../base/json.js';
import type { Task } from '../base/task.js';
import { ANY_SIGNATURE, profileOf, withKeysFor, type Config, type SignatureProfile } from '../config/model.js';
import type { Session } from '../repository/session.js';
import { holdsOtherKey, isPgp, parsePublicKey, readPem } from './keys.js';
import { parseName } from './names.js';
import { isRemoteKey, openRemoteKey } from './remote/remote-key.js';
import { PEM_MEDIA_TYPE, rsaVerifier } from './rsa.js';
import { GPG_ALGORITHM, type Verifier } from './scheme.js';
import { withTimestamps } from './timestamp/verifier.js';

interface TrustChoice {
  readonly signature?: string;
  readonly 'public-key'?: string;
  readonly 'ca-cert'?: string;
  readonly 'tsa-ca-cert'?: string;
  readonly issuer?: string;
  readonly 'valid-at'?: string;
  readonly 'certificate-identity'?: string;
  readonly 'certificate-identity-regexp'?: string;
  readonly 'certificate-oidc-issuer'?: string;
  readonly 'certificate-oidc-issuer-regexp'?: string;
  readonly 'trusted-root'?: string;
}

const BY_KEY = ['public-key', 'ca-cert', 'issuer'] as const;
const IDENTITY = ['certificate-identity', 'certificate-identity-regexp'] as const;
const OIDC_ISSUER = ['certificate-oidc-issuer', 'certificate-oidc-issuer-regexp'] as const;
const GPG_FINGERPRINT = /^(?:[0-9a-f]{40}|[0-9a-f]{64})$/i;

function isKeyless(profile: SignatureProfile): boolean {
  const { certificateIdentity, certificateIdentityRegexp, certificateOidcIssuer, certificateOidcIssuerRegexp } =
    profile;
  return Boolean(
    certificateIdentity ?? certificateIdentityRegexp ?? certificateOidcIssuer ?? certificateOidcIssuerRegexp,
  );
}

/** The signatures whose signer the configuration knows. As in the legacy CLI, a name alone may say who that is. */
function configuredNames(config: Config, signature: string | undefined): string[] {
  const knowsSigner = (name: string): boolean => {
    const profile = profileOf(config, name);
    return (
      isKeyless(profile) || Boolean(profile.publicKey ?? profile.privateKey ?? profile.gpgPublicKey ?? profile.issuer)
    );
  };
  if (signature === undefined) return [...config.signatures.keys()].filter(knowsSigner);
  return knowsSigner(signature) || config.rootCertificates.length > 0 ? [signature] : [];
}

/** What is wrong with these options, as far as it shows without reading a key. `isGiven` may know of more than values. */
export function trustMistake(
  { config }: Session,
  signature: string | undefined,
  isGiven: (option: keyof TrustChoice) => boolean,
): { option: string; message: string; dependsOnMachine?: boolean } | undefined {
  const [byKey, identity, issuer] = [BY_KEY.find(isGiven), IDENTITY.find(isGiven), OIDC_ISSUER.find(isGiven)];
  const keyless = identity ?? issuer ?? (isGiven('trusted-root') ? 'trusted-root' : undefined);
  if (byKey && keyless)
    return {
      option: keyless,
      message: `"${byKey}" and "${keyless}" are for different kinds of signature. Check each in a step of its own.`,
    };
  if (keyless && (identity === undefined) !== (issuer === undefined))
    return {
      option: keyless,
      message: `a keyless signature is checked against an identity and its issuer. Give "${identity ? OIDC_ISSUER[0] : IDENTITY[0]}" too.`,
    };
  if (byKey || identity || configuredNames(config, signature).length > 0) return undefined;
  return {
    option: 'public-key',
    message: `say whom to trust: give "public-key", "ca-cert", or "certificate-identity" with "certificate-oidc-issuer". The configuration names no signer${signature === undefined ? '' : ` for "${signature}"`}.`,
    dependsOnMachine: true,
  };
}

export async function verifierFor(session: Session, choice: TrustChoice): Promise<Verifier> {
  return withTimestamps(session, choice, await signerVerifier(session, choice));
}

/** Options that name a signer replace the configured ones, so that a file lying around cannot widen the trust. */
async function signerVerifier(session: Session, choice: TrustChoice): Promise<Verifier> {
  const { task, config } = session;
  const isGiven = (option: keyof TrustChoice): boolean => choice[option] !== undefined;
  const mistake = trustMistake(session, choice.signature, isGiven);
  if (mistake) throw new InputError(mistake.message);
  const configured = profileOf(config, choice.signature ?? ANY_SIGNATURE);
  if (IDENTITY.some(isGiven)) {
    return (await import('./sigstore/verify.js')).sigstoreVerifier(task, {
      certificateIdentity: choice['certificate-identity'],
      certificateIdentityRegexp: choice['certificate-identity-regexp'],
      certificateOidcIssuer: choice['certificate-oidc-issuer'],
      certificateOidcIssuerRegexp: choice['certificate-oidc-issuer-regexp'],
      trustedRoot: choice['trusted-root'] ?? configured.trustedRoot,
    });
  }
  if (!BY_KEY.some(isGiven)) return configuredVerifier(session, choice);
  const issuer = choice.issuer === undefined ? undefined : parseName(choice.issuer);
  const caCert = choice['ca-cert'];
  return keyVerifier(
    session,
    choice,
    { publicKey: choice['public-key'], issuer: issuer ?? (caCert ? configured.issuer : undefined) },
    caCert,
  );
}

async function configuredVerifier(session: Session, choice: TrustChoice): Promise<Verifier> {
  const { task, config } = session;
  const entries = await mapLimited(configuredNames(config, choice.signature), 1, async (name) => {
    const profile = profileOf(config, name);
    if (isKeyless(profile)) {
      const trustedRoot = choice['trusted-root'] ?? profile.trustedRoot;
      return [
        name,
        await (await import('./sigstore/verify.js')).sigstoreVerifier(task, { ...profile, trustedRoot }),
      ] as const;
    }
    const verifierOf = (keys: SignatureProfile): Promise<Verifier> => {
      const rsaKey = keys.publicKey ?? keys.privateKey;
      const publicKey =
        keys.algorithm === GPG_ALGORITHM ? (keys.gpgPublicKey ?? rsaKey) : (rsaKey ?? keys.gpgPublicKey);
      const issuer = keys.issuer ?? (publicKey === undefined ? parseName(name) : undefined);
      return configuredKeyVerifier(session, choice, { ...keys, publicKey, issuer });
    };
    const usual = await verifierOf(profile);
    const algorithms = Object.keys(profile.keysByAlgorithm || {});
    if (algorithms.length < 2) return [name, usual] as const;
    const own = await mapLimited(algorithms, 1, (algorithm) => verifierOf(withKeysFor(algorithm, profile)));
    const byAlgorithm: Verifier = {
      id: own.map(({ id }) => id).join(),
      objection: (signature, signable) =>
        (own[algorithms.indexOf(signature.signature.algorithm)] ?? usual).objection(signature, signable),
    };
    return [name, byAlgorithm] as const;
  });
  const byName = new Map(entries);
  return {
    id: stableJson(entries.map(([name, { id }]) => [name, id])),
    async objection(signature, signable) {
      const verifier = byName.get(signature.name) ?? byName.get(ANY_SIGNATURE);
      return verifier ? verifier.objection(signature, signable) : 'the configuration names no signer for it';
    },
  };
}

async function configuredKeyVerifier(
  session: Session,
  choice: TrustChoice,
  profile: SignatureProfile,
): Promise<Verifier> {
  if (profile.publicKey === undefined) return keyVerifier(session, choice, profile);
  const pem = await readPem(session.task, 'public-key', profile.publicKey);
  // An issuer is a rule for certificates: the legacy CLI passes over it where it has a bare key.
  if (!pem.startsWith('-----BEGIN CERTIFICATE')) return keyVerifier(session, choice, { ...profile, issuer: undefined });
  const { parseCertificates } = await import('./certificates.js');
  if (!parseCertificates(pem, 'public-key')[0]?.ca) return keyVerifier(session, choice, profile);

  // The v2 CLI takes an authority's certificate as the root for signatures that carry a chain, and else as a key.
  const asRoot = await keyVerifier(session, choice, { issuer: profile.issuer }, pem);
  return {
    id: asRoot.id,
    objection: async (signature, signable) =>
      (signature.signature.mediaType === PEM_MEDIA_TYPE
        ? asRoot
        : await keyVerifier(session, choice, profile)
      ).objection(signature, signable),
  };
}

async function keyVerifier(
  session: Session,
  { 'valid-at': validAt }: TrustChoice,
  { publicKey, issuer, gpgFingerprint }: SignatureProfile,
  caCert?: string,
): Promise<Verifier> {
  const { task, config } = session;
  const wantsCertificate = caCert !== undefined || issuer !== undefined;
  const remote = isRemoteKey(publicKey) ? await openRemoteKey(session, 'public-key', publicKey) : undefined;
  if (remote && !wantsCertificate) return (await import('./remote/signers.js')).remoteVerifier(remote);
  const isInKeyring = GPG_FINGERPRINT.test(publicKey ?? '');
  const pem = publicKey === undefined || isInKeyring || remote ? '' : await readPem(task, 'public-key', publicKey);
  if (isInKeyring || isPgp(pem)) {
    if (wantsCertificate) throw new InputError('a GPG key has no certificate. Remove "ca-cert" and "issuer".');
    const { exportedKey, gpgVerifier, pgpBytes } = await import('./gpg.js');
    return gpgVerifier(task, isInKeyring ? await exportedKey(task, publicKey ?? '') : pgpBytes(pem), gpgFingerprint);
  }
  const key = pem ? parsePublicKey(pem, 'public-key') : remote?.publicKey;
  const told = (verifier: Verifier): Verifier =>
    key && holdsOtherKey(pem, key) ? tellingOfUnusedKeys(task, verifier) : verifier;
  if (key && !wantsCertificate) return told(rsaVerifier(key));

  const { parseCertificates } = await import('./certificates.js');
  const { certifiedVerifier } = await import('./certified.js');
  const own = parseCertificates(pem, 'public-key');
  const roots =
    caCert !== undefined
      ? parseCertificates(await readPem(task, 'ca-cert', caCert), 'ca-cert')
      : own.length > 0
        ? own.slice(0, 1)
        : parseCertificates(
            [...config.rootCertificates, ...(await import('node:tls')).rootCertificates].join('\n'),
            'ca-cert',
          );
  if (roots.length === 0) throw new InputError('"ca-cert" holds no certificate. A bare key belongs in "public-key".');
  const at = validAt === undefined ? undefined : new Date(validAt);
  return told(certifiedVerifier(task, { roots, issuer, at, key, chain: own.length > 0 ? own : undefined }));
}

/** Such a file is often meant as "any of these", as while a key is being replaced. */
function tellingOfUnusedKeys(task: Task, verifier: Verifier): Verifier {
  const notice = '"public-key" holds several keys, but only the first is used. Give the signer\'s alone';
  task.warn(`${notice}.`);
  return {
    id: verifier.id,
    async objection(signature, signable) {
      const objection = await verifier.objection(signature, signable);
      return objection === undefined ? undefined : `${objection}. ${notice}`;
    },
  };
}
