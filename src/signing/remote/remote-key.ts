// Keys that stay in a service, which is given nothing but a digest.
import { InputError, withContext } from '../../base/errors.js';
import type { Session } from '../../repository/session.js';
import type { RemoteKey } from '../scheme.js';

type Opener = (session: Session, name: string) => Promise<RemoteKey>;

const transit = async (): Promise<Opener> => (await import('./transit.js')).openTransitKey;

/** By the schemes that cosign gives them. */
const SERVICES = new Map<string, () => Promise<Opener>>([
  ['awskms', async () => (await import('./kms.js')).openKmsKey],
  ['hashivault', transit],
  ['openbao', transit],
]);

export function isRemoteKey(written: string | undefined): written is string {
  return /^[a-z][a-z\d]+:\/\//.test(written ?? '');
}

export async function openRemoteKey(session: Session, option: string, name: string): Promise<RemoteKey> {
  const scheme = name.slice(0, name.indexOf(':'));
  const load = SERVICES.get(scheme);
  if (!load)
    throw new InputError(
      `"${option}" starts with ${scheme}://, which is not supported. Give a path, PEM text, awskms://… or hashivault://….`,
      { code: 'UNSUPPORTED' },
    );
  return withContext(`"${option}"`, async () => (await load())(session, name));
}
