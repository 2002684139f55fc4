// Credentials in a KV engine of version 2, laid out as the legacy CLI expects them.
import { AsyncLocalStorage } from 'node:async_hooks';
import * as z from 'zod';
import { mapLimited } from '../../base/async/concurrency.js';
import { InputError, PipelineError } from '../../base/errors.js';
import { HttpClient } from '../../base/http/client.js';
import { withOwnTls } from '../../base/http/tls.js';
import { isObject, mapScalars, tryParseJson } from '../../base/json.js';
import { tolerate } from '../../base/async/tolerate.js';
import { consumersSource, tlsOf, type Properties } from '../consumers.js';
import { hostSettings } from '../network-settings.js';
import type { Part } from '../part.js';
import { VaultClient, type VaultPlace } from './client.js';

const SECRETS_AT_ONCE = 8;
const MOST_SECRETS = 1000;
const TIMEOUT_MS = 120_000;

export interface Secret {
  readonly name: string;
  readonly properties: Properties;
  /** Whom it is for, where its metadata tells. */
  readonly identity: Properties | undefined;
  /** Further secrets that its metadata names. */
  readonly others: readonly string[];
}

const fields = z.record(z.string(), z.unknown()).nullish();
const secretAnswer = z.object({ data: z.object({ data: fields, metadata: z.object({ custom_metadata: fields }) }) });
const listAnswer = z.object({ data: z.object({ keys: z.array(z.string()) }) });

/** The servers whose login is being looked up. */
const loggingIn = new AsyncLocalStorage<readonly string[]>();

export function requireNoCircle(part: Part, { address }: VaultPlace): void {
  if (loggingIn.getStore()?.includes(address))
    part.fail('the login for this Vault is itself kept in it. Pass it in with (( env("NAME") )).');
}

/** The configuration outlives every step, so it has connections of its own, for as long as it reads. */
async function withVault<T>(
  { task, draft }: Part,
  place: VaultPlace,
  use: (vault: VaultClient) => Promise<T>,
): Promise<T> {
  const entries = [...draft.consumers, ...draft.argumentConsumers];
  const logins = consumersSource('', entries, (message) => task.warn(message));
  const http = new HttpClient(task.hostEnv, async (url) => {
    const general = await hostSettings(url, task.hostEnv, draft);
    return { ...general, tls: withOwnTls(general.tls, await tlsOf(entries, url)) };
  });
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    const vault = await VaultClient.open(place, {
      task,
      http,
      signal,
      findLogin: (consumer) =>
        loggingIn.run([...(loggingIn.getStore() ?? []), place.address], () => logins.find(consumer)),
    });
    return await use(vault);
  } catch (error) {
    if (!signal.aborted) throw error;
    throw new PipelineError(
      'TIMEOUT',
      `Vault at ${new URL(place.address).host} did not answer in time. Check that it is up.`,
    );
  } finally {
    http.close();
  }
}

export function readOneSecret(part: Part, place: VaultPlace, name: string): Promise<Secret | undefined> {
  return withVault(part, place, (vault) => readSecret(vault, place, name));
}

/** The named ones, or else all directly below the path, and those that they name. A policy may well hide some. */
export function readAllSecrets(part: Part, place: VaultPlace, named: readonly string[]): Promise<Secret[]> {
  return withVault(part, place, async (vault) => {
    const secrets: Secret[] = [];
    const seen = new Set<string>();
    for (let names = named.length > 0 ? named : await listSecrets(vault, place); names.length > 0;) {
      for (const name of names) seen.add(name);
      if (seen.size > MOST_SECRETS)
        throw new InputError(`there are more than ${MOST_SECRETS} secrets. Name the needed ones in "secrets".`);
      const found = await mapLimited(names, SECRETS_AT_ONCE, async (name) => {
        const reading = readSecret(vault, place, name);
        // With a list of names, a refusal is the only sign of a bad token.
        const secret = await (named.includes(name) ? reading : tolerate(['UNAUTHORIZED'], reading));
        if (!secret) part.task.warn(`the secret "${name}" in ${vault.name} is missing, or may not be read.`);
        return secret ?? [];
      });
      secrets.push(...found.flat());
      names = [...new Set(secrets.flatMap(({ others }) => others))].filter((name) => !seen.has(name));
    }
    return secrets;
  });
}

async function listSecrets(vault: VaultClient, { mountPath, path = '' }: VaultPlace): Promise<string[]> {
  const listed = await vault.read(listAnswer, [mountPath, 'metadata', path], '?list=true');
  if (listed) return listed.data.keys.filter((key) => !key.endsWith('/'));
  throw new PipelineError(
    'NOT_FOUND',
    `${vault.name} has no secrets below ${mountPath}/${path}. Check "mountPath" and "path", and that the engine is KV version 2.`,
  );
}

async function readSecret(
  vault: VaultClient,
  { mountPath, path = '' }: VaultPlace,
  name: string,
): Promise<Secret | undefined> {
  const { data } = (await vault.read(secretAnswer, [mountPath, 'data', path, name])) ?? {};
  if (!data) return undefined;
  const metadata = textsOf(data.metadata.custom_metadata);
  const { consumerId, secrets, type } = metadata;
  const isItselfIdentity = type !== undefined && secrets === undefined;
  return {
    name,
    properties: textsOf(data.data),
    identity: consumerId === undefined ? (isItselfIdentity ? metadata : undefined) : identityIn(consumerId),
    others: (secrets ?? '')
      .split(',')
      .map((other) => other.trim())
      .filter(Boolean),
  };
}

/** A port is easily written as a number, and leaving it out would widen the identity. */
function identityIn(json: string): Properties {
  const written = tryParseJson(json);
  return isObject(written) ? textsOf(mapScalars(written, String)) : {};
}

function textsOf(values: unknown): Properties {
  const entries = Object.entries(isObject(values) ? values : {});
  return Object.fromEntries(entries.filter((entry): entry is [string, string] => typeof entry[1] === 'string'));
}
