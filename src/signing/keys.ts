import { X509Certificate, createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { hashHex } from '../base/streams/digest.js';
import { InputError } from '../base/errors.js';
import { statOf } from '../base/files/files.js';
import type { Task } from '../base/task.js';
import { isReachableFile } from '../config/home.js';
import { findPemBlocks, formatPem, readPemFile, type PemBlock } from '../config/pem.js';

/** The PEM text that an option stands for: a path, or the text itself, however a secret store has mangled it. */
export async function readPem(task: Task, option: string, written: string): Promise<string> {
  const given = [written, Buffer.from(written, 'base64').toString()].find((text) => text.includes('-----BEGIN'));
  const blocks = findPemBlocks(given ?? (await readKeyFile(task, option, written)));
  if (given?.includes('PRIVATE KEY') && given !== written) task.hideSecret(written);
  // Only its own lines: a certificate in the same file is public, and ends up in the signature.
  for (const block of blocks.filter(({ label }) => label.includes('PRIVATE')))
    task.hideSecret(formatPem({ ...block, headers: [] }));
  if (blocks.length > 0) return blocks.map(formatPem).join('');
  throw new InputError(
    `"${option}" holds no whole PEM block, from "-----BEGIN …-----" to "-----END …-----". Check that it was copied in full.`,
  );
}

export function isPgp(pem: string): boolean {
  return pem.startsWith('-----BEGIN PGP ');
}

async function readKeyFile(task: Task, option: string, written: string): Promise<string> {
  // What does not look like a path may be a key without its PEM frame, and must not be repeated.
  const isPathLike = written !== '' && written.length < 1024 && !/\n|[\w+/=]{100}/.test(written);
  const file = task.path(written);
  if (await (isPathLike ? statOf(file) : isReachableFile(file))) return (await readPemFile(file)).text;
  const what = isPathLike ? `there is no file ${written}` : written === '' ? 'it is empty' : 'it is no path';
  throw new InputError(
    `"${option}" is not PEM text, and ${what}. Give a key or its path; "ocm-pipeline keygen" makes a pair.`,
    { code: 'NOT_FOUND' },
  );
}

export function parsePrivateKey(pem: string, option: string, passphrase?: string): KeyObject {
  if (/BEGIN ENCRYPTED (?:COSIGN|SIGSTORE)/.test(pem))
    throw new InputError(
      `"${option}" is in cosign's own format, which only cosign opens. Give an RSA key in PEM form.`,
    );
  const isEncrypted = /BEGIN ENCRYPTED|,ENCRYPTED/.test(pem);
  if (isEncrypted && passphrase === undefined)
    throw new InputError(`"${option}" is protected by a passphrase. Give it to "sign" as "passphrase".`);
  try {
    return createPrivateKey({ key: pem, passphrase });
  } catch (cause) {
    if (isEncrypted) throw new InputError(`"passphrase" does not open "${option}". Check it.`, { cause });
    if (pem.includes('OPENSSH'))
      throw new InputError(`"${option}" is in OpenSSH's format. Convert a copy with "ssh-keygen -p -m PEM -f".`, {
        cause,
      });
    const found = pem.includes('PRIVATE KEY') ? 'is damaged' : 'is a public key or a certificate';
    throw new InputError(`"${option}" ${found}. Signing needs the private key, in PKCS#1 or PKCS#8 form.`, { cause });
  }
}

/** Takes a public key, a certificate or a private key. */
export function parsePublicKey(pem: string, option: string): KeyObject {
  try {
    return createPublicKey(pem);
  } catch (cause) {
    throw new InputError(`"${option}" is not a usable key. Give a public key (SPKI or PKCS#1) or a certificate.`, {
      cause,
    });
  }
}

/** Whether the text holds a further key that is not `used`. A key's own certificate, and that one's issuers, are none. */
export function holdsOtherKey(pem: string, used: KeyObject): boolean {
  const isIssuer = (block: PemBlock): boolean =>
    block.label === 'CERTIFICATE' && new X509Certificate(formatPem(block)).ca;
  const blocks = findPemBlocks(pem);
  if (blocks.length < 2) return false;
  return blocks.some((block) => {
    try {
      return keyId(createPublicKey(formatPem(block))) !== keyId(used) && !isIssuer(block);
    } catch {
      return false;
    }
  });
}

/** Names a key pair by its public half, which is no secret. */
export function keyId(key: KeyObject): string {
  return hashHex((key.type === 'private' ? createPublicKey(key) : key).export({ type: 'spki', format: 'der' }));
}
