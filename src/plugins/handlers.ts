// The uploaders and downloaders of plugins, which are registered as `plugin/<plugin>[/<handler>]`.
import { InputError } from '../base/errors.js';
import { suggest } from '../base/text/suggest.js';
import type { HandlerRegistration } from '../config/model.js';
import type { HandlerDescription } from './description.js';
import { PluginFolder } from './folder.js';
import type { Plugin, PluginHost } from './plugin.js';

export interface PluginHandler extends HandlerDescription {
  readonly plugin: Plugin;
}

/** If the plugin is not installed, a text that says so. */
export async function findHandler(
  host: PluginHost,
  role: 'uploader' | 'downloader',
  { name: written, artifactType, mimeType }: HandlerRegistration,
): Promise<PluginHandler | string> {
  const [, pluginName = '', name, ...more] = written.split('/');
  if (!pluginName || more.length > 0)
    throw new InputError(`write the ${role} ${written} as plugin/<plugin>/<${role}>.`);
  const folder = PluginFolder.of(host);
  const plugin = await folder.find(pluginName);
  if (!plugin) return folder.describeMissing(pluginName);
  const offered = plugin.description[`${role}s`];
  const named = offered.filter((handler) => !name || handler.name === name);
  const [handler, second] = named.filter((each) => accepts(each, artifactType, mimeType));
  if (handler && !second) return { ...handler, plugin };
  const names = offered.map((each) => each.name);
  const problem = second
    ? `several ${role}s. Name one of ${names.join(', ')}.`
    : named.length > 0
      ? `no ${role} for that resource type and media type.`
      : `no ${role}${name ? ` "${name}"` : ''}.${suggest(name ?? '', names)}`;
  throw new InputError(`the plugin "${pluginName}" has ${problem}`);
}

/** What is not given fits any constraint. A media type also fits without its `+suffix` parts. */
export function accepts({ constraints }: HandlerDescription, type?: string, mimeType?: string): boolean {
  return (
    constraints.length === 0 ||
    constraints.some(
      ({ artifactType, mediaType }) =>
        (!artifactType || !type || type === '*' || artifactType === type) &&
        (!mediaType || !mimeType || `${mimeType}+`.startsWith(`${mediaType}+`)),
    )
  );
}
