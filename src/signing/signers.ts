// Which signer a step's options and the configuration call for.
import { InputError } from '../base/errors.js';
import { statOf } from '../base/files/files.js';
import { profileOf, withKeysFor, type SignatureProfile } from '../config/model.js';
import type { OcmCli } from '../descriptor/clis.js';
import type { Session } from '../repository/session.js';
import { isPgp, parsePrivateKey, readPem } from './keys.js';
import { isRemoteKey } from './remote/remote-key.js';
import { rsaSigner } from './rsa.js';
import {
  DEFAULT_SIGNATURE,
  GPG_ALGORITHM,
  RSA_ALGORITHMS,
  SIGSTORE_ALGORITHM,
  type RsaAlgorithm,
  type Signer,
} from './scheme.js';

interface SignerChoice {
  readonly signature: string;
  readonly key?: string;
  readonly 'signing-server'?: string;
  readonly 'public-key'?: string;
  readonly passphrase?: string;
  readonly certificate?: string;
  readonly algorithm?: string;
  readonly for?: OcmCli;
  readonly keyless?: boolean;
  readonly 'identity-token'?: string;
  readonly 'fulcio-url'?: string;
  readonly 'rekor-url'?: string;
}

/** What is wrong with these options, as far as it shows without reading a key. `isGiven` may know of more than values. */
export function signerMistake(
  { config }: Session,
  signature = DEFAULT_SIGNATURE,
  isGiven: (option: keyof SignerChoice) => boolean,
): { option: string; message: string; dependsOnMachine?: boolean } | undefined {
  const { algorithm, privateKey, gpgPrivateKey, gpgFingerprint } = profileOf(config, signature);
  const namesKey = isGiven('key') || isGiven('signing-server');
  if (isGiven('keyless') || (algorithm === SIGSTORE_ALGORITHM && !namesKey && !isGiven('algorithm'))) {
    const option = (['key', 'signing-server', 'public-key', 'certificate', 'passphrase', 'algorithm'] as const).find(
      isGiven,
    );
    return option && { option, message: `"${option}" has no use in keyless signing. Remove one of the two.` };
  }
  const option = (['identity-token', 'fulcio-url', 'rekor-url'] as const).find(isGiven);
  if (option) return { option, message: `"${option}" is for keyless signing. Set "keyless", or remove it.` };
  if (isGiven('key') && isGiven('signing-server'))
    return {
      option: 'key',
      message: '"key" has no use with "signing-server", which has its own. Remove one of the two.',
    };
  if (namesKey || (privateKey ?? gpgPrivateKey ?? gpgFingerprint)) return undefined;
  const others = [...config.signatures].filter(([, other]) => other.privateKey ?? other.gpgPrivateKey);
  const names = others.map(([name]) => name).join(', ');
  const elsewhere = `, or choose with "signature": the configuration has keys for ${names}, but not for ${signature}`;
  return { option: 'key', message: `"key" is missing. Add it${names && elsewhere}.`, dependsOnMachine: true };
}

