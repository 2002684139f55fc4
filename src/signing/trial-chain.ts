// A root and a signing certificate for trying certificates out. The root's key is never stored, so it signs nothing else.
import 'reflect-metadata';
import { createPublicKey, randomBytes, webcrypto, type KeyObject } from 'node:crypto';
import * as x509 from '@peculiar/x509';

const DAY_MS = 86_400_000;
const VALID_DAYS = 365;
const ROOT_ALGORITHM = {
  name: 'RSASSA-PKCS1-v1_5',
  hash: 'SHA-256',
  modulusLength: 3072,
  publicExponent: new Uint8Array([1, 0, 1]),
};

/** As a typed value, since the library reads quotes and escapes in plain text. */
const nameOf = (commonName: string): x509.Name => new x509.Name([{ CN: [{ utf8String: commonName }] }]);

/** Both as PEM. */
export async function makeTrialChain(key: KeyObject, commonName: string): Promise<{ root: string; leaf: string }> {
  const rootKeys = await webcrypto.subtle.generateKey(ROOT_ALGORITHM, false, ['sign', 'verify']);
  const issuer = nameOf(`Trial root of ${commonName}`.slice(0, 64));
  const rootKeyId = await x509.SubjectKeyIdentifierExtension.create(rootKeys.publicKey, false, webcrypto);
  const issue = async (
    subject: x509.Name,
    publicKey: webcrypto.CryptoKey | Buffer,
    extensions: x509.Extension[],
  ): Promise<string> => {
    const certificate = await x509.X509CertificateGenerator.create(
      {
        serialNumber: `01${randomBytes(15).toString('hex')}`,
        // Another machine's clock may be behind.
        notBefore: new Date(Date.now() - DAY_MS),
        notAfter: new Date(Date.now() + VALID_DAYS * DAY_MS),
        ...{ subject, issuer, publicKey, extensions },
        signingKey: rootKeys.privateKey,
        signingAlgorithm: ROOT_ALGORITHM,
      },
      webcrypto,
    );
    return `${certificate.toString('pem')}\n`;
  };
  return {
    root: await issue(issuer, rootKeys.publicKey, [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
      rootKeyId,
    ]),
    leaf: await issue(nameOf(commonName), createPublicKey(key).export({ type: 'spki', format: 'der' }), [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.codeSigning]),
      new x509.AuthorityKeyIdentifierExtension(rootKeyId.keyId),
    ]),
  };
}
