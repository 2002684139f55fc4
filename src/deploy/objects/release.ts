// The part of a HelmRelease or Kustomization that does not name its source.
import { InputError } from '../../base/errors.js';
import type { JsonObject } from '../../base/json.js';
import { valuesInCluster, type DeployOptions } from './model.js';

export function releaseSpec(options: DeployOptions, isChart: boolean, values: JsonObject): JsonObject {
  const { interval, path, 'target-namespace': targetNamespace } = options;
  const hasValues = Object.keys(values).length > 0;
  const valuesFrom = valuesInCluster(options);
  if (isChart && path !== undefined) throw new InputError('"path" is for manifests, but this is a chart. Remove it.');
  if (isChart)
    return {
      interval,
      targetNamespace,
      valuesFrom: valuesFrom.length > 0 ? valuesFrom : undefined,
      values: hasValues ? values : undefined,
    };
  if (hasValues || valuesFrom.length > 0)
    throw new InputError('manifests take no values. Apply them with the "configure" step, or through "rules".');
  return { interval, path: path ?? './', prune: true, targetNamespace };
}
