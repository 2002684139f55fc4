import { InputError } from '../base/errors.js';
import type { Environment, RunSettings } from '../base/task.js';
import { isHost } from '../oci/image-reference.js';
import type { Inputs } from './inputs.js';

type Login = RunSettings['fallbackLogins'][number];

const GITHUB = 'https://github.com';

/** The logins that the inputs give. Each is for one host, over HTTPS, and yields to Docker's and OCM's configuration. */
export function loginsOf(inputs: Inputs, env: Environment): Login[] {
  return [...namedLogin(inputs), ...jobLogin(inputs, env)];
}

function namedLogin(inputs: Inputs): Login[] {
  const names = ['registry-host', 'registry-username', 'registry-password'] as const;
  const [host, username, password] = names.map((name) => inputs.word(name));
  if (!host && !username && !password) return [];
  if (!host || !username || !password) {
    const missing = names.filter((name) => !inputs.word(name)).map((name) => `"${name}"`);
    throw new InputError(`a login also needs ${missing.join(' and ')}. If that is a secret, check that it is set.`);
  }
  if (!isHost(host))
    throw new InputError('"registry-host" takes a host such as registry.example.com:5000, with no scheme or path.');
  return [{ host, username, password }];
}

/** A token of an Enterprise Server means nothing to ghcr.io, and must not leave for it. */
function jobLogin(inputs: Inputs, env: Environment): Login[] {
  const password = inputs.word('github-token');
  if (!password || (env.GITHUB_SERVER_URL || GITHUB) !== GITHUB) return [];
  return [{ host: 'ghcr.io', username: env.GITHUB_ACTOR || 'github-actions', password }];
}
