// Access types that a plugin of the legacy OCM CLI provides.
import * as z from 'zod';
import { inContext } from '../../base/errors.js';
import { stringifyJson } from '../../base/json.js';
import { withProgress } from '../../base/streams/progress.js';
import type { AccessSpec } from '../../descriptor/model.js';
import { consumerId, word } from '../../plugins/description.js';
import { PluginFolder } from '../../plugins/folder.js';
import type { Plugin } from '../../plugins/plugin.js';
import type { Session } from '../../repository/session.js';
import type { Found } from '../access-type.js';
import { spooledBlob } from '../content/content.js';
import { OCTET_STREAM } from '../content/media-types.js';

const validated = z.object({ mediaType: word, hint: word, consumerId });

/** Where none serves the type, a broken plugin may be the one that would. Passing over it would leave content behind. */
export async function pluginServing(session: Session, { type }: AccessSpec): Promise<Plugin | undefined> {
  const { plugins, failures } = await PluginFolder.of(session).all();
  const withVersion = (name: string): string => (/\/v\d+\w*$/.test(name) ? name : `${name}/v1`);
  const plugin = plugins.find(({ description }) =>
    description.accessMethods.some(({ name, version = 'v1' }) => `${name}/${version}` === withVersion(type)),
  );
  if (plugin || !failures[0]) return plugin;
  throw inContext(`cannot tell whether a plugin reads the access type ${JSON.stringify(type)}`, failures[0]);
}

export async function findThrough(plugin: Plugin, { task }: Session, access: AccessSpec): Promise<Found> {
  const args = [stringifyJson(access)];
  const info = await plugin.ask(validated, { command: ['accessmethod', 'validate'], args });
  return {
    async fetch() {
      const bytes = plugin.stream({ command: ['accessmethod', 'get'], args, credentialsFor: info.consumerId });
      const blob = await spooledBlob(task, withProgress(task, bytes), `the content from the plugin "${plugin.name}"`);
      return { kind: 'blob', mediaType: info.mediaType ?? OCTET_STREAM, hint: info.hint, blob };
    },
  };
}
