// The one action that the legacy CLI defines: making a repository ready before the first push to it.
import * as z from 'zod';
import { quoteProgram } from '../base/programs/run.js';
import { masked } from '../base/secrets.js';
import { splitHost } from '../config/identity.js';
import { word } from './description.js';
import type { Plugin, PluginHost } from './plugin.js';

const PREPARE = 'oci.repository.prepare';

/** `host` has its port. Resolves to whether one of the plugins is meant for it. */
export async function prepareRepository(
  { task }: PluginHost,
  plugins: readonly Plugin[],
  { scheme, host }: { readonly scheme: string; readonly host: string },
  repository: string,
): Promise<boolean> {
  const offers = plugins.flatMap((plugin) =>
    plugin.description.actions.filter(({ name }) => name === PREPARE).map((action) => ({ plugin, ...action })),
  );
  const offer =
    offers.find(({ defaultSelectors }) => defaultSelectors.includes(host)) ??
    offers.find(({ defaultSelectors }) => defaultSelectors.some((selector) => selects(selector, host)));
  if (!offer) return false;
  const { plugin, consumerType = 'OCIRegistry' } = offer;
  const { hostname, port = '' } = splitHost(host);
  const { message } = await plugin.ask(z.object({ message: word }), {
    command: ['action', 'execute'],
    args: [JSON.stringify({ type: `${PREPARE}/v1`, hostname: host, repository })],
    credentialsFor: { type: consumerType, scheme, hostname, port, pathprefix: repository },
  });
  if (message) task.log(`the plugin "${plugin.name}" says of ${host}/${repository}: ${quoteProgram(masked(message))}`);
  return true;
}

/** A regular expression for the whole host, unless it has anchors of its own. */
function selects(selector: string, host: string): boolean {
  try {
    return new RegExp(/^\^|\$$/.test(selector) ? selector : `^(?:${selector})$`).test(host);
  } catch {
    return false;
  }
}
