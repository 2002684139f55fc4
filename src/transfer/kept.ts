// A target may keep its own version in place of the source's. No parent is delivered over one that does not fit it.
import { mapLimited } from '../base/async/concurrency.js';
import type { GraphEntry } from '../base/async/graph.js';
import { formatId, targetOf } from '../descriptor/model.js';
import { VERSIONS_AT_ONCE, type ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';
import { checkReferences } from '../repository/resolving/selection.js';
import type { TransferNode } from './graph.js';
import { requireSame } from './same-content.js';
import { isMismatch, notWhole } from './unfit-child.js';

export interface Judged extends GraphEntry<TransferNode> {
  /** The target's version, if `skip` or `stop-on-existing` leaves it there unrepaired. */
  readonly kept?: ComponentVersion;
  /** The kept version has other content. */
  readonly differs?: boolean;
}

/** `versions` come children first. */
export async function requireKeptToFit(resolver: Resolver, versions: readonly Judged[]): Promise<void> {
  /** For each version that a digest or a signature further up covers, a parent that depends on it. */
  const bound = new Map<TransferNode, ComponentVersion>();
  for (const { node, children, kept } of versions.toReversed()) {
    if (kept) continue;
    const { version } = node;
    const { signatures, references } = version.descriptor;
    const coversAll = bound.has(node) || signatures.length > 0 || resolver.isVerified(version);
    const covered = new Set(
      references.filter(({ digest }) => coversAll || digest).map((each) => formatId(targetOf(each))),
    );
    for (const child of children) if (covered.has(formatId(child.version.descriptor))) bound.set(child, version);
  }

  await mapLimited(versions, VERSIONS_AT_ONCE, async ({ node, kept, differs }) => {
    const parent = bound.get(node);
    const isVerified = resolver.isVerified(node.version);
    if (!kept || !(parent || (isVerified && !differs))) return;
    try {
      await requireSame(resolver, kept, node.version);
      // What is missing below is no mismatch: `stop-on-existing` asks not to repair it.
      if (isVerified) await checkReferences(resolver, [kept]);
    } catch (error) {
      throw isMismatch(error)
        ? notWhole(parent ?? node.version, kept, error, 'set "on-conflict" to replace, without "stop-on-existing"')
        : error;
    }
  });
}
