import type { Kind, KindLoaders } from '../pipeline/file/model.js';

/**
 * The subcommands, the actions, the JSON Schema and the reference page are all derived from this table. A run sets up
 * only the kinds that it uses. They share most of their code, so "eager" keeps them in the bundle's main file.
 */
export const BUILT_IN_KINDS: KindLoaders = new Map([
  ['pack', async () => (await import(/* webpackMode: 'eager' */ './kinds/pack.js')).pack],
  ['sign', async () => (await import(/* webpackMode: 'eager' */ './kinds/sign.js')).sign],
  ['verify', async () => (await import(/* webpackMode: 'eager' */ './kinds/verify.js')).verify],
  ['transfer', async () => (await import(/* webpackMode: 'eager' */ './kinds/transfer.js')).transfer],
  ['export', async () => (await import(/* webpackMode: 'eager' */ './kinds/export.js')).exportKind],
  ['import', async () => (await import(/* webpackMode: 'eager' */ './kinds/import.js')).importKind],
  ['get', async () => (await import(/* webpackMode: 'eager' */ './kinds/get.js')).get],
  ['diff', async () => (await import(/* webpackMode: 'eager' */ './kinds/diff.js')).diff],
  ['copy', async () => (await import(/* webpackMode: 'eager' */ './kinds/copy.js')).copy],
  ['remove', async () => (await import(/* webpackMode: 'eager' */ './kinds/remove.js')).remove],
  ['download', async () => (await import(/* webpackMode: 'eager' */ './kinds/download.js')).download],
  ['check', async () => (await import(/* webpackMode: 'eager' */ './kinds/check.js')).check],
  ['hash', async () => (await import(/* webpackMode: 'eager' */ './kinds/hash.js')).hash],
  ['render', async () => (await import(/* webpackMode: 'eager' */ './kinds/render.js')).render],
  ['keygen', async () => (await import(/* webpackMode: 'eager' */ './kinds/keygen.js')).keygen],
  ['discover', async () => (await import(/* webpackMode: 'eager' */ './kinds/discover.js')).discover],
  ['localize', async () => (await import(/* webpackMode: 'eager' */ './kinds/localize.js')).localize],
  ['configure', async () => (await import(/* webpackMode: 'eager' */ './kinds/configure.js')).configure],
  ['snapshot', async () => (await import(/* webpackMode: 'eager' */ './kinds/snapshot.js')).snapshot],
  ['deploy', async () => (await import(/* webpackMode: 'eager' */ './kinds/deploy.js')).deploy],
]);

export async function loadBuiltInKinds(): Promise<Kind[]> {
  const kinds: Kind[] = [];
  // One by one: Jest's loader cannot link modules that share imports at the same time.
  for (const load of BUILT_IN_KINDS.values()) kinds.push(await load());
  return kinds;
}
