// The credential repository `HashiCorpVault`. Nothing is asked of it before credentials are needed.
import * as z from 'zod';
import { Memo } from '../../base/async/concurrency.js';
import { text } from '../../base/schema.js';
import { baseType } from '../../descriptor/model.js';
import type { Properties } from '../consumers.js';
import type { NamedCredentials } from '../draft.js';
import type { Part } from '../part.js';
import type { VaultPlace } from '../vault/client.js';

export const VAULT_TYPE = 'HashiCorpVault';

/** One without a server is passed over with a warning. */
export function isVault(part: Part): boolean {
  if (baseType(part.read(z.object({ type: z.string() })).type) !== VAULT_TYPE) return false;
  return part.at('serverURL').value !== null;
}

export function readVaultSpec(part: Part): VaultPlace & { readonly secrets: readonly string[] } {
  const word = text().nullish();
  const { serverURL, namespace, mountPath, path, secrets } = part.fields(
    {
      serverURL: z.url({ protocol: /^https?$/, error: 'must be an address such as https://vault.example.com:8200.' }),
      namespace: word,
      mountPath: word,
      path: word,
      secrets: z.array(text()).nullish(),
    },
    'propagateConsumerIdentity',
    'credentialsName',
  );
  return {
    address: serverURL,
    namespace: namespace || undefined,
    mountPath: mountPath || 'secret',
    path: path || undefined,
    secrets: secrets ?? [],
  };
}

export function vaultStoreOf(part: Part): NamedCredentials {
  const place = readVaultSpec(part);
  const read = new Memo<Properties | undefined>();
  return async (name) => {
    const { readOneSecret, requireNoCircle } = await import('../vault/secrets.js');
    requireNoCircle(part, place);
    return read.get(name, async () => (await readOneSecret(part, place, name))?.properties);
  };
}
