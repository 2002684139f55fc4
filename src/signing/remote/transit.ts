// A key in the transit engine of Vault or OpenBao, found through the variables that cosign reads.
import * as z from 'zod';
import { InputError, PipelineError } from '../../base/errors.js';
import { VaultClient } from '../../config/vault/client.js';
import { vaultVariable } from '../../config/vault/environment.js';
import { hashNameOf } from '../../descriptor/digests.js';
import type { Session } from '../../repository/session.js';
import { parsePublicKey } from '../keys.js';
import type { RemoteKey } from '../scheme.js';

const PADDINGS = { 'RSASSA-PKCS1-V1_5': 'pkcs1v15', 'RSASSA-PSS': 'pss' } as const;

const keyAnswer = z.object({
  data: z.object({
    type: z.string(),
    latest_version: z.number(),
    min_decryption_version: z.number().default(0),
    // A symmetric key has only its time of birth there.
    keys: z.record(z.string(), z.object({ public_key: z.string() }).catch({ public_key: '' })),
  }),
});
const signAnswer = z.object({ data: z.object({ signature: z.string() }) });

export async function openTransitKey({ task, http, config }: Session, name: string): Promise<RemoteKey> {
  const [, key] = /^\w+:\/\/(\w(?:[\w.-]*\w)?)$/.exec(name) ?? [];
  if (!key)
    throw new InputError(
      'write a key of Vault as hashivault://<name>. The server is named in VAULT_ADDR, and the engine in TRANSIT_SECRET_ENGINE_PATH.',
    );
  const { hostEnv: env, signal } = task;
  const address = vaultVariable(env, 'ADDR');
  if (!address) throw new InputError(`set VAULT_ADDR to the server that holds ${name}.`);
  const mountPath = env.TRANSIT_SECRET_ENGINE_PATH || 'transit';
  const vault = await VaultClient.open(
    { address, namespace: vaultVariable(env, 'NAMESPACE'), mountPath },
    { task, http, signal, findLogin: async (consumer) => (await config.credentials.find(consumer)).credential },
  );
  const { data } = (await vault.read(keyAnswer, [mountPath, 'keys', key])) ?? {};
  if (!data) throw new PipelineError('NOT_FOUND', `${vault.name} has no key "${key}" in the engine "${mountPath}".`);
  if (!data.type.startsWith('rsa-'))
    throw new InputError(`${name} is of type ${data.type}, but OCM's signatures need RSA. Create it as rsa-4096.`);

  const { latest_version: latest, min_decryption_version: oldest, keys } = data;
  const publicKeyOf = (version: string | number) => parsePublicKey(keys[version]?.public_key ?? '', name);
  return {
    name,
    publicKey: publicKeyOf(latest),
    formerKeys: Object.keys(keys)
      .filter((version) => Number(version) >= oldest && Number(version) < latest)
      .map(publicKeyOf),
    async sign({ hashAlgorithm, value }, algorithm) {
      const hash = hashNameOf(hashAlgorithm).replace('sha', 'sha2-');
      const { data: made } = await vault.write(signAnswer, [mountPath, 'sign', key, hash], {
        input: Buffer.from(value, 'hex').toString('base64'),
        prehashed: true,
        key_version: latest,
        signature_algorithm: PADDINGS[algorithm],
      });
      return Buffer.from(made.signature.replace(/^\w+:v\d+:/, ''), 'base64');
    },
  };
}
