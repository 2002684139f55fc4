import { PipelineError, TransientError, messageOf, systemCode } from '../errors.js';
import { ownValue } from '../json.js';
import { shorten } from '../secrets.js';

const UNTRUSTED_CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_(?:VERIFY|GET)/;
const UNSENDABLE = /^ERR_(?:INVALID_(?:CHAR|HTTP_TOKEN|PROTOCOL)|UNESCAPED_CHARACTERS)$/;

/** Says what went wrong on the way to a host, or to the proxy in a variable, what to do, and whether to try again. */
export function connectionFailure(url: URL, error: unknown, proxyVariable?: string): PipelineError {
  if (error instanceof PipelineError) return error;
  const code = systemCode(error) ?? '';
  const host = proxyVariable ? `the proxy ${url.host}` : url.host;
  const check = proxyVariable
    ? `Check ${proxyVariable}.`
    : 'If you reach it through a proxy, name that in HTTPS_PROXY.';
  const lasting = (message: string): PipelineError => new PipelineError('NETWORK', message, { cause: error });
  const passing = (message: string): PipelineError => new TransientError('NETWORK', message, { cause: error });

  // A failure of TLS while writing has only the code EPROTO, and OpenSSL's reason in its message.
  const reason = code === 'EPROTO' ? messageOf(error).toUpperCase().replaceAll(' ', '_') : code;
  const [alert] = /ALERT_(?:CERTIFICATE_REQUIRED|BAD_CERTIFICATE|UNKNOWN_CA)/.exec(reason) ?? [];
  if (alert) return lasting(`${host} wants a client certificate that it trusts (${alert}). See docs/network.md.`);
  if (/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/.test(reason)) {
    return lasting(
      `${host} does not speak HTTPS. For plain HTTP, write http://${url.host}${proxyVariable ? ` in ${proxyVariable}` : ''}.`,
    );
  }
  if (UNTRUSTED_CERTIFICATE.test(code)) {
    const cure = /EXPIRED|NOT_YET_VALID/.test(code)
      ? "Have it renewed, or correct this machine's clock."
      : code === 'ERR_TLS_CERT_ALTNAME_INVALID'
        ? 'Use a name that it is made out to.'
        : 'Have it replaced.';
    return lasting(`the certificate of ${host} is not trusted (${messageOf(error)}). ${cure}`);
  }
  if (code === 'ENOTFOUND') {
    const name = `the ${proxyVariable ? 'proxy' : 'host'} ${url.hostname}`;
    return lasting(`${name} is unknown. Check ${proxyVariable ?? 'its spelling and the proxy settings'}.`);
  }
  if (code === 'EAI_AGAIN') return passing(`no name server answers for ${host}. ${check}`);
  if (code === 'ENETUNREACH' || code === 'EHOSTUNREACH')
    return passing(`no route leads to ${host} (${code}). ${check}`);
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

const MOST_QUOTED = 400;
const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'", nbsp: ' ' };

/** A server's words, cut to one harmless line. Of a web page, only what a browser shows. */
export function quoteServer(text: string): string {
  const words = shorten(text, 64 * 1024)
    .replace(/<(head|style|script)\b.*?(?:<\/\1>|$)|<!--.*?(?:-->|$)/gis, ' ')
    .replace(/<[/!?]?[a-z][\w:-]*(?:[\s/][^<>]*)?>/gi, ' ')
    .replace(/&(?:#(\d{1,4})|([a-z]+));/g, (whole, code?: string, name: string = '') =>
      code ? String.fromCharCode(Number(code)) : (ownValue(ENTITIES, name) ?? whole),
    )
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  return shorten(words, MOST_QUOTED);
}
