import { readFile } from 'node:fs/promises';
import type { SecureContext } from 'node:tls';

export interface TlsSettings {
  /** PEM certificates trusted beside the usual ones. */
  readonly ca?: readonly string[];
  readonly cert?: string;
  readonly key?: string;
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
