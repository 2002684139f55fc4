import { PipelineError, TransientError, messageOf, systemCode } from '../errors.js';

const UNTRUSTED_CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_(?:VERIFY|GET)/;
const IDLE = /^UND_ERR_(?:HEADERS|BODY|CONNECT)_TIMEOUT$/;

/** Says what went wrong on the way to a host and what to do, and whether to try again. */
export function connectionFailure(url: URL, error: unknown): PipelineError {
  if (error instanceof PipelineError) return error;
  const code = systemCode(error) ?? '';
  const { host } = url;
  const lasting = (message: string): PipelineError => new PipelineError('NETWORK', message, { cause: error });
  const passing = (message: string): PipelineError => new TransientError('NETWORK', message, { cause: error });

  const [, proxyStatus] = /^Proxy response \((\d+)\)/.exec(messageOf(error)) ?? [];
  if (proxyStatus) {
    const cure = 'Check HTTPS_PROXY and its login, or list the host in NO_PROXY.';
    return (proxyStatus >= '500' ? passing : lasting)(
      `the proxy answered ${proxyStatus} when asked for ${host}. ${cure}`,
    );
  }
  if (code === 'ERR_SSL_WRONG_VERSION_NUMBER' || code === 'ERR_SSL_PACKET_LENGTH_TOO_LONG' || code === 'EPROTO') {
    return lasting(`${host} does not speak HTTPS. For plain HTTP, write http://${host}.`);
  }
  if (/ALERT_(?:CERTIFICATE_REQUIRED|BAD_CERTIFICATE|UNKNOWN_CA)/.test(code)) {
    return lasting(`${host} wants a client certificate that it trusts (${code}). See docs/credentials.md.`);
  }
  if (UNTRUSTED_CERTIFICATE.test(code)) {
    const cure = 'If it comes from a private CA, name that CA in NODE_EXTRA_CA_CERTS; see docs/credentials.md.';
    return lasting(`the certificate of ${host} is not trusted (${messageOf(error)}). ${cure}`);
  }
  if (code === 'ENOTFOUND')
    return lasting(`the host ${url.hostname} is unknown. Check its spelling and the proxy settings.`);
  if (code === 'UND_ERR_INVALID_ARG' || code === 'ERR_INVALID_CHAR') {
    return lasting(`a request to ${host} cannot be sent (${messageOf(error)}).`);
  }
  if (code === 'ECONNREFUSED')
    return passing(`${host} refused the connection. Check that it is up and the port is right.`);
  if (IDLE.test(code)) return passing(`${host} went silent. For a slow link, raise OCM_PIPELINE_IDLE_TIMEOUT.`);
  return passing(`the connection to ${host} broke (${code || messageOf(error)}).`);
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
