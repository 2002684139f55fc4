// The v2 CLI's settings for connections. The variables OCM_PIPELINE_… win over them.
import * as z from 'zod';
import { parseDuration } from '../../base/text/units.js';
import { overlay } from '../draft.js';
import { ANY_HOST } from '../model.js';
import type { Part, Section } from '../part.js';

/** The longest that a timer can wait, which stands for Go's "no limit". */
const FOREVER_MS = 2 ** 31 - 1;
const SMALL_UNITS: Readonly<Record<string, number>> = { ns: 1e-6, us: 1e-3, µs: 1e-3 };

/** Go's notation, in which a bare number counts nanoseconds. */
function millisecondsOf(written: string | number): number | undefined {
  if (typeof written === 'number' || written === '0') return Number(written) / 1e6;
  const [, amount, unit = ''] = /^([\d.]+)(ns|us|µs)$/.exec(written) ?? [];
  return amount ? Number(amount) * (SMALL_UNITS[unit] ?? 0) : parseDuration(written);
}

const duration = z
  .union([z.string(), z.number()])
  .transform(millisecondsOf)
  .refine((value) => value !== undefined && value >= 0, 'must be a duration such as 30s or 5m.')
  .optional();

function applyTo(host: string, part: Part, ...otherKeys: string[]): void {
  const connecting = ['tcpDialTimeout', 'tlsHandshakeTimeout'];
  const pooling = ['tcpKeepAlive', 'idleConnTimeout'];
  const { timeout, responseHeaderTimeout, insecureSkipVerify } = part.fields(
    { timeout: duration, responseHeaderTimeout: duration, insecureSkipVerify: z.boolean().optional() },
    'retry',
    ...connecting,
    ...pooling,
    ...otherKeys,
  );
  part.ignores(connecting, 'Set OCM_PIPELINE_CONNECT_TIMEOUT instead.');
  part.ignores(pooling, 'A connection that has died is replaced at once.');
  const retry = part.at('retry');
  const { maxRetries, minWait } =
    retry.value === null ? {} : retry.fields({ maxRetries: z.int().min(-1).optional(), minWait: duration }, 'maxWait');
  retry.ignores(['maxWait'], 'The wait doubles up to 20 seconds.');
  if (insecureSkipVerify) {
    const whose = host === ANY_HOST ? 'no server' : `no server at ${host}`;
    const cure = 'Name its CA in SSL_CERT_FILE instead.';
    part.at('insecureSkipVerify').warn(`"insecureSkipVerify" is set, so ${whose} has to prove who it is. ${cure}`);
  }
  const limit = responseHeaderTimeout || (timeout ?? responseHeaderTimeout);
  const { connections } = part.draft;
  connections.set(
    host,
    overlay(connections.get(host) ?? {}, {
      idleTimeoutMs: limit === undefined ? undefined : Math.min(Math.ceil(limit) || FOREVER_MS, FOREVER_MS),
      // To v2, 0 means without end, and -1 never.
      retries: maxRetries === 0 ? Infinity : maxRetries === -1 ? 0 : maxRetries,
      firstDelayMs: minWait,
      trustsAnyServer: insecureSkipVerify,
    }),
  );
}

export const http: Section = (part) => {
  applyTo(ANY_HOST, part, 'hosts');
  for (const [host, item] of part.members('hosts')) if (item.value !== null) applyTo(host.toLowerCase(), item);
};