export async function signerFor(session: Session, choice: SignerChoice): Promise<Signer> {
  const { task, config } = session;
  const mistake = signerMistake(session, choice.signature, (option) => Boolean(choice[option]));
  if (mistake) throw new InputError(mistake.message);
  if (choice.passphrase) task.hideSecret(choice.passphrase);
  const configured = profileOf(config, choice.signature);
  // A key in the options brings nothing of a configured one along.
  const whole: SignatureProfile = (choice.key ?? choice['signing-server']) === undefined ? configured : {};
  const algorithm = choice.algorithm ?? whole.algorithm;
  const padding = RSA_ALGORITHMS.find((known) => known === algorithm) ?? usualPadding(choice.for, whole);
  const profile = withKeysFor(padding, whole);

  if (choice.keyless || algorithm === SIGSTORE_ALGORITHM) {
    const namesServices = (choice['fulcio-url'] ?? choice['rekor-url']) !== undefined;
    return (await import('./sigstore/sign.js')).sigstoreSigner(session, {
      identityToken: choice['identity-token'] ?? profile.identityToken,
      identityTokenFile: profile.identityTokenFile,
      fulcioUrl: choice['fulcio-url'] ?? profile.fulcioUrl,
      rekorUrl: choice['rekor-url'] ?? profile.rekorUrl,
      servicesFile: namesServices ? undefined : profile.servicesFile,
    });
  }

  if (choice['signing-server'] !== undefined || isRemoteKey(choice.key)) {
    if (choice.passphrase !== undefined || algorithm === GPG_ALGORITHM)
      throw new InputError('a remote key takes no "passphrase", and only an "algorithm" for RSA.');
    return (await import('./remote/signers.js')).remoteSigner(session, choice, padding);
  }
  if (choice['public-key'] !== undefined)
    throw new InputError(
      '"public-key" checks a remote key or a "signing-server". Remove it, or give a certificate to embed as "certificate".',
    );

  const wantsGpg = algorithm === GPG_ALGORITHM;
  const key = choice.key ?? (wantsGpg ? profile.gpgPrivateKey : (profile.privateKey ?? profile.gpgPrivateKey));
  const passphrase = choice.passphrase ?? profile.passphrase;
  const isKeyringName =
    wantsGpg && (key === undefined || (/^(?!-)[^\n/\\]{1,100}$/.test(key) && !(await statOf(task.path(key)))));
  const pem = isKeyringName ? '' : await readPem(task, 'key', key ?? '');
  if (isKeyringName || isPgp(pem)) {
    if (choice.certificate !== undefined || (choice.algorithm ?? GPG_ALGORITHM) !== GPG_ALGORITHM)
      throw new InputError('a GPG key takes no "certificate", and no other "algorithm" than GPG.');
    const name = (isKeyringName ? key : undefined) ?? profile.gpgFingerprint;
    if (isKeyringName && name === undefined)
      throw new InputError('"key" is missing. Give the fingerprint of a GPG key.');
    const { gpgSigner, pgpBytes } = await import('./gpg.js');
    return gpgSigner(task, { bytes: isKeyringName ? undefined : pgpBytes(pem), name, passphrase });
  }
  if (wantsGpg)
    throw new InputError(
      '"algorithm" is GPG, but "key" is no OpenPGP key. Export it with "gpg --armor --export-secret-keys".',
    );

  const privateKey = parsePrivateKey(pem, 'key', passphrase);
  const certificates = await certificatesOf(session, choice, profile, pem);
  const chain = certificates && (await import('./certified.js')).chainToEmbed(certificates, privateKey);
  return rsaSigner(privateKey, padding, chain);
}

/** v2 looks keys up by algorithm, and its users mostly configure PSS alone. The legacy CLI cannot verify PSS. */
function usualPadding(cli: OcmCli | undefined, { keyAlgorithm, keysByAlgorithm }: SignatureProfile): RsaAlgorithm {
  const [pkcs1, pss] = RSA_ALGORITHMS;
  if (cli === 'legacy') return pkcs1;
  if (cli === 'v2' && keysByAlgorithm && keysByAlgorithm[pss]?.privateKey) return pss;
  return RSA_ALGORITHMS.find((known) => known === keyAlgorithm) ?? (cli === 'v2' ? pss : pkcs1);
}

/** Both OCM CLIs take the chain from the configured public key, but v2 only when it is told to. */
async function certificatesOf(
  { task }: Session,
  choice: SignerChoice,
  { publicKey, embedsChain, keysByAlgorithm }: SignatureProfile,
  keyPem: string,
): Promise<string | undefined> {
  if (choice.certificate !== undefined) return readPem(task, 'certificate', choice.certificate);
  if (!(embedsChain ?? (!keysByAlgorithm && choice.for !== 'v2'))) return undefined;
  // Whoever signs with a bare key need not have its public half at hand.
  const isThere = publicKey?.includes('-----BEGIN') || (publicKey && (await statOf(publicKey)));
  const pem = publicKey && isThere ? await readPem(task, 'certificate', publicKey) : '';
  if (pem.includes('-----BEGIN CERTIFICATE')) return pem;
  return embedsChain ? keyPem : undefined;
}
