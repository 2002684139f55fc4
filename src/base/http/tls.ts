import { hashHex } from '../streams/digest.js';

export interface TlsSettings {
  /** PEM certificates trusted beside the usual ones. */
  readonly ca?: readonly string[];
  readonly cert?: string;
  readonly key?: string;
  readonly trustsAnyServer?: boolean;
}

/** An identity replaces the usual one; trusted certificates add up. */
export function withOwnTls(usual: TlsSettings, own: TlsSettings): TlsSettings {
  return { ...usual, ...own, ca: [...(usual.ca ?? []), ...(own.ca ?? [])] };
}

const fingerprints = new WeakMap<TlsSettings, string>();

/** Equal for equal settings. It is remembered, since a list of certificates can be long. */
export function fingerprintOf(settings: TlsSettings): string {
  const fingerprint =
    fingerprints.get(settings) ??
    hashHex(JSON.stringify([settings.ca, settings.cert, settings.key, settings.trustsAnyServer]));
  fingerprints.set(settings, fingerprint);
  return fingerprint;
}
