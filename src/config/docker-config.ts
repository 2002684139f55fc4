import path from 'node:path';
import * as z from 'zod';
import { once } from '../base/concurrency.js';
import { InputError, PipelineError } from '../base/errors.js';
import { isObject, ownValue, tryParseJson } from '../base/json.js';
import { runProgram } from '../base/process.js';
import { displayPath, readSourceText } from '../base/source-text.js';
import type { Environment } from '../base/task.js';
import type { Located } from '../base/yaml.js';
import { isDockerHub } from '../oci/image-reference.js';
import { parseConfidential, validateConfidential } from './confidential.js';
import { decodeLogin, type Consumer, type Credential, type CredentialSource } from './credentials.js';
import { homeOf, isReachableFile } from './home.js';

const DOCKER_HUB_KEY = 'https://index.docker.io/v1/';
const HELPER_TIMEOUT_MS = 120_000;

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
    auths: z.record(z.string(), loginSchema).nullish(),
    currentContext: word,
    credsStore: word,
    credHelpers: z.record(z.string(), z.string()).nullish(),
  })
  .nullable();
const helperAnswerSchema = z.object({ Username: z.string(), Secret: z.string() });

export function defaultDockerConfigFile(env: Environment): string {
  return path.join(env.DOCKER_CONFIG || path.join(homeOf(env), '.docker'), 'config.json');
}

type DockerConfig = z.infer<typeof fileSchema>;

export async function readDockerConfig(file: string): Promise<DockerConfig> {
  if (!(await isReachableFile(file))) return null;
  return validateConfidential(
    fileSchema,
    parseConfidential(await readSourceText(file, { confidential: true }), 'json'),
  );
}

/** Registry logins as `docker login` stores them: in the file, or behind a credential helper. */
export function dockerConfigSource(file: string, env: Environment): CredentialSource {
  return sourceOf(displayPath(file), env, () => readDockerConfig(file));
}

/** The same content, written into an OCM configuration. */
export function inlineDockerConfigSource(name: string, content: Located, env: Environment): CredentialSource {
  const config = validateConfidential(fileSchema, content);
  return sourceOf(name, env, async () => config);
}

function sourceOf(name: string, env: Environment, read: () => Promise<DockerConfig>): CredentialSource {
  let content = once(read);
  return {
    name,
    serves: ['OCIRegistry'],
    forget: () => void (content = once(read)),
    async find({ host }: Consumer): Promise<Credential | undefined> {
      const config = await content();
      const key = isDockerHub(host) ? DOCKER_HUB_KEY : host;
      const helpers = config?.credHelpers ?? {};
      const helper = ownValue(helpers, key) ?? ownValue(helpers, host) ?? config?.credsStore;
      const fromHelper = helper ? await askHelper(helper, key, name, env) : undefined;
      if (fromHelper) return fromHelper;

      const auths = config?.auths ?? {};
      const entry =
        ownValue(auths, key) ?? Object.entries(auths).find(([address]) => isSameRegistry(address, host))?.[1];
      const { username, password } = decodeLogin(entry?.auth ?? '');
      const properties = {
        username: username || entry?.username || undefined,
        password: password || entry?.password || undefined,
        identityToken: entry?.identitytoken || undefined,
        registryToken: entry?.registrytoken || undefined,
      };
      return Object.values(properties).some(Boolean) ? { properties, origin: name } : undefined;
    },
  };
}

/** Old logins are stored under a URL. One with a repository path is for that path only, and so is not used here. */
function isSameRegistry(address: string, host: string): boolean {
  const stored = address.replace(/^https?:\/\//, '').replace(/(?:\/v[12])?\/?$/, '');
  return stored === host || (isDockerHub(stored) && isDockerHub(host));
}

async function askHelper(
  helper: string,
  server: string,
  configName: string,
  env: Environment,
): Promise<Credential | undefined> {
  const program = `docker-credential-${helper}`;
  if (/[/\\]/.test(helper))
    throw new InputError(
      `${configName} names a path as a credential helper. Give the end of its name, such as "pass".`,
    );
  const timeout = AbortSignal.timeout(HELPER_TIMEOUT_MS);
  const { exitCode, stdout, stderr } = await runProgram(program, ['get'], {
    env,
    input: server,
    signal: timeout,
    ifMissing: `${configName} names the credential helper ${program} for ${server}, but it is not on the PATH. Install it, or remove it from that file.`,
  }).catch((error: unknown) => {
    if (!timeout.aborted) throw error;
    throw new PipelineError(
      'TIMEOUT',
      `the credential helper ${program} did not answer for ${server}. Unlock its store, or log in again.`,
    );
  });
  if (exitCode !== 0 && /credentials not found/i.test(stdout.toString() + stderr)) return undefined;
  const answer = exitCode === 0 ? helperAnswerSchema.safeParse(tryParseJson(stdout.toString())).data : undefined;
  if (!answer) {
    // Its standard output may hold a secret, so only its error output is shown.
    const words = stderr.trim().split('\n', 1).join('') || `exit code ${exitCode}`;
    throw new PipelineError(
      'COMMAND_FAILED',
      `the credential helper ${program} failed for ${server} (${words}). Log in again.`,
    );
  }
  if (answer.Secret === '') return undefined;
  const isToken = answer.Username === '<token>';
  return {
    origin: program,
    properties: isToken ? { identityToken: answer.Secret } : { username: answer.Username, password: answer.Secret },
  };
}
