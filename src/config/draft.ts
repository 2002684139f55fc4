import type { Problem } from '../base/errors.js';
import { definedEntries } from '../base/json.js';
import type { ConsumerEntry, Properties } from './consumers.js';
import type { CredentialSource } from './credentials.js';
import type {
  Behaviour,
  Config,
  ConfiguredRepository,
  ConnectionProfile,
  PluginSettings,
  Resolver,
  SignatureProfile,
} from './model.js';

interface RankedResolver extends Resolver {
  readonly priority: number;
  /** The segments of its prefix. Among equal priorities, the longer comes first. */
  readonly depth: number;
}

/** A store of credentials that consumers may refer to by name. `depth` counts the stores that referred to it. */
export type NamedCredentials = (name: string, depth: number) => Promise<Properties | undefined>;

/** The configuration while it is read. What comes later wins. */
export class Draft {
  readonly consumers: ConsumerEntry[] = [];
  readonly argumentConsumers: ConsumerEntry[] = [];
  /** Docker and npm files that the configuration names. */
  readonly credentialSources: CredentialSource[] = [];
  readonly credentialAliases = new Map<string, NamedCredentials>();
  /** By repository name, then by the name of the credentials. */
  readonly memory = new Map<string, Map<string, (depth: number) => Promise<Properties>>>();
  readonly aliases = new Map<string, ConfiguredRepository>();
  readonly resolvers: RankedResolver[] = [];
  readonly scripts: Map<string, NonNullable<ReturnType<Config['scripts']['get']>>> = new Map();
  readonly rootCertificates: string[] = [];
  readonly signatures = new Map<string, SignatureProfile>();
  readonly connections = new Map<string, ConnectionProfile>();
  readonly plugins: { folder?: string; readonly settings: Map<string, PluginSettings> } = { settings: new Map() };
  /** By their message, so that each is given once. */
  readonly warnings = new Map<string, Problem>();
  behaviour: Behaviour = { transport: {}, merge: {}, blobLimits: {} };
  logLevel = 'warn';

  behave(change: Partial<Behaviour>): void {
    this.behaviour = overlay(this.behaviour, change);
  }

  describeSignature(name: string, change: SignatureProfile): void {
    this.signatures.set(name, overlay(this.signatures.get(name) ?? {}, change));
  }
}

/** A member that is `undefined` changes nothing. */
export function overlay<T extends object>(base: T, change: Partial<T>): T {
  return { ...base, ...Object.fromEntries(definedEntries<unknown>(change)) };
}
