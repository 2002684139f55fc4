// Flux gives manifests no namespace of its own accord, and fails at each object that lacks one.
import { InputError, type Problem } from '../../base/errors.js';
import type { Json } from '../../base/json.js';
import { textAt } from '../pin/objects.js';

const BUILT_IN_API =
  /^(?:v1$|(?:apps|batch|autoscaling|policy|(?:networking|rbac\.authorization|coordination|discovery)\.k8s\.io)\/)/;
const CLUSTER_WIDE =
  /^Cluster|(?:Class|WebhookConfiguration|AdmissionPolicy|AdmissionPolicyBinding)$|^(?:Namespace|Node|PersistentVolume|CustomResourceDefinition|APIService|CSIDriver|CSINode|FlowSchema|PriorityLevelConfiguration|PodSecurityPolicy|CertificateSigningRequest|VolumeAttachment|IPAddress|ServiceCIDR)$/;

/** A `targetNamespace` also moves the objects that have one, and renames a Namespace, so it must agree with those. */
export function namespaceFor(objects: readonly Json[], fallback: string): { namespace?: string; doubts: Problem[] } {
  const ownOf = (object: Json): string =>
    textAt(object, 'metadata', textAt(object, 'kind') === 'Namespace' ? 'name' : 'namespace');
  const named = [...new Set(objects.map(ownOf).filter(Boolean))];
  const lacking = objects.filter((object) => !ownOf(object) && needsNamespace(object, objects) !== false);
  const certain = lacking.find((object) => needsNamespace(object, objects));
  const example = certain ?? lacking[0];
  if (!example) return { doubts: [] };
  if (named.length === 0 || (certain && named.length === 1)) return { namespace: named[0] ?? fallback, doubts: [] };
  const title = `${textAt(example, 'kind')}/${textAt(example, 'metadata', 'name')}`;
  const message = `${title} has no namespace, while others lie in ${named.join(' and ')}. ${certain ? 'Give it one' : 'If its kind needs one, give it one'}, or move all of them with "target-namespace".`;
  if (certain) throw new InputError(message);
  return { doubts: [{ message }] };
}

/** `undefined` for a custom resource whose definition is not among the objects. */
function needsNamespace(object: Json, objects: readonly Json[]): boolean | undefined {
  const [kind, api] = [textAt(object, 'kind'), textAt(object, 'apiVersion')];
  const definition = objects.find(
    (other) => textAt(other, 'spec', 'names', 'kind') === kind && api.startsWith(`${textAt(other, 'spec', 'group')}/`),
  );
  if (definition) return textAt(definition, 'spec', 'scope') === 'Namespaced';
  if (kind === '' || CLUSTER_WIDE.test(kind)) return false;
  return BUILT_IN_API.test(api) || undefined;
}
