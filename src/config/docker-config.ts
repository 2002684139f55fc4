import path from 'node:path';
import * as z from 'zod';
import { once } from '../base/async/concurrency.js';
import { isObject } from '../base/json.js';
import { displayPath, readSourceText, type SourceText } from '../base/text/source-text.js';
import type { Environment } from '../base/task.js';
import type { Located } from '../base/yaml/reader.js';
import { isDockerHub } from '../oci/image-reference.js';
import { parseConfidential, validateConfidential } from './confidential.js';
import { askHelper } from './credential-helper.js';
import { decodeLogin, type Consumer, type Credential, type CredentialSource } from './credentials.js';
import { homeOf, isReachableFile } from './home.js';
import { fittingKeys } from './login-keys.js';

const DOCKER_HUB_KEY = 'https://index.docker.io/v1/';

const word = z.string().nullish();
/** Docker ignores the case of these keys, so `identityToken` occurs too. */
const loginSchema = z.preprocess(
  (login) =>
    isObject(login)
      ? Object.fromEntries(Object.entries(login).map(([key, value]) => [key.toLowerCase(), value]))
      : login,
  z.object({ auth: word, username: word, password: word, identitytoken: word, registrytoken: word }),
);
const fileSchema = z
  .object({
    auths: z.record(z.string(), loginSchema.nullable()).nullish(),
    currentContext: word,
    credsStore: word,
    credHelpers: z.record(z.string(), word).nullish(),
  })
  .nullable();

export function defaultDockerConfigFile(env: Environment): string {
  return path.join(env.DOCKER_CONFIG || path.join(homeOf(env), '.docker'), 'config.json');
}

type DockerConfig = z.infer<typeof fileSchema>;

export async function readDockerConfig(file: string): Promise<DockerConfig> {
  if (!(await isReachableFile(file))) return null;
  return parseDockerConfig(await readSourceText(file, { confidential: true }));
}

export function parseDockerConfig(source: SourceText): DockerConfig {
  return validateConfidential(fileSchema, parseConfidential(source, 'json'));
}

/** Registry logins as `docker login` stores them: in the file, or behind a credential helper. */
export function dockerConfigSource(file: string, env: Environment): CredentialSource {
  return sourceOfDockerConfig(displayPath(file), env, () => readDockerConfig(file));
}

/** The same content, written into an OCM configuration. */
export function inlineDockerConfigSource(name: string, content: Located, env: Environment): CredentialSource {
  const config = validateConfidential(fileSchema, content);
  return sourceOfDockerConfig(name, env, async () => config);
}

export function sourceOfDockerConfig(
  name: string,
  env: Environment,
  read: () => Promise<DockerConfig>,
): CredentialSource {
  let content = once(read);
  return {
    name,
    serves: ['OCIRegistry'],
    forget: () => void (content = once(read)),
    scopeOf: async (consumer) => JSON.stringify(fittingKeys(Object.keys((await content())?.auths ?? {}), consumer)),
    async find(consumer) {
      const config = (await content()) ?? {};
      for (const { key, helper } of placesFor(config, consumer)) {
        const found = helper ? await askHelper(helper, key, name, env) : storedLogin(config, key, name);
        if (found) return found;
      }
      return undefined;
    },
  };
}

/** A host's own helper, then the keys with a path, then the general helper, then the other keys. */
function placesFor(config: NonNullable<DockerConfig>, consumer: Consumer): { key: string; helper?: string | null }[] {
  const usual = isDockerHub(consumer.host) ? DOCKER_HUB_KEY : consumer.host;
  const helpers = config.credHelpers ?? {};
  const [own] = fittingKeys(Object.keys(helpers), { host: consumer.host });
  const helper = own ? helpers[own.key] : config.credsStore;
  // A helper knows a login by the very key that `login` was given.
  const asked = (...keys: string[]) => (helper ? [...new Set(keys)].map((key) => ({ key, helper })) : []);
  const fitting = fittingKeys(Object.keys(config.auths ?? {}), consumer);
  const forHost = fitting.filter(({ isForPath }) => !isForPath);
  return [
    ...(own ? asked(usual, own.key) : []),
    ...fitting.filter(({ isForPath }) => isForPath).flatMap(({ key }) => [{ key }, ...asked(key)]),
    ...(own ? [] : asked(usual, ...forHost.map(({ key }) => key))),
    ...forHost.sort((a, b) => Number(b.key === usual) - Number(a.key === usual)),
  ];
}

function storedLogin(config: NonNullable<DockerConfig>, key: string, origin: string): Credential | undefined {
  const entry = config.auths?.[key];
  const { username, password } = decodeLogin(entry?.auth ?? '');
  const properties = {
    username: username || entry?.username || undefined,
    password: password || entry?.password || undefined,
    identityToken: entry?.identitytoken || undefined,
    registryToken: entry?.registrytoken || undefined,
  };
  return Object.values(properties).some(Boolean) ? { properties, origin } : undefined;
}
