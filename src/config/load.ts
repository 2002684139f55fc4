import type { RunSettings, Task } from '../base/task.js';
import { Credentials, type CredentialSource } from './credentials.js';
import { defaultDockerConfigFile, dockerConfigSource } from './docker-config.js';
import type { Config } from './model.js';

export async function loadConfig(task: Task): Promise<Config> {
  const { hostEnv, settings } = task;
  const sources = [
    dockerConfigSource(defaultDockerConfigFile(hostEnv), hostEnv),
    ...settings.fallbackLogins.map(fallbackSource),
  ];
  return {
    credentials: new Credentials(sources, (value) => task.hideSecret(value)),
    aliases: new Map(),
    resolvers: [],
    scripts: new Map(),
    rootCertificates: [],
    behaviour: { transport: {}, merge: {}, blobLimits: {} },
  };
}

function fallbackSource({ host, username, password }: RunSettings['fallbackLogins'][number]): CredentialSource {
  const name = `the job's token (for ${host} only)`;
  return {
    name,
    serves: ['OCIRegistry'],
    find: async (consumer) =>
      consumer.host === host && consumer.scheme === 'https'
        ? { properties: { username, password }, origin: name }
        : undefined,
  };
}
