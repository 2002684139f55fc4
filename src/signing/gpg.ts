// OpenPGP signatures, made and checked by the user's gpg.
import { mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { hashHex } from '../base/streams/digest.js';
import { discard } from '../base/files/disk.js';
import { InputError, PipelineError, systemCode } from '../base/errors.js';
import { quoteGpg, runProgram, type ProgramResult } from '../base/programs/run.js';
import { pathFor } from '../base/programs/launch.js';
import type { Task } from '../base/task.js';
import { findPemBlocks } from '../config/pem.js';
import { GPG_ALGORITHM, digestBytes, type Signer, type Verifier } from './scheme.js';

const MEDIA_TYPE = 'application/vnd.ocm.signature.gpg';
const IF_MISSING = 'GPG signatures need the program gpg, which is not on the PATH. Install GnuPG.';
const VERDICTS: Readonly<Record<string, string>> = {
  NO_PUBKEY: 'it was made with another key. Check that "public-key" is the signer\'s',
  BADSIG: 'it was made for other content',
  EXPKEYSIG: 'its key has expired',
  REVKEYSIG: 'its key was revoked',
  EXPSIG: 'it has expired',
};

type Gpg = (args: readonly string[], input?: Uint8Array | string) => Promise<ProgramResult>;

function gpgWith(task: Task, flags: readonly string[] = []): Gpg {
  return (args, input) =>
    runProgram('gpg', ['--batch', ...flags, ...args], {
      env: task.env,
      signal: task.signal,
      input,
      ifMissing: IF_MISSING,
    });
}

/** A keyring that holds these keys alone, so that neither the user's keys nor their settings count. */
async function withKeyring<T>(
  task: Task,
  keys: Buffer,
  use: 'sign' | 'verify',
  action: (gpg: Gpg, home: string) => Promise<T>,
): Promise<T> {
  // Not in the state folder: that may be cached, and the agent's socket needs a short path.
  const home = await mkdtemp(path.join(tmpdir(), 'ocm-gpg-')).catch((cause: unknown) => {
    const message = `gpg needs a temporary keyring, but none can be made in ${tmpdir()} (${systemCode(cause)}). Point TMPDIR at a folder that this user may write to.`;
    throw new PipelineError('FILE_SYSTEM', message, { cause });
  });
  const homeForGpg = pathFor('gpg', home, task);
  const gpg = gpgWith(task, ['--homedir', homeForGpg, use === 'sign' ? '--disable-dirmngr' : '--no-autostart']);
  try {
    const { stdout, stderr } = await gpg(['--status-fd', '1', '--import'], keys);
    if (!stdout.includes('[GNUPG:] IMPORT_OK')) throw new InputError(`gpg cannot read the key (${quoteGpg(stderr)}).`);
    return await action(gpg, home);
  } finally {
    const stop = { env: task.env, ifMissing: IF_MISSING };
    if (use === 'sign')
      await runProgram('gpgconf', ['--homedir', homeForGpg, '--kill', 'gpg-agent'], stop).catch(() => undefined);
    await discard(home);
  }
}

/** As bytes, since a secret store may have mangled the armour. Its last line is a checksum. */
export function pgpBytes(armoured: string): Buffer {
  return Buffer.concat(
    findPemBlocks(armoured).map(({ base64 }) => Buffer.from(base64.replace(/=[\w+/]{4}$/, ''), 'base64')),
  );
}

/** A public key of the user's own keyring. */
export async function exportedKey(task: Task, fingerprint: string): Promise<Buffer> {
  const { stdout, stderr } = await gpgWith(task, ['--no-autostart'])(['--export', '--', fingerprint]);
  if (stdout.length > 0) return stdout;
  const words = quoteGpg(stderr);
  throw new InputError(
    `gpg's keyring has no key ${fingerprint}${words && ` (${words})`}. Import it, or give its file.`,
    { code: 'NOT_FOUND' },
  );
}

/** `fingerprint`, or its end, picks one of several keys. */
export function gpgVerifier(task: Task, keys: Buffer, fingerprint = ''): Verifier {
  return {
    id: `${hashHex(keys)} ${fingerprint}`,
    async objection({ signature }, signable) {
      if (signature.algorithm !== GPG_ALGORITHM) return `it uses ${signature.algorithm}, which a GPG key cannot check`;
      return withKeyring(task, keys, 'verify', async (gpg, home) => {
        const file = path.join(home, 'signature.asc');
        await writeFile(file, signature.value);
        const flags = ['--status-fd', '1', '--trust-model', 'always', '--weak-digest', 'SHA1'];
        const { exitCode, stdout, stderr } = await gpg(
          [...flags, '--verify', pathFor('gpg', file, task), '-'],
          digestBytes(signable),
        );
        const lines = stdout
          .toString()
          .split('\n')
          .map((line) => line.split(' ').slice(1));
        const status = (word: string): string[] | undefined => lines.find(([first]) => first === word);
        // gpg also exits 0 for an expired or revoked key.
        const verdict = Object.keys(VERDICTS).find(status);
        const valid = status('VALIDSIG');
        if (verdict) return VERDICTS[verdict];
        if (exitCode !== 0 || !valid || !status('GOODSIG')) return `gpg does not accept it (${quoteGpg(stderr)})`;
        const [subkey = '', signatureClass, primary = ''] = [valid[1], valid[9], valid[10]];
        if (signatureClass !== '00') return 'it signs text, whose line endings could be changed, rather than bytes';
        if (![subkey, primary].some((own) => own.endsWith(fingerprint.toUpperCase())))
          return `it was made with the key ${primary}, not with ${fingerprint}`;
        return undefined;
      });
    },
  };
}

interface GpgKey {
  /** The secret key. Without it, the user's keyring is used. */
  readonly bytes?: Buffer;
  /** A fingerprint, or anything else that gpg finds a key by. */
  readonly name?: string;
  readonly passphrase?: string;
}

export async function gpgSigner(task: Task, { bytes, name, passphrase }: GpgKey): Promise<Signer> {
  const withKey = <T>(action: (gpg: Gpg) => Promise<T>): Promise<T> =>
    bytes ? withKeyring(task, bytes, 'sign', action) : action(gpgWith(task));
  const { fingerprint, publicKey } = await withKey(async (gpg) => {
    const listing = await gpg(['--with-colons', '--list-secret-keys', '--', ...(name ? [name] : [])]);
    const found = Array.from(listing.stdout.toString().matchAll(/^sec:.*\nfpr:+(\w+):/gm), (match) => match[1] ?? '');
    const [first] = found;
    if (!first || (found.length > 1 && !bytes)) {
      const words = quoteGpg(listing.stderr);
      const problem = first
        ? `fits several keys: ${found.join(', ')}. Give one`
        : `names no secret key of gpg${words && ` (${words})`}. Give its fingerprint, or its file`;
      throw new InputError(`"key" ${problem}.`);
    }
    return { fingerprint: first, publicKey: (await gpg(['--export', first])).stdout };
  });
  const verifier = gpgVerifier(task, publicKey);
  return {
    id: `${GPG_ALGORITHM} ${fingerprint}`,
    async sign(signable) {
      // The passphrase is the first line of the input: as an argument, every user of the machine could read it.
      const isAsked = passphrase === undefined && !bytes;
      const unlocking = isAsked ? [] : ['--pinentry-mode', 'loopback', '--passphrase-fd', '0'];
      const input = Buffer.concat([
        Buffer.from(isAsked ? '' : `${passphrase?.replace(/\r?\n$/, '') ?? ''}\n`),
        digestBytes(signable),
      ]);
      const flags = ['--local-user', fingerprint, '--no-textmode', '--armor', '--detach-sign', '--output', '-'];
      const { exitCode, stdout, stderr } = await withKey((gpg) => gpg([...unlocking, ...flags], input));
      if (exitCode !== 0)
        throw new PipelineError(
          'COMMAND_FAILED',
          `gpg cannot sign with ${fingerprint} (${quoteGpg(stderr)}). Check "passphrase", and that the key is valid.`,
        );
      return { algorithm: GPG_ALGORITHM, mediaType: MEDIA_TYPE, value: stdout.toString() };
    },
    hasMade: async (signature, signable) => (await verifier.objection(signature, signable)) === undefined,
  };
}
