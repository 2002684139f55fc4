import { Memo } from '../base/async/concurrency.js';

/** Who wants credentials. `type` is OCM's consumer type, such as `OCIRegistry`, `HelmChartRepository` or `wget`. */
export interface Consumer {
  readonly type: string;
  readonly scheme?: string;
  /** With its port, if it has one. */
  readonly host: string;
  /** Without a leading slash. */
  readonly path?: string;
  /** What else tells it apart, such as a namespace of Vault, by names in lower case. */
  readonly attributes?: Readonly<Record<string, string | undefined>>;
  /** The user named this host as a repository. Any other may come from a descriptor that someone else wrote. */
  readonly isNamedByUser?: boolean;
}

export interface Credential {
  /** By the legacy CLI's names: `username`, `password`, `identityToken`, `token`, `certificateAuthority`, … */
  readonly properties: Readonly<Record<string, string | undefined>>;
  /** Where it was found, for messages. */
  readonly origin: string;
  /** It was stored for another tool, so work that needs no login must not fail because it is out of date. */
  readonly isBorrowed?: boolean;
}

export interface CredentialSource {
  readonly name: string;
  /** The consumer types that it can answer for; all, if absent. */
  readonly serves?: readonly string[];
  /** Its answer can differ between paths of one host. */
  readonly dependsOnPath?: boolean;
  /** Instead of that, for one that is costly to ask: consumers of one host and scope get the same answer. */
  readonly scopeOf?: (consumer: Consumer) => Promise<string | undefined>;
  /** Whether it has turned out not to exist, and so is not worth naming. */
  isAbsent?(): boolean;
  find(consumer: Consumer): Promise<Credential | undefined>;
  /** Drops what it has read, since that may be out of date. */
  forget?(): void;
}

export interface CredentialLookup {
  readonly credential?: Credential;
  /** The places that were searched, for messages. */
  readonly searched: readonly string[];
}

/** Others, such as a user name or a region, also stand in references, which hiding them would garble. */
export function isSecretProperty(name: string): boolean {
  return /pass|token|secret|private|key$/i.test(name) && !/^public|file$/i.test(name);
}

/** From `user:password` in base64, as Docker and npm store a login. */
export function decodeLogin(encoded: string): { username?: string; password?: string } {
  const [, username, password] = /^([^:]*):(.*)$/s.exec(Buffer.from(encoded, 'base64').toString()) ?? [];
  return { username, password };
}

export function consumerOf(type: string, url: URL): Consumer {
  return { type, scheme: url.protocol.replace(':', ''), host: url.host, path: url.pathname.replace(/^\/+/, '') };
}

/** Asks its sources in order, each once per host, and keeps what they give out of every log. */
export class Credentials {
  readonly #sources: readonly CredentialSource[];
  readonly #hideSecret: (value: string) => void;
  readonly #trace: ((message: string) => void) | undefined;
  readonly #answers = new Memo<Credential | undefined>();
  readonly #namedHosts = new Set<string>();
  readonly #askedAt = new Map<string, number>();

  constructor(
    sources: readonly CredentialSource[],
    hideSecret: (value: string) => void,
    trace?: (message: string) => void,
  ) {
    this.#trace = trace;
    this.#sources = sources;
    this.#hideSecret = hideSecret;
  }

  /** Lets credentials that name no host go to this one. */
  noteNamedByUser(host: string): void {
    this.#namedHosts.add(host);
  }

  /** `renewedAfter`: answers from before that time were refused, so the sources are asked again. */
  async find(asking: Consumer, renewedAfter = -Infinity): Promise<CredentialLookup> {
    const consumer = { ...asking, isNamedByUser: this.#namedHosts.has(asking.host) };
    const searched: string[] = [];
    for (const [index, source] of this.#sources.entries()) {
      if (source.serves && !source.serves.includes(consumer.type)) continue;
      const keyOf = async (): Promise<string> =>
        JSON.stringify([
          index,
          consumer.type,
          consumer.scheme,
          consumer.host,
          consumer.isNamedByUser,
          consumer.attributes,
          source.dependsOnPath ? consumer.path : await source.scopeOf?.(consumer),
        ]);
      let key = await keyOf();
      if ((this.#askedAt.get(key) ?? Infinity) < renewedAfter) {
        this.#answers.forget(key);
        source.forget?.();
        key = await keyOf();
      }
      const credential = await this.#answers.get(key, () => this.#ask(key, source, consumer));
      if (!source.isAbsent?.()) searched.push(source.name);
      if (credential) return { credential, searched };
    }
    return { searched };
  }

  async #ask(key: string, source: CredentialSource, consumer: Consumer): Promise<Credential | undefined> {
    this.#askedAt.set(key, Date.now());
    const credential = await source.find(consumer);
    for (const [name, value] of Object.entries(credential?.properties ?? {})) {
      if (value && isSecretProperty(name)) this.#hideSecret(value);
    }
    if (credential) this.#trace?.(`credentials for ${consumer.host} come from ${credential.origin}`);
    return credential;
  }
}
