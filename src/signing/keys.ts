import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { hashHex } from '../base/digest.js';
import { InputError } from '../base/errors.js';
import { statOf } from '../base/files.js';
import { readSourceText } from '../base/source-text.js';
import type { Task } from '../base/task.js';

const PEM_BLOCK = /-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END \1-----/gs;

/** The PEM text that an option stands for: a path, or the text itself, however a secret store has mangled it. */
export async function readPem(task: Task, option: string, written: string): Promise<string> {
  let text = written;
  if (!written.includes('-----BEGIN')) {
    const decoded = Buffer.from(written, 'base64').toString();
    text = decoded.includes('-----BEGIN') ? decoded : await readKeyFile(task, option, written);
  }
  const blocks = Array.from(text.replace(/\\+[rn]/g, '\n').matchAll(PEM_BLOCK), ([, label = '', body = '']) => {
    if (label.includes('PRIVATE')) task.hideSecret(body);
    const lines = body.includes(':') ? body.trim() : (body.replace(/\s/g, '').match(/.{1,64}/g) ?? []).join('\n');
    return `-----BEGIN ${label}-----\n${lines}\n-----END ${label}-----\n`;
  });
  if (blocks.length > 0) return blocks.join('');
  throw new InputError(
    `"${option}" holds no whole PEM block, from "-----BEGIN …-----" to "-----END …-----". Check that it was copied in full.`,
  );
}

async function readKeyFile(task: Task, option: string, written: string): Promise<string> {
  // What does not look like a path may be a key without its PEM frame, and must not be repeated.
  const isPathLike = written !== '' && written.length < 1024 && !/\n|[\w+/=]{100}/.test(written);
  if (isPathLike && (await statOf(task.path(written))))
    return (await readSourceText(task.path(written), { confidential: true })).text;
  const what = isPathLike ? `there is no file ${written}` : written === '' ? 'it is empty' : 'it is no path';
  throw new InputError(
    `"${option}" is not PEM text, and ${what}. Give a key or its path; "ocm-pipeline keygen" makes a pair.`,
    { code: 'NOT_FOUND' },
  );
}

export function parsePrivateKey(pem: string, option: string): KeyObject {
  if (/ENCRYPTED/.test(pem))
    throw new InputError(`"${option}" is protected by a passphrase. Remove that with "openssl pkey".`);
  try {
    return createPrivateKey(pem);
  } catch (cause) {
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

/** Names a key pair by its public half, which is no secret. */
export function keyId(key: KeyObject): string {
  return hashHex((key.type === 'private' ? createPublicKey(key) : key).export({ type: 'spki', format: 'der' }));
}
