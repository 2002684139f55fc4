// The timestamp's part in verifying, for every kind of signature.
import { X509Certificate } from 'node:crypto';
import { once } from '../../base/async/concurrency.js';
import { hashHex } from '../../base/streams/digest.js';
import { InputError } from '../../base/errors.js';
import { systemRoots } from '../../base/http/system-roots.js';
import type { Task } from '../../base/task.js';
import type { Session } from '../../repository/session.js';
import { readPem } from '../keys.js';
import type { Verifier } from '../scheme.js';
import type { Token } from './token.js';

interface AuthorityChoice {
  readonly 'tsa-ca-cert'?: string;
  readonly 'ca-cert'?: string;
  readonly 'public-key'?: string;
}

/**
 * A timestamp must always be whole, and cover the signed digest. Its authority must be trusted if "tsa-ca-cert" is given,
 * or if `signer` goes by its time.
 */
export async function withTimestamps(session: Session, choice: AuthorityChoice, signer: Verifier): Promise<Verifier> {
  const { task } = session;
  const named = await namedRoots(task, choice['tsa-ca-cert']);
  const roots = once(async () => named ?? usualRoots(session, choice));
  const distrustOf = async ({ authority, issuers, time }: Token): Promise<string | undefined> => {
    const { TIME_STAMPING, chainObjection } = await import('../certificates.js');
    const broken = chainObjection(authority, issuers, { roots: await roots(), at: time, purpose: TIME_STAMPING });
    return broken && `the authority of its timestamp is not trusted: ${broken}`;
  };
  return {
    id: named ? `${signer.id} ${hashHex(named.join())}` : signer.id,
    async objection(signature, signable) {
      if (!signature.timestamp?.value) {
        if (named) task.warn(`signature "${signature.name}" has no timestamp, so "tsa-ca-cert" plays no part in it.`);
        return signer.objection(signature, signable);
      }
      const token = (await import('./token.js')).readToken(signature.timestamp.value, signable.digest);
      if (typeof token === 'string') return `its timestamp ${token}`;
      const distrust = await distrustOf(token);
      if (distrust && named) return distrust;
      const objection = await signer.objection(signature, { ...signable, timestamp: { time: token.time, distrust } });
      if (objection === undefined)
        task.log(
          distrust
            ? 'its timestamp is not relied on, since its authority is unknown. "tsa-ca-cert" names one'
            : `timestamped on ${token.time.toISOString()}`,
        );
      return objection;
    },
  };
}

async function namedRoots(task: Task, written: string | undefined): Promise<X509Certificate[] | undefined> {
  if (written === undefined) return undefined;
  const { parseCertificates } = await import('../certificates.js');
  const roots = parseCertificates(await readPem(task, 'tsa-ca-cert', written), 'tsa-ca-cert');
  if (roots.length > 0) return roots;
  throw new InputError('"tsa-ca-cert" holds no certificate. Give the root of the timestamp authority.');
}

/** As for signers, options replace the configured roots. */
async function usualRoots({ task, config }: Session, choice: AuthorityChoice): Promise<X509Certificate[]> {
  const { parseCertificates } = await import('../certificates.js');
  const { 'ca-cert': caCert, 'public-key': publicKey } = choice;
  const configured = publicKey === undefined ? config.rootCertificates.join('\n') : '';
  const own = parseCertificates(caCert === undefined ? configured : await readPem(task, 'ca-cert', caCert), 'ca-cert');
  const system = await systemRoots(task.hostEnv);
  const general = system.length > 0 ? system : (await import('node:tls')).rootCertificates;
  return [...own, ...general.flatMap(unlessDamaged)];
}

function unlessDamaged(pem: string): X509Certificate[] {
  try {
    return [new X509Certificate(pem)];
  } catch {
    return [];
  }
}
