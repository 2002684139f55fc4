import { once as emitted } from 'node:events';
import { readFile } from 'node:fs/promises';
import { isIP, type Socket } from 'node:net';
import tls from 'node:tls';
import { once } from '../async/concurrency.js';
import { PipelineError, messageOf, systemCode } from '../errors.js';
import type { Environment } from '../task.js';
import { bareHostname } from './address.js';
import { rootsNotFound, systemRoots } from './system-roots.js';
import type { TlsSettings } from './tls.js';

const UNKNOWN_ISSUER = /SELF_SIGNED|^UNABLE_TO_(?:VERIFY|GET_ISSUER)|^CERT_(?:UNTRUSTED|SIGNATURE_FAILURE)/;

/** Makes TLS connections to one host. The system's roots take long to load, so that waits until Node's own fail. */
export class Handshaker {
  readonly #url: URL;
  readonly #env: Environment;
  readonly #usualTrust: () => Promise<tls.SecureContext>;
  readonly #wholeTrust: () => Promise<tls.SecureContext>;
  readonly #checksServer: boolean;
  #needsSystemRoots = false;
  #session: Buffer | undefined;

  constructor(url: URL, settings: TlsSettings, env: Environment) {
    this.#url = url;
    this.#env = env;
    this.#checksServer = !settings.trustsAnyServer;
    this.#usualTrust = once(() => secureContextOf(settings));
    this.#wholeTrust = once(async () => secureContextOf(settings, await systemRoots(env)));
  }

  /** `open` gives the connection to speak TLS over, and may be called twice. */
  async connect(open: () => Promise<Socket>, signal: AbortSignal): Promise<Socket> {
    const hasSystemRoots = this.#needsSystemRoots;
    const secureContext = await (hasSystemRoots ? this.#wholeTrust() : this.#usualTrust());
    try {
      return await this.#shakeHands(await open(), secureContext, signal);
    } catch (error) {
      if (!UNKNOWN_ISSUER.test(systemCode(error) ?? '')) throw error;
      if (hasSystemRoots) throw await this.#distrust(error);
      this.#needsSystemRoots = true;
      return this.connect(open, signal);
    }
  }

  async #shakeHands(socket: Socket, secureContext: tls.SecureContext, signal: AbortSignal): Promise<Socket> {
    const host = bareHostname(this.#url);
    const servername = isIP(host) ? undefined : host.replace(/\.$/, '');
    const unchecked = this.#checksServer ? {} : { rejectUnauthorized: false };
    const secured = tls.connect({ socket, host, servername, secureContext, session: this.#session, ...unchecked });
    // Node hands out a session only once the certificate has been accepted.
    secured.on('session', (session) => (this.#session = session));
    try {
      await emitted(secured, 'secureConnect', { signal });
      return secured;
    } catch (error) {
      this.#session = undefined;
      secured.on('error', () => undefined).destroy();
      throw error;
    }
  }

  async #distrust(cause: unknown): Promise<PipelineError> {
    const problem = `the certificate of ${this.#url.host} is not trusted (${messageOf(cause)}).`;
    const cure =
      'If it comes from a private CA, name that CA in SSL_CERT_FILE or NODE_EXTRA_CA_CERTS; see docs/network.md.';
    return new PipelineError('NETWORK', `${problem}${await rootsNotFound(this.#env)} ${cure}`, { cause });
  }
}

async function secureContextOf({ ca = [], cert, key }: TlsSettings, roots?: string[]): Promise<tls.SecureContext> {
  if (ca.length === 0 && !roots) return tls.createSecureContext({ cert, key });
  // Naming any CA makes Node drop its own, and its list of those lacks the ones in NODE_EXTRA_CA_CERTS.
  const file = process.env.NODE_EXTRA_CA_CERTS;
  // Node has warned already if it cannot be read.
  const extra = file ? await readFile(file, 'utf8').catch(() => undefined) : undefined;
  const trusted = [...tls.rootCertificates, ...(extra ? [extra] : []), ...ca, ...(roots ?? [])];
  // As in Go, a trusted certificate need not be a root: companies often hand out only the CA that issues.
  return tls.createSecureContext({ cert, key, ca: trusted, allowPartialTrustChain: true });
}
