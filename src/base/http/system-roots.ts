// The certificate authorities that this machine trusts, found as Docker, Helm and other Go programs find them.
import { readFile, readdir } from 'node:fs/promises';
import path from 'node:path';
import type { Environment } from '../task.js';

/** Those of Debian, Fedora, openSUSE, RHEL, and Alpine or macOS. The first that exists counts. */
const USUAL_FILES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
const USUAL_FOLDERS = ['/etc/ssl/certs', '/etc/pki/tls/certs'];
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** One PEM text for each, since OpenSSL reads no further in a file than to its first bad certificate. */
export async function systemRoots(env: Environment): Promise<string[]> {
  const files = env.SSL_CERT_FILE ? [env.SSL_CERT_FILE] : USUAL_FILES;
  const folders = env.SSL_CERT_DIR ? env.SSL_CERT_DIR.split(path.delimiter) : USUAL_FOLDERS;
  const bundle = (await Promise.all(files.map(certificatesIn))).find(({ length }) => length > 0) ?? [];
  const loose = [];
  for (const folder of folders) {
    // One at a time, since there can be more than may be open at once.
    for (const name of await readdir(folder).catch(() => [])) loose.push(await certificatesIn(path.join(folder, name)));
  }
  return [...new Set([...bundle, ...loose.flat(), ...(await keychainRoots())])];
}

/** For a message: what the user has named in vain. */
export async function rootsNotFound(env: Environment): Promise<string> {
  const remarks = ['SSL_CERT_FILE', 'AWS_CA_BUNDLE'].map(async (variable) => {
    const file = env[variable];
    const isUseless = file && (await certificatesIn(file)).length === 0;
    return isUseless ? ` ${variable} names ${file}, from which no PEM certificate can be read.` : '';
  });
  return (await Promise.all(remarks)).join('');
}

async function certificatesIn(file: string): Promise<string[]> {
  return (await readFile(file, 'utf8').catch(() => '')).match(CERTIFICATE) ?? [];
}

/** Windows and macOS keep theirs in no file. Node can read them since 22.15. */
async function keychainRoots(): Promise<string[]> {
  if (process.platform !== 'win32' && process.platform !== 'darwin') return [];
  const tls: { rootCertificates: unknown; getCACertificates?: (kind: 'system') => string[] } = await import('node:tls');
  return tls.getCACertificates?.('system') ?? [];
}
