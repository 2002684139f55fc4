import type { TlsSettings } from '../base/http/tls.js';
import type { Consumer, Credential, CredentialSource } from './credentials.js';
import { bySpecificity, foldType, serves, servesHost, type Identity } from './identity.js';

export type Properties = Credential['properties'];

/** Credentials for whoever has an identity: a consumer of a configuration file, or a group of `--cred` arguments. */
export interface ConsumerEntry {
  readonly identity: Identity;
  readonly origin: string;
  /** Reads files and asks other sources, so that an entry which is never used can do no harm. */
  properties(): Promise<Properties>;
  /** Only the certificates and the key, without asking a credential helper. */
  tls(): Promise<Properties>;
}

const REGISTRY_LOGIN = ['password', 'identityToken', 'registryToken'];

export function consumersSource(
  name: string,
  entries: readonly ConsumerEntry[],
  warn: (message: string) => void,
): CredentialSource {
  const ordered = bySpecificity(entries);
  return {
    name,
    dependsOnPath: entries.some(({ identity }) => identity.path.length > 0),
    async find(consumer: Consumer) {
      const type = foldType(consumer.type);
      for (const entry of ordered.filter(({ identity }) => serves(identity, consumer))) {
        const { identity, origin } = entry;
        const properties = await entry.properties();
        // An entry that only names a registry's authority leaves the login to others.
        if (type === 'ociregistry' && !REGISTRY_LOGIN.some((property) => properties[property])) continue;
        // S3 signs with its secret, and never sends it. A plugin's consumer may have no host at all.
        const isHostless = consumer.host === '' && identity.type !== undefined;
        const isForAnyHost = identity.hostname === undefined && type !== 's3' && !isHostless;
        if (!isForAnyHost || consumer.isNamedByUser) return { properties, origin };
        warn(`the credentials from ${origin} name no "hostname", so they are not sent to ${consumer.host}. Add one.`);
      }
      return undefined;
    },
  };
}

/** A connection serves all paths of a host. Other consumers than registries bring their own to each request. */
export async function tlsOf(entries: readonly ConsumerEntry[], url: URL): Promise<TlsSettings> {
  if (url.protocol !== 'https:') return {};
  const fitting = bySpecificity(entries).filter(
    ({ identity }) =>
      servesHost(identity, { host: url.host }) && (identity.path.length === 0 || identity.type === 'ociregistry'),
  );
  const found = await Promise.all(fitting.map((entry) => entry.tls()));
  const client = found.find(({ certificate, privateKey }) => certificate && privateKey);
  return {
    ca: found.flatMap(({ certificateAuthority }) => certificateAuthority ?? []),
    ...(client && { cert: client.certificate, key: client.privateKey }),
  };
}
