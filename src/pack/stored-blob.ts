// A `localBlob` access in a constructor names content that is stored already, as in a descriptor that was copied.
import path from 'node:path';
import { InputError } from '../base/errors.js';
import { statOf } from '../base/files/files.js';
import { isObject } from '../base/json.js';
import { digestMismatch } from '../base/streams/digest.js';
import type { Content } from '../access/content/content.js';
import { fileBlob } from '../access/content/local-file.js';
import { OCTET_STREAM } from '../access/content/media-types.js';
import { openAccess } from '../access/table.js';
import { localDigestsOf } from '../descriptor/local-access.js';
import type { AccessSpec } from '../descriptor/model.js';
import { isDigest } from '../oci/store.js';
import type { ComponentVersion } from '../repository/repository.js';
import { prepareFetching } from './inputs/fetched.js';
import type { InputContext, PreparedInput } from './inputs/input-type.js';

const textOf = (value: unknown): string | undefined => (typeof value === 'string' && value ? value : undefined);

/** Looks beside the constructor, then in the component's stored versions, then where `globalAccess` points. */
export async function prepareStoredBlob(
  access: AccessSpec,
  context: InputContext,
  storedVersions: () => Promise<readonly ComponentVersion[]>,
): Promise<PreparedInput> {
  const { session, baseDir } = context;
  const parts = localDigestsOf(access);
  const reference = parts.join();
  const hint = textOf(access.referenceName);
  const found = (content: Content): PreparedInput => {
    const { digest } = content.kind === 'blob' ? content.blob : content.root.descriptor;
    if (isDigest(reference) && digest !== reference) throw digestMismatch('its content', reference, digest);
    session.task.observe(`the content of ${context.elementName}`, digest);
    return { produce: async () => ({ ...content, hint: hint ?? content.hint }), image: content };
  };

  const name = isDigest(reference) ? reference.replace(':', '.') : reference;
  for (const file of [`blobs/${name}`, name].map((relative) => path.resolve(baseDir, relative))) {
    if (!(await statOf(file))?.isFile()) continue;
    const blob = await fileBlob(session.task, file);
    return found({ kind: 'blob', mediaType: textOf(access.mediaType) ?? OCTET_STREAM, blob });
  }
  const version = (await storedVersions()).find((stored) => parts.every((part) => stored.parts.has(part)));
  if (version) return found(await openAccess(access, { session, version }));
  const { globalAccess } = access;
  if (isObject(globalAccess) && typeof globalAccess.type === 'string')
    return found(await (await prepareFetching({ ...globalAccess, type: globalAccess.type }, context)).produce());
  throw new InputError(
    {
      message:
        `${reference} is neither a file in "blobs" beside the constructor, nor in a stored version of ${context.component.name}. ` +
        'Name its repository in "lookup", or embed the content with "input".',
      location: context.locate('localReference'),
    },
    { code: 'NOT_FOUND' },
  );
}
