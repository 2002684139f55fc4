// URLs as RFC 3986 splits them. JavaScript's `URL` will not do: it normalises, and refuses relative ones.
import { bytewise, hex } from '../bytes.js';
import { describe, fail, type Dict } from '../values.js';
import { building, dict, fixed, text, type Functions } from './define.js';

const URL_PARTS = /^(?:([a-z][a-z\d+.-]*):)?(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/is;
const KEPT = { user: '$&+,;=', host: '!$&\'()*+,;=:[]<>"', path: '$&+,/:;=@', fragment: '$&+,/:;=?@!()*' };

/** Letters, digits, `-_.~` and the `kept` characters stay. */
export function percentEncode(plain: string, kept: string): string {
  return bytewise(plain, (bytes) =>
    bytes.replace(/[^\w.~-]/g, (byte) => (kept.includes(byte) ? byte : `%${hex(byte.charCodeAt(0), 2).toUpperCase()}`)),
  );
}

export function percentDecode(encoded: string): string {
  if (/%(?![\da-f]{2})/i.test(encoded)) fail('two hexadecimal digits must follow each "%" in a URL.');
  return bytewise(encoded, (bytes) =>
    bytes.replace(/%(..)/g, (_, code: string) => String.fromCharCode(parseInt(code, 16))),
  );
}

function normalUserInfo(written: string): string {
  const parts = /^([^:]*):(.*)$/s.exec(written)?.slice(1) ?? [written];
  return parts.map((part) => percentEncode(percentDecode(part), KEPT.user)).join(':');
}

type UrlPart = 'scheme' | 'userinfo' | 'host' | 'hostname' | 'path' | 'opaque' | 'query' | 'fragment';

export function parseUrl(url: string): Record<UrlPart, string> {
  const [, scheme = '', authority, rest = '', query = '', fragment = ''] = URL_PARTS.exec(url) ?? [];
  const isOpaque = scheme !== '' && authority === undefined && !rest.startsWith('/');
  const at = authority?.lastIndexOf('@') ?? -1;
  const host = authority?.slice(at + 1) ?? '';
  const [, address, name] =
    /^(?:\[([^\]]+)\]|([^:[\s\\^`{|}]*))(?::\d*)?$/.exec(host) ?? fail('the host or port of this URL is not valid.');
  if (/[^ -~\u0080-\uffff]/.test(url) || (scheme === '' && /^[^/]*:/.test(rest))) fail('this is not a valid URL.');
  return {
    scheme: scheme.toLowerCase(),
    userinfo: normalUserInfo(authority?.slice(0, Math.max(0, at)) ?? ''),
    host: percentDecode(host),
    hostname: percentDecode(address ?? name ?? ''),
    path: isOpaque ? '' : percentDecode(rest),
    opaque: isOpaque ? rest : '',
    query,
    fragment: percentDecode(fragment),
  };
}

function joinUrl(parts: Dict): string {
  const part = (key: string, before = '', after = '', encode = (plain: string) => plain): string => {
    const value = parts.get(key) ?? '';
    if (typeof value !== 'string') fail(`"${key}" must be a string, but is ${describe(value)}.`);
    return value === '' ? '' : before + encode(value) + after;
  };
  const encoded = (key: keyof typeof KEPT, before = ''): string =>
    part(key, before, '', (plain) => percentEncode(plain, KEPT[key]));
  const scheme = part('scheme', '', ':');
  const authority = part('userinfo', '', '@', normalUserInfo) + encoded('host');
  let path = encoded('path');
  if (/^[^/]/.test(path) && part('host')) path = `/${path}`;
  else if (!scheme && !authority && /^[^/]*:/.test(path)) path = `./${path}`;
  const body = part('opaque') || (authority || (scheme && path) ? '//' : '') + authority + path;
  return scheme + body + part('query', '?') + encoded('fragment', '#');
}

export const urls: Functions = {
  urlParse: building(fixed([text], (url) => new Map(Object.entries(parseUrl(url))))),
  urlJoin: fixed([dict], joinUrl),
};
