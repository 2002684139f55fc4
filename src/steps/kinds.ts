import type { Kind, KindLoaders } from '../pipeline/file/model.js';

/**
 * The subcommands, the actions, the JSON Schema and the reference page are all derived from this table. A run sets up
 * only the kinds that it uses. They share most of their code, so "eager" keeps them in the bundle's main file.
 */
export const BUILT_IN_KINDS: KindLoaders = new Map([
  ['pack', async () => (await import(/* webpackMode: 'eager' */ './pack.js')).pack],
  ['sign', async () => (await import(/* webpackMode: 'eager' */ './sign.js')).sign],
  ['verify', async () => (await import(/* webpackMode: 'eager' */ './verify.js')).verify],
  ['transfer', async () => (await import(/* webpackMode: 'eager' */ './transfer.js')).transfer],
  ['export', async () => (await import(/* webpackMode: 'eager' */ './export.js')).exportKind],
  ['import', async () => (await import(/* webpackMode: 'eager' */ './import.js')).importKind],
  ['get', async () => (await import(/* webpackMode: 'eager' */ './get.js')).get],
  ['diff', async () => (await import(/* webpackMode: 'eager' */ './diff.js')).diff],
  ['copy', async () => (await import(/* webpackMode: 'eager' */ './copy.js')).copy],
  ['remove', async () => (await import(/* webpackMode: 'eager' */ './remove.js')).remove],
  ['download', async () => (await import(/* webpackMode: 'eager' */ './download.js')).download],
  ['check', async () => (await import(/* webpackMode: 'eager' */ './check.js')).check],
  ['hash', async () => (await import(/* webpackMode: 'eager' */ './hash.js')).hash],
  ['render', async () => (await import(/* webpackMode: 'eager' */ './render.js')).render],
  ['keygen', async () => (await import(/* webpackMode: 'eager' */ './keygen.js')).keygen],
  ['discover', async () => (await import(/* webpackMode: 'eager' */ './discover.js')).discover],
  ['localize', async () => (await import(/* webpackMode: 'eager' */ './localize.js')).localize],
  ['configure', async () => (await import(/* webpackMode: 'eager' */ './configure.js')).configure],
  ['snapshot', async () => (await import(/* webpackMode: 'eager' */ './snapshot.js')).snapshot],
  ['deploy', async () => (await import(/* webpackMode: 'eager' */ './deploy.js')).deploy],
]);

export async function loadBuiltInKinds(): Promise<Kind[]> {
  const kinds: Kind[] = [];
  // One by one: Jest's loader cannot link modules that share imports at the same time.
  for (const load of BUILT_IN_KINDS.values()) kinds.push(await load());
  return kinds;
}
