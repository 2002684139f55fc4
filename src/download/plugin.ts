// A plugin's downloader, which turns content into files of its own choosing.
import path from 'node:path';
import * as z from 'zod';
import { mkdir } from '../base/files/disk.js';
import { InputError, PipelineError } from '../base/errors.js';
import { readFileStream, statOf } from '../base/files/files.js';
import { stringifyJson, type Json } from '../base/json.js';
import { quoteProgram } from '../base/programs/run.js';
import { masked } from '../base/secrets.js';
import { packedBlobOf } from '../access/content/content.js';
import { PRIORITIES } from '../access/registrations.js';
import { spoolChecked } from '../access/content/tar-blob.js';
import type { HandlerRegistration } from '../config/model.js';
import { word } from '../plugins/description.js';
import { PluginFolder } from '../plugins/folder.js';
import { accepts, type PluginHandler } from '../plugins/handlers.js';
import type { Session } from '../repository/session.js';
import type { DownloadHandler } from './handlers.js';

export function pluginDownloader(handler: PluginHandler, config: Json | undefined): DownloadHandler {
  const { plugin, name, configScheme } = handler;
  if (config !== undefined && !configScheme && stringifyJson(config) !== '{}')
    throw new InputError('it takes no configuration.');
  const failure = (problem: string) =>
    new PipelineError('COMMAND_FAILED', `the plugin "${plugin.name}" (download) ${problem}.`);
  return {
    mayWriteMore: true,
    pathsAt: ({ file }) => [file],
    async write(content, { session: { task }, resource, file }) {
      if (!accepts(handler, resource.type)) return undefined;
      const { blob, mediaType } = await packedBlobOf(task, content);
      if (!accepts(handler, resource.type, mediaType)) return undefined;
      // It writes as it reads, so it gets nothing before all has been checked.
      const checked = await spoolChecked(task, blob);
      await mkdir(path.dirname(file), { recursive: true });
      const result = await plugin.ask(z.object({ path: word, error: word }), {
        command: ['download'],
        args: [name, file],
        flags: {
          mediaType,
          artifactType: resource.type,
          config: configScheme && config !== undefined ? stringifyJson(config) : undefined,
        },
        input: () => readFileStream(checked),
      });
      if (result.error) throw failure(`failed (${quoteProgram(masked(result.error))})`);
      if (!result.path) return undefined;
      const written = task.path(result.path);
      if (await statOf(written)) return [written];
      throw failure(`says that it has written ${quoteProgram(written)}, which is not there`);
    },
  };
}

/** What plugins ask to handle without being named. */
export async function offeredDownloaders(session: Session): Promise<HandlerRegistration[]> {
  const plugins = (await PluginFolder.of(session).working()).filter(
    ({ settings }) => !settings.disableAutoRegistration,
  );
  return plugins.flatMap((plugin) =>
    plugin.description.downloaders.flatMap(({ name, autoRegistration }) =>
      autoRegistration
        .filter(({ artifactType, mediaType }) => artifactType ?? mediaType)
        .map(({ artifactType, mediaType: mimeType, priority }) => ({
          name: `plugin/${plugin.name}/${name}`,
          artifactType,
          mimeType,
          priority: priority || PRIORITIES.builtIn,
        })),
    ),
  );
}
