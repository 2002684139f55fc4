// OCM's signing server. It tells its key only along with a signature, by the certificates that it adds.
import { PipelineError, withContext } from '../../base/errors.js';
import { ask } from '../../base/http/ask.js';
import { quoteServer } from '../../base/http/failures.js';
import type { TlsSettings } from '../../base/http/tls.js';
import { consumerOf } from '../../config/credentials.js';
import { findPemBlocks, formatPem } from '../../config/pem.js';
import { hashNameOf } from '../../descriptor/digests.js';
import type { DigestSpec } from '../../descriptor/model.js';
import type { Session } from '../../repository/session.js';
import { PEM_MEDIA_TYPE } from '../rsa.js';
import type { RsaAlgorithm } from '../scheme.js';

const CONSUMER_TYPE = 'Signingserver.gardener.cloud';

export interface ServerSignature {
  readonly bytes: Buffer;
  /** PEM, the signer's first. Empty if the server has none. */
  readonly certificates: string;
}

export function askSigningServer(
  session: Session,
  server: URL,
  { hashAlgorithm, value }: DigestSpec,
  algorithm: RsaAlgorithm,
): Promise<ServerSignature> {
  const url = new URL(server);
  url.pathname = `${url.pathname.replace(/\/+$/, '')}/sign/${algorithm.toLowerCase()}`;
  url.searchParams.set('hashAlgorithm', hashNameOf(hashAlgorithm).replace('sha', 'SHA-'));
  return withContext(`the signing server ${server.host} did not sign`, async () => {
    const { status, body } = await ask(session.http, {
      url,
      method: 'POST',
      headers: { accept: PEM_MEDIA_TYPE, 'content-type': 'application/octet-stream' },
      body: Buffer.from(value, 'hex'),
      tls: await identityFor(session, server),
      followRedirects: false,
      signal: session.task.signal,
    });
    if (status !== 200) {
      const isDenied = status === 401 || status === 403;
      const cure = isDenied ? 'Check the client certificate.' : `Check its address, and that it offers ${algorithm}.`;
      const answer = `it answered ${status} (${quoteServer(body.toString())}).`;
      throw new PipelineError(isDenied ? 'UNAUTHORIZED' : 'REJECTED', `${answer} ${cure}`);
    }
    const blocks = findPemBlocks(body.toString());
    const signature = blocks.find(({ label }) => label === 'SIGNATURE');
    if (!signature) throw new PipelineError('REJECTED', 'its answer holds no signature. Check its address.');
    const certificates = blocks.filter(({ label }) => label === 'CERTIFICATE');
    return { bytes: Buffer.from(signature.base64, 'base64'), certificates: certificates.map(formatPem).join('') };
  });
}

async function identityFor({ config }: Session, server: URL): Promise<TlsSettings | undefined> {
  const { credential } = await config.credentials.find(consumerOf(CONSUMER_TYPE, server));
  if (!credential) return undefined;
  const { clientCert, caCerts, privateKey: key } = credential.properties;
  const { certificate: cert = clientCert, certificateAuthority: ca = caCerts } = credential.properties;
  return { ...(cert && key && { cert, key }), ca: ca ? [ca] : [] };
}
