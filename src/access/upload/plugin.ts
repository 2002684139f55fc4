// A plugin's uploader. Only the upload itself tells where the content lies.
import * as z from 'zod';
import { once } from '../../base/async/concurrency.js';
import { InputError, withContext, type ErrorCode } from '../../base/errors.js';
import { isObject, stableJson, stringifyJson, type Json } from '../../base/json.js';
import { withProgress } from '../../base/streams/progress.js';
import { tolerate } from '../../base/async/tolerate.js';
import type { AccessSpec } from '../../descriptor/model.js';
import { artifactSetType } from '../../oci/layout.js';
import { consumerId } from '../../plugins/description.js';
import { accepts, type PluginHandler } from '../../plugins/handlers.js';
import type { Session } from '../../repository/session.js';
import { packedBlobOf, type Content } from '../content/content.js';
import { digestContent, matchDigest } from '../content/digests.js';
import { isReadable, openAccess } from '../table.js';
import { UploadReceipts } from './receipts.js';
import type { Uploader } from './uploader.js';

/** A plugin has no way to say that content is missing, other than to fail. */
const LOSSES: ErrorCode[] = ['NOT_FOUND', 'DIGEST_MISMATCH', 'CORRUPT_DATA', 'COMMAND_FAILED'];

/** Nothing, or an empty object, means that it has no use for the content. */
const answer = z.custom<AccessSpec | Record<string, never> | null>(
  (value) =>
    value === null ||
    (isObject(value) && (Object.keys(value).length === 0 || (typeof value.type === 'string' && value.type !== ''))),
);

export function pluginUploader(session: Session, handler: PluginHandler, target: Json | undefined): Uploader {
  const { task } = session;
  const { plugin, name } = handler;
  if (target === undefined) throw new InputError('give the place to upload to as its configuration.');
  const args = [name, stringifyJson(target)];
  const identity = [plugin.name, plugin.description.pluginVersion, plugin.settings.config, args];
  task.observe(
    `the uploader ${plugin.name}/${name}`,
    stableJson(task.holdsSecret(identity) ? identity.slice(0, 2) : identity),
  );
  const receipts = new UploadReceipts(task, identity);
  const validate = once(() => plugin.ask(z.object({ consumerId }), { command: ['upload', 'validate'], args }));
  return {
    holds: (access) => receipts.hasGiven(access),
    mayTake: () => true,
    async plan(content, { element }) {
      const mediaType =
        content.kind === 'blob' ? content.mediaType : (content.packed?.mediaType ?? artifactSetType(content.root));
      if (!accepts(handler, element.type, mediaType)) return undefined;
      const flags = { hint: content.hint, mediaType, artifactType: element.type };
      const upload = [flags, await digestContent(task, content)];
      const earlier = await receipts.accessFor(upload);
      if (earlier && (await tolerate(LOSSES, givesBack(session, earlier, content))))
        return { access: earlier, copy: async () => undefined };
      const { consumerId: credentialsFor } = await validate();
      return {
        async perform() {
          const { blob } = await packedBlobOf(task, content);
          const given = await plugin.ask(answer, {
            command: ['upload', 'put'],
            args,
            flags: { ...flags, digest: blob.digest },
            credentialsFor,
            input: () => withProgress(task, blob.open()),
          });
          if (!given?.type)
            return void task.warn(
              `the plugin "${plugin.name}" gave no access for "${element.name}", so it stays with its component.`,
            );
          const access = given as AccessSpec;
          const what = `what the plugin "${plugin.name}" has uploaded`;
          if (!(await withContext(what, () => givesBack(session, access, content))))
            task.warn(
              `${what} is not checked, since nothing here reads the access type ${JSON.stringify(access.type)}.`,
            );
          await receipts.add(upload, access);
          return access;
        },
      };
    },
  };
}

/** Success is what the place shows, not what the plugin has answered. False if that cannot be told. */
async function givesBack(session: Session, access: AccessSpec, content: Content): Promise<boolean> {
  const { task } = session;
  if (!(await isReadable(session, access))) return false;
  await matchDigest(task, await openAccess(access, { session }), await digestContent(task, content));
  return true;
}
