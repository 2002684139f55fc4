// ocm-controller: a resource passes through Localization and Configuration, if it has rules, to a FluxDeployer.
import { InputError } from '../../base/errors.js';
import { stableJson, type JsonObject, type JsonPath } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import { formatRegistry } from '../../oci/image-reference.js';
import { parseAddress, type ComponentTree, type FoundResource } from '../component-tree.js';
import { readRulesResource, type ConfigData } from '../config-data.js';
import { checkValues } from '../configure/check-values.js';
import { readValues } from '../configure/values.js';
import { resourceInput } from '../files/input.js';
import { chooseResource } from './choose-resource.js';
import {
  OCM_API,
  nameAfter,
  referencePathOf,
  registryOf,
  releaseSpec,
  type Blueprint,
  type DeployOptions,
  type KubernetesObject,
} from './model.js';

const MANIFEST = /\.(?:ya?ml|json)$|(?:^|\/)Kustomization$/i;

export async function ocmControllerBlueprint(tree: ComponentTree, options: DeployOptions): Promise<Blueprint> {
  const { task } = tree.resolver.session;
  const { descriptor } = tree.root;
  const { name = nameAfter(descriptor.name), namespace, interval, 'pull-secret': pullSecret } = options;
  const registry = registryOf(tree);
  const found = await chooseResource(tree, options.resource, ['helmChart', 'directoryTree']);
  const input = resourceInput(tree, found);
  const rules =
    options.rules === undefined
      ? undefined
      : await readRulesResource(tree, await tree.find(parseAddress(options.rules)));
  const values = await readValues(task, options, rules?.configuration ?? {});
  if (rules) await checkValues(rules, values);
  task.observe('the rules and values', stableJson([rules?.written.value, values.value]));

  const object = (kind: string, spec: JsonObject): KubernetesObject => ({
    apiVersion: OCM_API,
    kind,
    metadata: { name, namespace },
    spec: { interval, ...spec },
  });
  const refTo = (kind: string): JsonObject => ({ apiVersion: OCM_API, kind, name, namespace });
  return {
    name,
    async objects(trust) {
      const files = await input.open();
      const chart = await files.chartIn('.');
      if (!files.fileNames.some((file) => MANIFEST.test(file)))
        throw new InputError(`${files.name} holds neither a chart nor manifests. Name another "resource".`);
      if (rules) warnOfDifferences(task, rules, chart?.name);
      // The controller tags each snapshot with this version, and Flux wants a chart under its own.
      const chartVersion = typeof chart?.version === 'string' ? chart.version : undefined;
      const inVersion = (held: FoundResource): JsonObject => {
        const { name: resourceName, ...extras } = held.identity;
        const resourceRef = {
          name: resourceName,
          version: chartVersion ?? held.resource.version,
          extraIdentity: Object.keys(extras).length > 0 ? extras : undefined,
          referencePath: referencePathOf(held),
        };
        return { ...refTo('ComponentVersion'), resourceRef };
      };
      const objects = [
        object('ComponentVersion', {
          component: descriptor.name,
          version: { semver: descriptor.version },
          repository: {
            url: [formatRegistry(registry), registry.subPath].filter(Boolean).join('/'),
            secretRef: pullSecret ? { name: pullSecret } : undefined,
          },
          verify: trust && [{ name: trust.signature, publicKey: { value: trust.publicKey } }],
        }),
        object('Resource', { sourceRef: inVersion(found) }),
      ];
      const append = (kind: string, spec: JsonObject): number =>
        objects.push(object(kind, { sourceRef: refTo(objects.at(-1)?.kind ?? ''), ...spec }));
      const configRef = rules?.holder && inVersion(rules.holder);
      if (rules?.localization?.length) append('Localization', { configRef });
      // Without `values`, even empty ones, the controller takes a Configuration for a Localization.
      if (rules?.configuration) append('Configuration', { configRef, values: values.value });
      const template = releaseSpec(options, chart !== undefined, rules?.configuration ? {} : values.value);
      append('FluxDeployer', { [chart ? 'helmReleaseTemplate' : 'kustomizationTemplate']: template });
      return objects;
    },
  };
}

/** `localize` and `configure` take more than the controller does, so rules that passed there may fail in the cluster. */
function warnOfDifferences(task: Task, { localization, configuration, written }: ConfigData, chartName: unknown): void {
  const requireChartFolder = (file: string, at: JsonPath): void => {
    if (typeof chartName !== 'string' || file.replace(/^\.\//, '').startsWith(`${chartName}/`)) return;
    task.warn(
      `ocm-controller keeps a packaged chart's top folder. Write "${chartName}/${file}".`,
      written.locate([...at, 'file']),
    );
  };
  for (const [index, { file }] of (configuration?.rules ?? []).entries())
    requireChartFolder(file, ['configuration', 'rules', index]);
  for (const [index, { file, digest, resource: { name, ...more } = {} }] of (localization ?? []).entries()) {
    requireChartFolder(file, ['localization', index]);
    const ignored = [...Object.keys(more), ...(digest ? ['digest'] : [])];
    if (ignored.length > 0)
      task.warn(
        `ocm-controller ignores "${ignored.join('" and "')}" in a rule.`,
        written.locate(['localization', index]),
      );
  }
}
