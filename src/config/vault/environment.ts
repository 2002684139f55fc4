// What the variables of the Vault and OpenBao command lines say.
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import type { TlsSettings } from '../../base/http/tls.js';
import type { Environment } from '../../base/task.js';
import { homeOf } from '../home.js';
import { readPemFile } from '../pem.js';

/** OpenBao's names count only if its address is the one that is used, so that its token goes to no other server. */
export function vaultVariable(env: Environment, name: string): string | undefined {
  const isBao = !env.VAULT_ADDR && env.BAO_ADDR;
  return (isBao && env[`BAO_${name}`]) || env[`VAULT_${name}`] || undefined;
}

/** Nothing, unless the variables are about this very server: a configuration may name any. */
export async function ambientLogin(env: Environment, server: URL): Promise<{ token?: string; tls?: TlsSettings }> {
  if (URL.parse(vaultVariable(env, 'ADDR') ?? '')?.origin !== server.origin) return {};
  const [ca, cert, key] = await Promise.all(
    ['CACERT', 'CLIENT_CERT', 'CLIENT_KEY'].map(async (name) => {
      const file = vaultVariable(env, name);
      return file && (await readPemFile(path.resolve(file))).text;
    }),
  );
  const token =
    vaultVariable(env, 'TOKEN') ?? (await readFile(path.join(homeOf(env), '.vault-token'), 'utf8').catch(() => ''));
  return { token: token.trim() || undefined, tls: { ca: ca ? [ca] : [], ...(cert && key && { cert, key }) } };
}
