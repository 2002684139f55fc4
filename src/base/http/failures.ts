import { PipelineError, TransientError, messageOf, systemCode } from '../errors.js';

const UNTRUSTED_CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_(?:VERIFY|GET)/;
const UNSENDABLE = /^ERR_(?:INVALID_(?:CHAR|HTTP_TOKEN|PROTOCOL)|UNESCAPED_CHARACTERS)$/;

/** Says what went wrong on the way to a host and what to do, and whether to try again. */
export function connectionFailure(url: URL, error: unknown): PipelineError {
  if (error instanceof PipelineError) return error;
  const code = systemCode(error) ?? '';
  const { host } = url;
  const lasting = (message: string): PipelineError => new PipelineError('NETWORK', message, { cause: error });
  const passing = (message: string): PipelineError => new TransientError('NETWORK', message, { cause: error });

  // A failure of TLS while writing has only the code EPROTO, and OpenSSL's reason in its message.
  const reason = code === 'EPROTO' ? messageOf(error).toUpperCase().replaceAll(' ', '_') : code;
  const [alert] = /ALERT_(?:CERTIFICATE_REQUIRED|BAD_CERTIFICATE|UNKNOWN_CA)/.exec(reason) ?? [];
  if (alert) return lasting(`${host} wants a client certificate that it trusts (${alert}). See docs/credentials.md.`);
  if (/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/.test(reason)) {
    return lasting(`${host} does not speak HTTPS. For plain HTTP, write http://${host}.`);
  }
  if (UNTRUSTED_CERTIFICATE.test(code)) {
    const cure = 'If it comes from a private CA, name that CA in NODE_EXTRA_CA_CERTS; see docs/credentials.md.';
    return lasting(`the certificate of ${host} is not trusted (${messageOf(error)}). ${cure}`);
  }
  if (code === 'ENOTFOUND')
    return lasting(`the host ${url.hostname} is unknown. Check its spelling and the proxy settings.`);
  if (UNSENDABLE.test(code)) {
    return lasting(`a request to ${host} cannot be sent (${messageOf(error)}).`);
  }
  if (code === 'ECONNREFUSED')
    return passing(`${host} refused the connection. Check that it is up and the port is right.`);
  return passing(
    `the connection to ${host} broke (${code && code !== 'EPROTO' ? code : quoteServer(messageOf(error))}).`,
  );
}

export function silence({ host }: URL): PipelineError {
  return new TransientError('NETWORK', `${host} went silent. For a slow link, raise OCM_PIPELINE_IDLE_TIMEOUT.`);
}

/** `Retry-After` in milliseconds: it is given in seconds or as a date. */
export function parseRetryAfter(header: string | undefined): number | undefined {
  if (header === undefined) return undefined;
  const milliseconds = /^\s*\d+(\.\d+)?\s*$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(milliseconds) ? undefined : Math.max(0, milliseconds);
}

/** A server's words, cut to one harmless line. */
export function quoteServer(text: string): string {
  return text
    .replace(/<[^>]*>/g, ' ')
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
    .slice(0, 300);
}
