import { readFile } from 'node:fs/promises';
import os from 'node:os';
import { watchStream } from '../../../base/streams/bytes.js';
import { ifExists } from '../../../base/files/files.js';
import { hashNameOf, isExcluded } from '../../../descriptor/digests.js';
import { localPathOf, requireOwnConstructor, type Found, type LookupContext } from '../../access-type.js';
import { spooledBlob, type BlobContent } from '../../content/content.js';
import { digestContent } from '../../content/digests.js';
import { isFileAddress, isWebAddress } from '../../fields.js';
import { legacyTgz, type Owner } from '../../legacy-tgz/tar.js';
import { TGZ } from '../../content/media-types.js';
import { httpRemote } from './http-remote.js';
import { GitObjects } from './objects.js';
import { programRemote } from './program-remote.js';
import { resolveRef, type Remote } from './remote.js';
import { checkoutOf } from './tree.js';

const ROOT: Owner = { uid: 0, gid: 0, user: 'root', group: 'root' };

/** The files of one commit, as a .tgz. */
export async function findSnapshot(
  { repository, ref, commit }: { repository: string; ref?: string; commit?: string },
  context: LookupContext,
): Promise<Found> {
  const { task } = context.session;
  const remote = await remoteAt(repository, context);
  const { id, name } = commit ? { id: commit.toLowerCase(), name: ref } : await resolveRef(remote, ref || 'HEAD');
  const recorded = context.version?.descriptor.resources.find(({ access }) => access === context.access)?.digest;
  return {
    stamp: id,
    // The legacy CLI takes only the whole name of a ref, and needs one even beside a commit.
    pins: { ref: name || 'HEAD', commit: commit || ((await remote.refs()).get(`${name}^{}`) ?? id) },
    async fetch() {
      const objects = await GitObjects.unpack(task, await remote.fetchPack(id), remote.name);
      try {
        const entries = checkoutOf(objects, id, remote.name);
        const archive = async (owner: Owner): Promise<BlobContent> => {
          const bytes = watchStream(legacyTgz(entries, owner), task.signal);
          return { kind: 'blob', mediaType: TGZ, blob: await spooledBlob(task, bytes, `${id} of ${remote.name}`) };
        };
        const content = await archive(ROOT);
        if (!recorded || isExcluded(recorded)) return content;
        if ((await digestContent(task, content, hashNameOf(recorded.hashAlgorithm))).value === recorded.value)
          return content;
        // The legacy CLI writes the user who runs it into the archive, so what it verifies here is tried as well.
        const user = await currentOwner();
        return user ? await archive(user) : content;
      } finally {
        await objects.close();
      }
    },
  };
}

async function remoteAt(address: string, context: LookupContext): Promise<Remote> {
  if (isWebAddress(address)) return httpRemote(context.session, address);
  requireOwnConstructor(context);
  const isPath = isFileAddress(address) || !/^[^/\\]{2,}:/.test(address);
  return programRemote(context.session, isPath ? localPathOf(address, context) : address);
}

async function currentOwner(): Promise<Owner | undefined> {
  const [uid, gid] = [process.getuid?.(), process.getgid?.()];
  if (!uid || gid === undefined) return undefined;
  const nameIn = async (file: string, id: number): Promise<string | undefined> =>
    new RegExp(`^([^:\\n]+):[^:\\n]*:${id}:`, 'm').exec((await ifExists(readFile(file, 'utf8'))) ?? '')?.[1];
  const user = (await nameIn('/etc/passwd', uid)) ?? (process.platform === 'darwin' ? os.userInfo().username : '');
  return { uid, gid, user, group: (await nameIn('/etc/group', gid)) ?? '' };
}
