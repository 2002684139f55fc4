import { InputError } from '../base/errors.js';
import type { Task } from '../base/task.js';
import { stringifyYaml } from '../base/yaml/writer.js';
import type { Signature } from '../descriptor/model.js';
import type { Session } from '../repository/session.js';
import { parsePublicKey, readPem } from '../signing/keys.js';
import type { ComponentTree } from './component-tree.js';
import { fluxBlueprint } from './objects/flux.js';
import { kroBlueprint } from './objects/kro.js';
import type { Blueprint, DeployOptions, KubernetesObject, Trust } from './objects/model.js';
import { ocmControllerBlueprint } from './objects/ocm-controller.js';

export function blueprintFor(
  controller: 'kro' | 'ocm-controller' | 'flux',
  session: Session,
  tree: ComponentTree | undefined,
  options: DeployOptions,
): Promise<Blueprint> {
  if (controller === 'flux') return fluxBlueprint(session, tree, options);
  if (!tree) throw new InputError('"from" is missing. Name the version to deploy.');
  return controller === 'kro' ? kroBlueprint(tree, options) : ocmControllerBlueprint(tree, options);
}

/** A private key would verify too, but only its public half may reach the cluster. */
export async function trustFor(task: Task, writtenKey: string, { name }: Signature): Promise<Trust> {
  const pem = await readPem(task, 'public-key', writtenKey);
  const certificates = pem.match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----\n/g)?.join('');
  const publicPart = certificates ?? parsePublicKey(pem, 'public-key').export({ type: 'spki', format: 'pem' });
  return { signature: name, publicKey: Buffer.from(publicPart).toString('base64') };
}

export function stringifyObjects(objects: readonly KubernetesObject[]): string {
  return objects.map((object) => stringifyYaml(object)).join('---\n');
}

export function describeObject({ kind, metadata: { name, namespace } }: KubernetesObject): string {
  return `${kind} ${namespace ? `${namespace}/` : ''}${name}`;
}
