// The bootstrap of the OCM v2 controllers: they fetch a resource, usually a ResourceGraphDefinition, and apply it.
import { formatRegistry } from '../../oci/image-reference.js';
import type { ComponentTree } from '../component-tree.js';
import { chooseResource } from './choose-resource.js';
import {
  OCM_API,
  nameAfter,
  rangeOf,
  referencePathOf,
  registryOf,
  type Blueprint,
  type DeployOptions,
} from './model.js';
import { requirePlainManifests } from './resource-form.js';

export async function kroBlueprint(tree: ComponentTree, options: DeployOptions): Promise<Blueprint> {
  const { descriptor } = tree.root;
  const { name = nameAfter(descriptor.name), namespace, interval, 'pull-secret': pullSecret } = options;
  const registry = registryOf(tree);
  const repositorySpec = {
    type: 'OCIRegistry',
    baseUrl: formatRegistry(registry),
    subPath: registry.subPath || undefined,
  };
  const semver = rangeOf(options, descriptor.version);
  const found = await chooseResource(tree, options.resource, ['blob']);
  await requirePlainManifests(tree.resolver.session, found);
  const ocmConfig = pullSecret
    ? [{ apiVersion: 'v1', kind: 'Secret', name: pullSecret, namespace, policy: 'Propagate' }]
    : undefined;
  const metadata = { name, namespace };
  return {
    name,
    objects: (trust) => [
      { apiVersion: OCM_API, kind: 'Repository', metadata, spec: { repositorySpec, interval, ocmConfig } },
      {
        apiVersion: OCM_API,
        kind: 'Component',
        metadata,
        spec: {
          component: descriptor.name,
          repositoryRef: { name },
          semver,
          // An older exact version is a deliberate rollback. Within a range, it means that a newer one was removed.
          downgradePolicy: options.semver === undefined ? 'Allow' : 'Deny',
          interval,
          verify: trust && [{ signature: trust.signature, value: trust.publicKey }],
          ocmConfig,
        },
      },
      {
        apiVersion: OCM_API,
        kind: 'Resource',
        metadata,
        spec: {
          componentRef: { name },
          resource: { byReference: { resource: found.identity, referencePath: referencePathOf(found) } },
          ocmConfig,
        },
      },
      {
        apiVersion: OCM_API,
        kind: 'Deployer',
        // A Deployer has no namespace, so its name must tell those of several namespaces apart.
        metadata: { name: `${namespace}-${name}` },
        spec: { resourceRef: metadata, ocmConfig },
      },
    ],
  };
}
