import { createPublicKey, generateKeyPair } from 'node:crypto';
import { promisify } from 'node:util';
import { PipelineError } from '../base/errors.js';
import { doOnceUnderLock } from '../base/locks/file-lock.js';
import { statOf, writeFileAtomically } from '../base/files/files.js';
import { displayPath } from '../base/text/source-text.js';
import type { Task } from '../base/task.js';
import { keyId, parsePrivateKey, parsePublicKey, readPem } from './keys.js';

const RSA_BITS = 3072;

interface KeyFiles {
  readonly key: string;
  readonly publicKey: string;
}

/** `acme.key` and `acme.priv` give `acme.pub`. */
export function publicKeyPathFor(key: string): string {
  return `${key.replace(/\.(?:key|priv|pem)$/, '')}.pub`;
}

/** The id of the pair in these files, or `undefined` unless both are there. */
export async function existingPair(task: Task, files: KeyFiles): Promise<string | undefined> {
  if (!(await statOf(files.key)) || !(await statOf(files.publicKey))) return undefined;
  const id = keyId(parsePrivateKey(await readPem(task, 'key', files.key), 'key'));
  if (id === keyId(parsePublicKey(await readPem(task, 'public-key', files.publicKey), 'public-key'))) return id;
  throw new PipelineError(
    'CONFLICT',
    `${displayPath(files.publicKey)} does not belong to ${displayPath(files.key)}. Delete it to have it written again.`,
  );
}

/** Never replaces a file. The private key is written first, so a kill in between loses nothing. */
export async function ensureKeyPair(task: Task, files: KeyFiles): Promise<void> {
  const isDone = async (): Promise<boolean> => (await existingPair(task, files)) !== undefined;
  await doOnceUnderLock(`${files.key}.lock`, { isDone, signal: task.signal }, async () => {
    if (!(await statOf(files.key))) {
      if (await statOf(files.publicKey)) {
        throw new PipelineError(
          'CONFLICT',
          `${displayPath(files.publicKey)} exists without its private key. Restore ${displayPath(files.key)}, or delete the public key to make a new pair.`,
        );
      }
      const { privateKey } = await promisify(generateKeyPair)('rsa', { modulusLength: RSA_BITS });
      await writeFileAtomically(files.key, privateKey.export({ type: 'pkcs1', format: 'pem' }), {
        mode: 0o600,
        durable: true,
      });
    }
    const publicKey = createPublicKey(parsePrivateKey(await readPem(task, 'key', files.key), 'key'));
    await writeFileAtomically(files.publicKey, publicKey.export({ type: 'spki', format: 'pem' }));
  });
}
