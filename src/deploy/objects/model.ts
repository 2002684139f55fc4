import { InputError } from '../../base/errors.js';
import type { JsonObject } from '../../base/json.js';
import { versionFilter } from '../../descriptor/versions.js';
import type { RegistrySpec } from '../../repository/addresses/spec.js';
import type { ComponentTree, FoundResource } from '../component-tree.js';
import type { ValuesOptions } from '../configure/values.js';
import type { ClusterOptions } from '../render/renderer.js';

export type KubernetesObject = {
  apiVersion: string;
  kind: string;
  metadata: { name: string; namespace?: string };
  spec: JsonObject;
};

export interface DeployOptions extends ValuesOptions, ClusterOptions {
  readonly resource?: string;
  readonly rules?: string;
  readonly snapshot?: string;
  readonly name?: string;
  readonly namespace: string;
  readonly 'target-namespace'?: string;
  readonly path?: string;
  readonly interval: string;
  readonly 'pull-secret'?: string;
  readonly 'cosign-secret'?: string;
  readonly semver?: string;
  readonly 'values-config-map'?: readonly string[];
  readonly 'values-secret'?: readonly string[];
  readonly 'pin-images'?: boolean;
  readonly strict: boolean;
}

/** What a controller needs to check the version's signature itself. */
export interface Trust {
  readonly signature: string;
  /** PEM, in base64. */
  readonly publicKey: string;
}

/** Has made what it depends on part of the step's fingerprint. */
export interface Blueprint {
  readonly name: string;
  objects(trust: Trust | undefined): KubernetesObject[] | Promise<KubernetesObject[]>;
}

export const OCM_API = 'delivery.ocm.software/v1alpha1';

/** Helm takes no longer release name. */
export const LONGEST_NAME = 53;

/** The last part of a component's or repository's name, as a Kubernetes name. */
export function nameAfter(path: string): string {
  const words = path
    .replace(/.*\//, '')
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-');
  return words.slice(0, LONGEST_NAME).replace(/^-|-$/g, '');
}

/** Where the OCM controllers find the version. */
export function registryOf({ root }: ComponentTree): RegistrySpec {
  const { spec, name } = root.repository;
  if (spec.type === 'registry' && !spec.hashesNames) return spec;
  const problem = spec.type === 'registry' ? 'a repository with hashed component names' : `the archive ${name}`;
  throw new InputError(
    `the controllers cannot read ${problem}. Transfer the version to a plain registry, and name that in "from".`,
  );
}

/** Both generations of controllers want no empty list here. */
export function referencePathOf({ referencePath }: FoundResource): JsonObject[] | undefined {
  return referencePath.length > 0 ? [...referencePath] : undefined;
}

/** The versions that a controller may take. The one that this step has looked at must be among them. */
export function rangeOf({ semver }: DeployOptions, version: string): string {
  if (semver === undefined || versionFilter(semver)(version)) return semver ?? version;
  throw new InputError(
    `"semver" is ${JSON.stringify(semver)}, which leaves out ${version}. Widen it, or name a version within it.`,
  );
}

/** The ConfigMaps and Secrets that hold values, weakest first. */
export function valuesInCluster(options: DeployOptions): { kind: string; name: string; valuesKey: string }[] {
  const ofKind = (kind: string, written: readonly string[] = []) =>
    written.map((text) => {
      const [name = '', valuesKey = 'values.yaml'] = text.split('/');
      return { kind, name, valuesKey };
    });
  return [...ofKind('ConfigMap', options['values-config-map']), ...ofKind('Secret', options['values-secret'])];
}
