import { Memo } from '../base/async/concurrency.js';
import type { EcrApi, EcrRegistry } from '../base/aws/ecr.js';
import { InputError } from '../base/errors.js';
import type { HttpClient } from '../base/http/client.js';
import type { Task } from '../base/task.js';
import { decodeLogin } from '../config/credentials.js';
import type { RegistryAddress } from '../oci/image-reference.js';
import type { RegistryClient } from '../oci/registry/client.js';
import type { LoginLookup, RegistryLogin } from '../oci/registry/login.js';

const ORIGIN = 'the AWS credential chain';
const HOSTS = [
  /^(?<account>\d{12})\.dkr\.ecr(?<fips>-fips)?\.(?<region>[a-z]{2,4}(?:-[a-z]+)+-\d+)\.amazonaws\.(?:com|com\.cn|eu)$/,
  /^(?<account>\d{12})\.dkr(?<dual>-)ecr(?<fips>-fips)?\.(?<region>[a-z]{2,4}(?:-[a-z]+)+-\d+)\.on\.(?:aws|amazonwebservices\.com\.cn)$/,
];

/** What the name of a private ECR registry tells. */
export function parseEcrHost(host: string): EcrRegistry | undefined {
  const name = host.toLowerCase().replace(/:443$/, '');
  const parts = HOSTS.map((pattern) => pattern.exec(name)?.groups).find(Boolean);
  return parts && { account: parts.account, region: parts.region, isFips: !!parts.fips, isDualStack: !!parts.dual };
}

/** Logins and new repositories at Amazon ECR, for one run. */
export class Ecr {
  readonly #task: Pick<Task, 'hostEnv' | 'hideSecret'>;
  readonly #http: HttpClient;
  readonly #lifetime: AbortSignal;
  readonly #endpoint: string | undefined;
  readonly #apis = new Memo<EcrApi>();
  readonly #logins = new Memo<RegistryLogin | undefined>();
  readonly #askedAt = new Map<string, number>();

  constructor(task: Pick<Task, 'hostEnv' | 'hideSecret'>, http: HttpClient, lifetime: AbortSignal) {
    this.#task = task;
    this.#http = http;
    this.#lifetime = lifetime;
    this.#endpoint = task.hostEnv.AWS_ENDPOINT_URL_ECR || task.hostEnv.AWS_ENDPOINT_URL || undefined;
  }

  /**
   * The password opens every registry that the AWS identity may use. So it goes only to Amazon's own names, whatever
   * another host claims to be, and without TLS only where it came without: from an emulator.
   */
  async login({ scheme, host }: RegistryAddress, renewedAfter = -Infinity): Promise<LoginLookup> {
    const registry = parseEcrHost(host);
    if (!registry || (scheme === 'http' && !this.#endpoint?.startsWith('http://'))) return { searched: [] };
    if ((this.#askedAt.get(host) ?? Infinity) < renewedAfter) this.#logins.forget(host);
    const login = await this.#logins.get(host, async () => {
      this.#askedAt.set(host, Date.now());
      const token = await (await this.#api(registry)).authorizationToken();
      const { username, password } = decodeLogin(token ?? '');
      if (!password) return undefined;
      this.#task.hideSecret(password);
      return { username, password, origin: ORIGIN };
    });
    return { login, searched: [ORIGIN] };
  }

  /** Resolves to false if it was there already, and to `undefined` if the registry is not ECR. */
  async createRepository({ address, challenge }: RegistryClient, repository: string): Promise<boolean | undefined> {
    // Under a name of the company's own, ECR still gives its real one in the challenge.
    const realm = URL.parse(challenge?.parameters.realm ?? '');
    const registry = parseEcrHost(address.host) ?? parseEcrHost(realm?.host ?? '') ?? (this.#endpoint ? {} : undefined);
    return registry && (await this.#api(registry)).createRepository(repository);
  }

  #api(registry: EcrRegistry): Promise<EcrApi> {
    return this.#apis.get(JSON.stringify(registry), async () => {
      const endpoint = this.#endpoint;
      const server = URL.parse(endpoint ?? `https://api.ecr.${registry.region}.amazonaws.com`);
      if (!server || !/^https?:$/.test(server.protocol))
        throw new InputError('the ECR endpoint is not a URL. Write one such as https://ecr.example.com.');
      const [{ EcrApi }, settings] = await Promise.all([import('../base/aws/ecr.js'), this.#http.settingsFor(server)]);
      return new EcrApi(registry, { env: this.#task.hostEnv, endpoint, settings, signal: this.#lifetime });
    });
  }
}
