import { describeResource } from '../../access/elements.js';
import { InputError } from '../../base/errors.js';
import { stableJson } from '../../base/json.js';
import { identitiesOf } from '../../descriptor/identity.js';
import { formatId } from '../../descriptor/model.js';
import {
  formatIdentity,
  parseAddress,
  type ComponentTree,
  type FoundResource,
  type ResourceAddress,
} from '../component-tree.js';

/** The named resource, or else the root's only one of the first of these types that it has. */
export async function chooseResource(
  tree: ComponentTree,
  named: string | undefined,
  types: readonly string[],
): Promise<FoundResource> {
  const found = await tree.find(named === undefined ? onlyOne(tree, types) : parseAddress(named));
  const { digest, access, version } = found.resource;
  tree.resolver.session.task.observe(describeResource(found), stableJson([digest, access, version, found.identity]));
  return found;
}

function onlyOne({ root: { descriptor } }: ComponentTree, types: readonly string[]): ResourceAddress {
  const identities = identitiesOf(descriptor.resources);
  const ofType = (type: string) => identities.filter((_identity, index) => descriptor.resources[index]?.type === type);
  const [identity, second] = types.map(ofType).find((candidates) => candidates.length > 0) ?? [];
  if (identity && !second) return { referencePath: [], identity };
  const choices = identities.length > 0 ? ` It has: ${identities.map(formatIdentity).join(', ')}.` : '';
  throw new InputError(`say in "resource" which resource of ${formatId(descriptor)} to deploy.${choices}`);
}
