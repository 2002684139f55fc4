// The ways to write one set of credentials: directly, or as a name in some store.
import * as z from 'zod';
import { isObject, tryParseJson } from '../../base/json.js';
import { text } from '../../base/schema.js';
import { nearestName } from '../../base/text/suggest.js';
import { baseType } from '../../descriptor/model.js';
import type { Properties } from '../consumers.js';
import { isSecretProperty, type CredentialSource } from '../credentials.js';
import { defaultDockerConfigFile, dockerConfigSource, inlineDockerConfigSource } from '../docker-config.js';
import type { NamedCredentials } from '../draft.js';
import { npmrcSource } from '../npmrc.js';
import type { Part } from '../part.js';
import { VAULT_TYPE, isVault, vaultStoreOf } from './vault.js';

/** The v2 CLI's names for what the legacy CLI, and so every consumer here, calls otherwise. */
const LEGACY_NAMES = new Map([
  ['accessToken', 'registryToken'],
  ['refreshToken', 'identityToken'],
  ['accessKeyId', 'awsAccessKeyID'],
  ['secretAccessKey', 'awsSecretAccessKey'],
  ['sessionToken', 'token'],
  ['private_key_pem', 'privateKeyPEM'],
  ['private_key_pem_file', 'privateKeyPEMFile'],
  ['public_key_pem', 'publicKeyPEM'],
  ['public_key_pem_file', 'publicKeyPEMFile'],
]);
const TYPED = /^(?:(?:OCI|RSA|GPG|Wget|GitHub|S3|HelmHTTP)Credentials|TrustedRoot|OIDCIdentityToken)$/;
const USUAL_NAMES = /^(?:username|password|email|token|identityToken|serverAddress|certificate\w*|privateKey)$/;
const MOST_REFERRALS = 16;
const STORES = ['DockerConfig', 'NPMConfig', 'Memory', 'Alias', VAULT_TYPE];

function typeOf(part: Part): string {
  return baseType(part.read(z.object({ type: z.string() })).type);
}

export function readProperties(part: Part): Properties {
  const written = Object.entries(part.read(z.record(z.string(), z.unknown())));
  const lineOf = (name: string): number | undefined => part.located.locate([name], 'key')?.line;
  const given = written.map(([name, value]): [string, string] => {
    if (typeof value === 'boolean') {
      part.at(name).warn(`this value is read as "${value}". If other text is meant, put it in quotes.`);
      return [name, String(value)];
    }
    if (value !== null) return [name, part.at(name).read(text())];
    const isAlone = !name.includes(':') && written.every(([other]) => other === name || lineOf(other) !== lineOf(name));
    if (isAlone || USUAL_NAMES.test(name) || LEGACY_NAMES.has(name)) return [name, ''];
    // In { }, the part of an unquoted password after a comma reads as a key, so the key is not named.
    return part
      .at(name)
      .fail('this key has no value. Put a space after each colon, and quote a value that holds a comma.');
  });
  const properties = given
    .filter(([name, value]) => name !== 'type' && value !== '')
    .map(([name, value]) => [LEGACY_NAMES.get(name) ?? name, value] as const)
    .map(([name, value]) => [name, /File$|^keyring$/.test(name) ? part.path(value) : value] as const);
  for (const [name, value] of properties) if (isSecretProperty(name)) part.task.hideSecret(value);
  return Object.fromEntries(properties);
}

/** `undefined` unless the properties stand right here. */
export function directProperties(part: Part): Properties | undefined {
  const type = typeOf(part);
  if (TYPED.test(type)) return readProperties(part);
  if (type !== 'Credentials' && type !== 'DirectCredentials') return undefined;
  part.fields({ properties: z.record(z.string(), z.unknown()) }, 'credentialsName');
  return readProperties(part.at('properties'));
}

/** A Docker or npm configuration; `undefined` for any other type. */
export function fileStoreOf(part: Part): CredentialSource | undefined {
  const { hostEnv } = part.task;
  const type = typeOf(part);
  const word = z.string().optional();
  const otherKeys = ['propagateConsumerIdentity', 'credentialsName'];
  if (type === 'NPMConfig')
    return npmrcSource(part.path(part.fields({ npmrcFile: word }, ...otherKeys).npmrcFile ?? '~/.npmrc'), hostEnv);
  if (type !== 'DockerConfig') return undefined;

  const { dockerConfigFile } = part.fields({ dockerConfigFile: word }, 'dockerConfig', ...otherKeys);
  const inline = part.at('dockerConfig');
  if (inline.value === null)
    return dockerConfigSource(
      dockerConfigFile ? part.path(dockerConfigFile) : defaultDockerConfigFile(hostEnv),
      hostEnv,
    );
  const value = typeof inline.value === 'string' ? tryParseJson(inline.value) : inline.value;
  if (!isObject(value)) return inline.fail('"dockerConfig" must be the content of a config.json.');
  return inlineDockerConfigSource(inline.origin, { value, locate: (path) => inline.located.locate(path) }, hostEnv);
}

/** A store that holds credentials under names. One that cannot be opened here gives a warning, and holds none. */
export function namedCredentialsOf(part: Part): NamedCredentials | undefined {
  const { draft } = part;
  const type = typeOf(part);
  const file = fileStoreOf(part);
  if (file) {
    return async (name) => {
      const [host = '', ...path] = name.replace(/^https?:\/\//, '').split('/');
      file.forget?.();
      return (await file.find({ type: file.serves?.[0] ?? '', host, path: path.join('/') }))?.properties;
    };
  }
  const deeper = (depth: number): number =>
    depth < MOST_REFERRALS ? depth + 1 : part.fail('these credentials refer to themselves. Give their properties.');
  if (isVault(part)) return vaultStoreOf(part);
  if (type === 'Memory') {
    const { repoName } = part.read(z.object({ repoName: z.string() }));
    return async (name, depth) => draft.memory.get(repoName)?.get(name)?.(deeper(depth));
  }
  if (type === 'Alias') {
    const { alias } = part.read(z.object({ alias: z.string() }));
    return async (name, depth) => draft.credentialAliases.get(alias)?.(name, deeper(depth));
  }
  const direct = directProperties(part);
  if (direct) return async () => direct;
  const meant = nearestName(type, ['Credentials', ...STORES]);
  const cure =
    type === VAULT_TYPE
      ? 'Give its "serverURL".'
      : meant
        ? `Did you mean "${meant}"?`
        : 'Pass them in with (( env("NAME") )).';
  part.at('type').warn(`credentials of type "${type}" are ignored. ${cure}`);
  return undefined;
}

/** Looks the credentials up when they are needed, since their store may be defined further down. */
export function deferredProperties(part: Part): (depth?: number) => Promise<Properties> {
  const store = namedCredentialsOf(part);
  const { credentialsName = '' } = part.read(z.object({ credentialsName: z.string().optional() }));
  return async (depth = 0) => {
    const found = store ? await store(credentialsName, depth) : {};
    return found ?? part.fail(`there are no credentials named "${credentialsName}" in that store.`);
  };
}
