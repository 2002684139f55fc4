// The logins of Podman (with Skopeo and Buildah), of Helm, and of CI systems that hand Docker's file over in a variable.
import path from 'node:path';
import * as z from 'zod';
import { PipelineError } from '../base/errors.js';
import { text } from '../base/schema.js';
import { ConfidentialText, displayPath, readSourceText } from '../base/text/source-text.js';
import type { Environment } from '../base/task.js';
import { parseConfidential, validateConfidential } from './confidential.js';
import type { CredentialSource } from './credentials.js';
import { dockerConfigSource, parseDockerConfig, sourceOfDockerConfig } from './docker-config.js';
import { homeOf, isReachableFile } from './home.js';
import { segmentsOf } from './identity.js';

const word = text().nullish();
const repositoriesSchema = z
  .object({
    repositories: z
      .array(z.object({ url: word, username: word, password: word, caFile: word, certFile: word, keyFile: word }))
      .nullish(),
  })
  .nullable();

export function otherLoginSources(env: Environment, warn: (message: string) => void): CredentialSource[] {
  const { DOCKER_AUTH_CONFIG: variable } = env;
  const registries = env.HELM_REGISTRY_CONFIG || path.join(helmFolder(env), 'registry/config.json');
  const repositories = env.HELM_REPOSITORY_CONFIG || path.join(helmFolder(env), 'repositories.yaml');
  const readVariable = async () => parseDockerConfig(new ConfidentialText('DOCKER_AUTH_CONFIG', variable ?? ''));
  return [
    ...(variable ? [sourceOfDockerConfig('DOCKER_AUTH_CONFIG', env, readVariable)] : []),
    ...[...podmanFiles(env), registries].map((file) => ifPresent(file, dockerConfigSource(file, env))),
    ifPresent(repositories, helmRepositories(repositories)),
  ].map((source) => forgiving(source, warn));
}

function configHome(env: Environment): string {
  return env.XDG_CONFIG_HOME || path.join(homeOf(env), '.config');
}

function podmanFiles(env: Environment): string[] {
  const runtime = env.XDG_RUNTIME_DIR
    ? path.join(env.XDG_RUNTIME_DIR, 'containers/auth.json')
    : process.platform === 'linux' && `/run/containers/${process.getuid?.()}/auth.json`;
  const first = env.REGISTRY_AUTH_FILE || runtime;
  return [...(first ? [first] : []), path.join(configHome(env), 'containers/auth.json')];
}

function helmFolder(env: Environment): string {
  const ofPlatform: Partial<Record<NodeJS.Platform, string>> = {
    darwin: path.join(homeOf(env), 'Library/Preferences'),
    win32: env.APPDATA,
  };
  const home = env.XDG_CONFIG_HOME || ofPlatform[process.platform] || configHome(env);
  return env.HELM_CONFIG_HOME || path.join(home, 'helm');
}

/** What `helm repo add` has stored, for the longest URL that the repository lies below. */
function helmRepositories(file: string): CredentialSource {
  const name = displayPath(file);
  const read = async (): Promise<z.infer<typeof repositoriesSchema>> =>
    validateConfidential(
      repositoriesSchema,
      parseConfidential(await readSourceText(file, { confidential: true }), 'core'),
    );
  const pem = async (at: string | null | undefined): Promise<string | undefined> =>
    at ? (await readSourceText(at, { confidential: true })).text : undefined;
  return {
    name,
    serves: ['HelmChartRepository'],
    dependsOnPath: true,
    async find(consumer) {
      const wanted = segmentsOf(consumer.path);
      const [entry] = ((await read())?.repositories ?? [])
        .flatMap((repository) => {
          const url = URL.parse(repository.url ?? '');
          const segments = segmentsOf(url?.pathname);
          const isSameOrigin = url?.origin === `${consumer.scheme}://${consumer.host}`;
          const fits = isSameOrigin && segments.every((segment, index) => segment === wanted[index]);
          const hasAny = repository.password || repository.caFile || repository.certFile;
          return fits && hasAny ? [{ ...repository, depth: segments.length }] : [];
        })
        .sort((a, b) => b.depth - a.depth);
      if (!entry) return undefined;
      const properties = {
        username: entry.username || undefined,
        password: entry.password || undefined,
        certificateAuthority: await pem(entry.caFile),
        certificate: await pem(entry.certFile),
        privateKey: await pem(entry.keyFile),
      };
      return { properties, origin: name };
    },
  };
}

/** Most users lack most of these files, so a message names one only if it is there. */
function ifPresent(file: string, source: CredentialSource): CredentialSource {
  let isPresent = false;
  const look = async (): Promise<boolean> => (isPresent = await isReachableFile(file));
  return {
    ...source,
    isAbsent: () => !isPresent,
    find: async (consumer) => ((await look()) ? source.find(consumer) : undefined),
  };
}

/** Nobody has asked for these files to be read, so a fault in one must not stop work that needs no login from it. */
function forgiving(source: CredentialSource, warn: (message: string) => void): CredentialSource {
  const told = new Set<string>();
  const passOver = (error: unknown): undefined => {
    if (!(error instanceof PipelineError)) throw error;
    if (!told.has(error.message)) warn(`the logins in ${source.name} are passed over: ${error.message}`);
    told.add(error.message);
  };
  const { scopeOf } = source;
  return {
    ...source,
    find: (consumer) => source.find(consumer).then((found) => found && { ...found, isBorrowed: true }, passOver),
    scopeOf: scopeOf && ((consumer) => scopeOf(consumer).catch(passOver)),
  };
}
