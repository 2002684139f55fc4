// Secrets in Vault whose metadata says whom they are for.
import { once } from '../../base/async/concurrency.js';
import { PipelineError, messageOf } from '../../base/errors.js';
import { unlocated } from '../../base/yaml/reader.js';
import { consumersSource, type ConsumerEntry } from '../consumers.js';
import type { CredentialSource } from '../credentials.js';
import { Part } from '../part.js';
import type { Secret } from '../vault/secrets.js';
import { readIdentity } from './consumer.js';
import { VAULT_TYPE, readVaultSpec } from './vault.js';

/** It is asked about every host, public ones too. So a Vault that cannot be read is a warning, as in the legacy CLI. */
export function vaultSourceOf(part: Part): CredentialSource {
  const { task } = part;
  const spec = readVaultSpec(part);
  const name = `Vault (${part.origin})`;
  const warn = (message: string): void => task.warn(message);
  const load = async (): Promise<CredentialSource> => {
    const { readAllSecrets } = await import('../vault/secrets.js');
    const secrets = await readAllSecrets(part, spec, spec.secrets).catch((error: unknown) => {
      if (!(error instanceof PipelineError)) throw error;
      warn(`no credentials come from ${name}: ${error.message}`);
      return [];
    });
    return consumersSource(
      name,
      secrets.flatMap((secret) => entriesOf(part, secret)),
      warn,
    );
  };
  let loaded = once(load);
  return {
    name,
    dependsOnPath: true,
    find: async (consumer) => (consumer.type === VAULT_TYPE ? undefined : (await loaded()).find(consumer)),
    forget: () => void (loaded = once(load)),
  };
}

function entriesOf({ task, draft, baseDir }: Part, { name, identity, properties }: Secret): ConsumerEntry[] {
  if (!identity) return [];
  const origin = `the secret "${name}" in Vault`;
  const written = new Part({ task, draft, baseDir, argument: origin }, unlocated(identity));
  try {
    if (!identity.type) written.fail('its "consumerId" is no JSON object with a "type".');
    return [{ identity: readIdentity(written), origin, properties: async () => properties, tls: async () => ({}) }];
  } catch (error) {
    task.warn(`${messageOf(error)} It is not used.`);
    return [];
  }
}
