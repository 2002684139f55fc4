import path from 'node:path';
import { displayPath } from '../base/text/source-text.js';
import type { Environment, RunSettings, Task } from '../base/task.js';
import { consumersSource, tlsOf } from './consumers.js';
import { Credentials, type CredentialSource } from './credentials.js';
import { defaultDockerConfigFile, dockerConfigSource } from './docker-config.js';
import { Draft } from './draft.js';
import { homeOf, isReachableFile } from './home.js';
import type { Config } from './model.js';
import { defaultNpmrcFiles, npmrcSource } from './npmrc.js';
import { otherLoginSources } from './other-logins.js';

export async function loadConfig(task: Task): Promise<Config> {
  const { settings } = task;
  const files = await configFiles(task);
  const draft = new Draft();
  if ([files, settings.credentials, settings.attributes, settings.configSets].some(({ length }) => length > 0)) {
    // Loaded late: most runs have no configuration.
    const { readConfiguration } = await import('./read.js');
    await readConfiguration(task, files, draft, (file) => isFromProject(task, file));
  }
  const trace = ['debug', 'trace'].includes(draft.logLevel) ? (message: string) => task.log(message) : undefined;
  for (const file of files) trace?.(`read the configuration ${displayPath(file)}`);
  if (!['error', 'none'].includes(draft.logLevel))
    for (const { message, location } of draft.warnings.values()) task.warn(message, location);

  const { aliases, scripts, rootCertificates, signatures, connections, behaviour } = draft;
  return {
    credentials: new Credentials(credentialSources(task, files, draft), (value) => task.hideSecret(value), trace),
    aliases,
    resolvers: [...draft.resolvers].sort((a, b) => b.priority - a.priority || b.depth - a.depth),
    scripts,
    rootCertificates,
    signatures,
    connections,
    behaviour,
    plugins: draft.plugins,
    tlsFor: (url) => tlsOf([...draft.consumers, ...draft.argumentConsumers], url),
  };
}

/** Every file that either OCM CLI would read, the least important first. */
async function configFiles(task: Task): Promise<string[]> {
  const { hostEnv, settings, baseDir } = task;
  // "None" is the legacy CLI's word for no file at all.
  if (settings.configFiles.length > 0) return settings.configFiles.filter((file) => path.basename(file) !== 'None');

  const named = hostEnv.OCM_CONFIG && path.resolve(hostEnv.OCM_CONFIG);
  const candidates = new Set([...usersOwnFiles(hostEnv), ...within(baseDir, '.ocm/config', '.ocmconfig')]);
  const found = (
    await Promise.all([...candidates].map(async (file) => ((await isReachableFile(file)) ? [file] : [])))
  ).flat();
  if (named && !found.includes(named)) task.warn(`OCM_CONFIG names ${named}, which is no file. It is skipped.`);
  return found;
}

function within(folder: string | undefined, ...names: string[]): string[] {
  return folder ? names.map((name) => path.resolve(folder, name)) : [];
}

function usersOwnFiles(env: Environment): string[] {
  return [
    ...(env.OCM_CONFIG ? [path.resolve(env.OCM_CONFIG)] : []),
    ...within(env.XDG_CONFIG_HOME, 'ocm/config', '.ocmconfig'),
    ...within(homeOf(env), '.config/ocm/config', '.config/.ocmconfig', '.ocm/config', '.ocm/ocmconfig', '.ocmconfig'),
  ];
}

/** Whether a file is read only because it lies in the project. */
function isFromProject({ settings, hostEnv }: Task, file: string): boolean {
  return ![...settings.configFiles, ...usersOwnFiles(hostEnv)].includes(file);
}

function credentialSources(task: Task, files: readonly string[], draft: Draft): CredentialSource[] {
  const { hostEnv, settings, baseDir } = task;
  const warn = (message: string): void => task.warn(message);
  const configName = files.map(displayPath).join(', ') || '.ocmconfig (there is none)';
  const sources = [
    ...(draft.argumentConsumers.length > 0 ? [consumersSource('--cred', draft.argumentConsumers, warn)] : []),
    consumersSource(configName, draft.consumers, warn),
    ...[...draft.credentialSources].reverse(),
    dockerConfigSource(defaultDockerConfigFile(hostEnv), hostEnv),
    ...otherLoginSources(hostEnv, warn),
    ...defaultNpmrcFiles(hostEnv, baseDir).map((file) => npmrcSource(file, hostEnv)),
    ...settings.fallbackLogins.map(fallbackSource),
  ];
  // Configurations often name the files that are read anyway.
  return sources.filter(({ name }, index) => sources.findIndex((other) => other.name === name) === index);
}

function fallbackSource({ host, username, password }: RunSettings['fallbackLogins'][number]): CredentialSource {
  const name = `the action's login (for ${host} only)`;
  return {
    name,
    serves: ['OCIRegistry'],
    find: async (consumer) =>
      consumer.host === host && consumer.scheme === 'https'
        ? { properties: { username, password }, origin: name }
        : undefined,
  };
}
