import { readFile } from 'node:fs/promises';
import type { SecureContext } from 'node:tls';
import { hashHex } from '../digest.js';

export interface TlsSettings {
  /** PEM certificates trusted beside the usual ones. */
  readonly ca?: readonly string[];
  readonly cert?: string;
  readonly key?: string;
}

/** An identity replaces the usual one; trusted certificates add up. */
export function withOwnTls(usual: TlsSettings, own: TlsSettings): TlsSettings {
  return { ...usual, ...own, ca: [...(usual.ca ?? []), ...(own.ca ?? [])] };
}

const fingerprints = new WeakMap<TlsSettings, string>();

/** Equal for equal settings. It is remembered, since a list of certificates can be long. */
export function fingerprintOf(settings: TlsSettings): string {
  const fingerprint = fingerprints.get(settings) ?? hashHex(JSON.stringify([settings.ca, settings.cert, settings.key]));
  fingerprints.set(settings, fingerprint);
  return fingerprint;
}

export async function secureContextOf({ ca = [], cert, key }: TlsSettings): Promise<SecureContext> {
  const { createSecureContext, rootCertificates } = await import('node:tls');
  if (ca.length === 0) return createSecureContext({ cert, key });
  // Naming any CA makes Node drop its own, and its list of those lacks the ones in NODE_EXTRA_CA_CERTS.
  const file = process.env.NODE_EXTRA_CA_CERTS;
  // Node has warned already if it cannot be read.
  const extra = file ? await readFile(file, 'utf8').catch(() => undefined) : undefined;
  return createSecureContext({ cert, key, ca: [...rootCertificates, ...(extra ? [extra] : []), ...ca] });
}
