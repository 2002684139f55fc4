import { STATUS_CODES } from 'node:http';
import { gunzip } from '../../base/streams/gzip.js';
import type { HttpResponse } from '../../base/http/client.js';
import { quoteServer } from '../../base/http/failures.js';
import { isObject, tryParseJson, type Json } from '../../base/json.js';
import { headOf } from '../../base/streams/head.js';

const REASON_BYTES = 32 * 1024;
/** Where GitHub, GitLab, npm, Artifactory and RFC 9457 put their words. */
const REASON_KEYS = ['message', 'error', 'errors', 'error_description', 'reason', 'title', 'detail'];

export function isEncoded(response: HttpResponse): boolean {
  return response.header('content-encoding')?.toLowerCase() === 'gzip';
}

/** Why a service refuses, in its own words, wherever it has put them. Reads the body. */
export async function reasonIn(response: HttpResponse): Promise<string> {
  const stream = isEncoded(response) ? gunzip(response.body, 'the answer') : response.body;
  const body = await headOf(stream, REASON_BYTES).then(String, () => '');
  const challenge = /error_description="([^"]*)"/.exec(response.header('www-authenticate') ?? '')?.[1];
  // Nexus gives its reason here alone.
  const statusText =
    response.statusText?.toLowerCase() === STATUS_CODES[response.status]?.toLowerCase() ? '' : response.statusText;
  const inJson = wordsIn(tryParseJson(body));
  const parts = [statusText, response.header('npm-notice'), challenge, ...(inJson.length > 0 ? inJson : [body])];
  return quoteServer([...new Set(parts.map((part) => quoteServer(part ?? '')).filter(Boolean))].join('; '));
}

function wordsIn(value: Json | undefined, depth = 0): string[] {
  if (typeof value === 'string') return [value];
  const parts = isObject(value) ? REASON_KEYS.map((key) => value[key]) : Array.isArray(value) ? value : [];
  return depth < 4 ? parts.flatMap((part) => wordsIn(part, depth + 1)) : [];
}
