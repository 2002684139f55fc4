// ocm-controller: a resource passes through Localization and Configuration, if it has rules, to a FluxDeployer.
import { describeResource } from '../../access/elements.js';
import { once } from '../../base/async/concurrency.js';
import { InputError } from '../../base/errors.js';
import { stableJson, type JsonObject } from '../../base/json.js';
import { formatRegistry } from '../../oci/image-reference.js';
import { parseAddress, type ComponentTree, type FoundResource } from '../component-tree.js';
import { readRulesResource } from '../config-data.js';
import { checkValues } from '../configure/check-values.js';
import { readValues } from '../configure/values.js';
import { resourceInput } from '../files/input.js';
import { chooseResource } from './choose-resource.js';
import { doubtsAboutRules } from './controller-rules.js';
import { raiseDoubts } from './doubts.js';
import {
  OCM_API,
  nameAfter,
  rangeOf,
  referencePathOf,
  registryOf,
  valuesInCluster,
  type Blueprint,
  type DeployOptions,
  type KubernetesObject,
} from './model.js';
import { Release, readHelmValues } from './release.js';
import { requireChartOrArchive } from './resource-form.js';

/** What a resource that is no archive is called. */
const LONE_FILE = 'the resource.yaml';
const MANIFEST = /\.(?:ya?ml|json)$|(?:^|\/)Kustomization$/i;

export async function ocmControllerBlueprint(tree: ComponentTree, options: DeployOptions): Promise<Blueprint> {
  const { task } = tree.resolver.session;
  const { descriptor } = tree.root;
  const { name = nameAfter(descriptor.name), namespace, interval, 'pull-secret': pullSecret } = options;
  const registry = registryOf(tree);
  const found = await chooseResource(tree, options.resource, ['helmChart', 'directoryTree']);
  const semver = rangeOf(options, descriptor.version);
  const input = resourceInput(tree, found);
  const open = once(() => input.open(LONE_FILE));
  const rules =
    options.rules === undefined
      ? undefined
      : await readRulesResource(tree, await tree.find(parseAddress(options.rules)));
  const valuesFrom = rules?.configuration ? configMapOf(options) : undefined;
  const values = rules?.configuration
    ? await readValues(task, options, rules.configuration)
    : await readHelmValues(task, options, open);
  if (rules && !valuesFrom) await checkValues(rules, values);
  task.observe('the rules and values', stableJson([rules?.written.value, values.value]));
  const release = await Release.prepare(
    task,
    valuesFrom ? { ...options, 'values-config-map': undefined } : options,
    options['pin-images'] ? tree : undefined,
  );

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
      await requireChartOrArchive(tree.resolver.session, found, async () =>
        (await open()).fileNames.includes(LONE_FILE),
      );
      const files = await open();
      const chart = await files.chartIn('.');
      if (!files.fileNames.some((file) => MANIFEST.test(file)))
        throw new InputError(`${files.name} holds neither a chart nor manifests. Name another "resource".`);
      if (rules) raiseDoubts(task, options, await doubtsAboutRules(tree, rules, files));
      const hasCopies = descriptor.resources.some(
        ({ type, access }) => type !== 'helmChart' && access.originalReference,
      );
      if (hasCopies && !rules?.localization?.length && options['pin-images'] === undefined)
        raiseDoubts(task, options, [
          {
            message: 'nothing points the images to their copies. Give "rules" that localize them, or set "pin-images".',
          },
        ]);
      // The controller tags each snapshot with this version, and Flux wants a chart under its own.
      const chartVersion = typeof chart?.version === 'string' ? chart.version : undefined;
      const isMutated = Boolean(rules?.localization?.length || rules?.configuration);
      if (options.semver && chartVersion) requireOwnTag(found, chartVersion, isMutated ? rules?.holder : undefined);
      const inVersion = (held: FoundResource): JsonObject => {
        const { name: resourceName, ...extras } = held.identity;
        const resourceRef = {
          name: resourceName,
          version: options.semver ? undefined : (chartVersion ?? held.resource.version),
          extraIdentity: Object.keys(extras).length > 0 ? extras : undefined,
          referencePath: referencePathOf(held),
        };
        return { ...refTo('ComponentVersion'), resourceRef };
      };
      const objects = [
        object('ComponentVersion', {
          component: descriptor.name,
          version: { semver },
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
      if (rules?.configuration)
        append('Configuration', { configRef, ...(valuesFrom ? { valuesFrom } : { values: values.value }) });
      const template = await release.spec({
        name,
        files,
        isChart: chart !== undefined,
        values: rules?.configuration ? {} : values.value,
        getsNamespace: rules?.configuration?.rules?.some(({ path }) => /\bnamespace$/.test(path)),
      });
      append('FluxDeployer', { [chart ? 'helmReleaseTemplate' : 'kustomizationTemplate']: template });
      return objects;
    },
  };
}

/** A Configuration reads one ConfigMap, and not even that if it has values of its own. */
function configMapOf(options: DeployOptions): JsonObject | undefined {
  const [holder, second] = valuesInCluster(options);
  if (!holder) return undefined;
  if (second || holder.kind !== 'ConfigMap' || options.values || options['values-from'])
    throw new InputError(
      'ocm-controller takes the values for "rules" from one place: from "values" and "values-from", or from one "values-config-map". Keep one of the two.',
    );
  return { configMapSource: { sourceRef: { name: holder.name }, key: holder.valuesKey } };
}

/** Left to itself, the controller tags a chart with its component's version, or after rules with that of the rules. */
function requireOwnTag(chart: FoundResource, chartVersion: string, rules: FoundResource | undefined): void {
  if (rules && rules.referencePath.length > 0)
    throw new InputError(
      'with "semver", ocm-controller finds no version for rules below a reference. Remove "semver".',
    );
  const tag = rules?.resource.version ?? chart.version.descriptor.version;
  if (tag.replace(/^v/, '') === chartVersion.replace(/^v/, '')) return;
  throw new InputError(
    `with "semver", ocm-controller tags ${describeResource(chart)} as ${tag}, and Flux refuses that for a chart of version ${chartVersion}. Pack the chart with the version of its component, or remove "semver".`,
  );
}
