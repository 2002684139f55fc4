// X.509 certificates for tests of TLS and of signatures.
import 'reflect-metadata';
import { createPrivateKey, createPublicKey, randomBytes, webcrypto } from 'node:crypto';
import * as x509 from '@peculiar/x509';
import { keyPair } from './project.js';

const DAY = 86_400_000;

export const daysFromNow = (days) => new Date(Date.now() + days * DAY);

/**
 * Without `by` it signs itself. `keys` names a pair of `keyPair`; certificates may share one, since making them is slow.
 * `usage` lists extended key usages, and `ca` is true or the greatest path length.
 */
export async function certificate(subject, options = {}) {
  const { by, keys = 'acme', ca = false, usage = [], from = daysFromNow(-1), to = daysFromNow(30) } = options;
  const rsa = { name: 'RSASSA-PKCS1-v1_5', hash: options.hash ?? 'SHA-256' };
  const { privateKey: key } = keyPair(keys);
  const der = createPrivateKey(by?.key ?? key).export({ type: 'pkcs8', format: 'der' });
  const made = await x509.X509CertificateGenerator.create(
    {
      serialNumber: `01${randomBytes(8).toString('hex')}`,
      subject,
      issuer: by?.subject ?? subject,
      notBefore: from,
      notAfter: to,
      signingAlgorithm: rsa,
      publicKey: new x509.PublicKey(new Uint8Array(createPublicKey(key).export({ type: 'spki', format: 'der' }))),
      signingKey: await webcrypto.subtle.importKey('pkcs8', der, rsa, false, ['sign']),
      extensions: [
        new x509.BasicConstraintsExtension(ca !== false, typeof ca === 'number' ? ca : undefined, true),
        ...(usage.length > 0
          ? [new x509.ExtendedKeyUsageExtension(usage.map((name) => x509.ExtendedKeyUsage[name]))]
          : []),
        ...(usage.includes('serverAuth')
          ? [
              new x509.SubjectAlternativeNameExtension([
                { type: 'ip', value: '127.0.0.1' },
                ...(options.hosts ?? []).map((value) => ({ type: 'dns', value })),
              ]),
            ]
          : []),
        ...(options.extensions ?? []).map(
          ([oid, critical, hex]) => new x509.Extension(oid, critical, new Uint8Array(Buffer.from(hex, 'hex'))),
        ),
      ],
    },
    webcrypto,
  );
  return { subject, key, cert: `${made.toString('pem')}\n` };
}

/** A root, an intermediate authority, and a code-signing certificate for the key `acme`. */
export async function signingChain(subject = 'CN=acme.org, O=Acme, C=DE') {
  const root = await certificate('CN=Acme Root', { ca: true, keys: 'root' });
  const intermediate = await certificate('CN=Acme Releases', { ca: 0, keys: 'intermediate', by: root });
  const leaf = await certificate(subject, { by: intermediate, usage: ['codeSigning'] });
  return { root, intermediate, leaf };
}
