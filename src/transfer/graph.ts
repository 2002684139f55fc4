import { all } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { loadGraph, type GraphEntry } from '../base/async/graph.js';
import { formatId, targetOf, type Reference } from '../descriptor/model.js';
import type { ComponentRepository, ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';
import type { SelectedVersion } from '../repository/resolving/selection.js';
import { encodeSpec } from '../repository/addresses/spec.js';
import { hasSameContent } from './same-content.js';
import type { TransferOptions } from './options.js';
import type { TransferScript, VersionAnswer, VersionQuestion } from './script.js';
import { requireLeftOutToFit } from './unfit-child.js';

export interface TransferNode {
  readonly version: ComponentVersion;
  readonly script: TransferScript | undefined;
  /** The target's own copy, if `stop-on-existing` leaves it as it is. */
  readonly stoppedAt: ComponentVersion | undefined;
}

export interface GraphRequest {
  readonly resolver: Resolver;
  readonly roots: readonly SelectedVersion[];
  readonly target: ComponentRepository;
  readonly options: TransferOptions;
  readonly script: TransferScript | undefined;
  readonly note: (line: string) => void;
}

/** The versions that go to one target, children first. */
export async function transferGraph({
  resolver,
  roots,
  target,
  options,
  script,
  note,
}: GraphRequest): Promise<GraphEntry<TransferNode>[]> {
  const { session } = resolver;
  const ask = async (
    asked: TransferScript | undefined,
    question: Omit<VersionQuestion, 'target'>,
  ): Promise<VersionAnswer> =>
    asked?.transfersVersion({ ...question, target: encodeSpec(target.spec) }) ?? { process: true };
  const nodeOf = async (version: ComponentVersion, governing: TransferScript | undefined): Promise<TransferNode> => ({
    version,
    script: governing,
    stoppedAt: options.stopOnExisting ? await target.find(version.descriptor) : undefined,
  });

  const firstSeen = new Map<string, ComponentVersion>();
  /** The target has room for one version of a name. */
  const refuseNamesake = async (version: ComponentVersion): Promise<void> => {
    const id = formatId(version.descriptor);
    const twin = firstSeen.get(id) ?? version;
    firstSeen.set(id, twin);
    if (twin.descriptor === version.descriptor || (await hasSameContent(resolver, twin, version))) return;
    throw new PipelineError(
      'CONFLICT',
      `${twin.repository.name} and ${version.repository.name} hold different versions named ${id}. Transfer only one.`,
    );
  };

  const rootNodes = new Map<string, TransferNode>();
  for (const root of roots) {
    const id = formatId(root.descriptor);
    const answer = await ask(script, { version: root.descriptor });
    if (!answer.process && !root.isNamed) {
      note(`${id}: left out by the script`);
      continue;
    }
    const elsewhere =
      answer.repository &&
      (await resolver.find(root.descriptor, await session.repository(answer.repository, 'source')));
    const version = root.isNamed ? root : (elsewhere ?? root);
    await refuseNamesake(version);
    rootNodes.set(id, await nodeOf(version, answer.script ?? script));
  }
  if (rootNodes.size === 0)
    throw new PipelineError(
      'INVALID_INPUT',
      'the script left out every version, so there is nothing to transfer. Check its "componentversion" rule.',
    );

  const leaveOut = async ({ version }: TransferNode, reference: Reference): Promise<TransferNode[]> => {
    // Who replaces versions may be about to replace that one too.
    if (!options.enforce && options.onConflict !== 'replace')
      await requireLeftOutToFit(resolver, target, version, reference);
    return [];
  };
  const follow = async (parent: TransferNode, reference: Reference): Promise<TransferNode[]> => {
    const id = targetOf(reference);
    const root = rootNodes.get(formatId(id));
    if (root) {
      await resolver.follow(parent.version, reference, { beside: root.version.repository });
      return [root];
    }
    if (!options.recursive) return leaveOut(parent, reference);
    const answer = await ask(parent.script, { version: id, parent: parent.version.descriptor, reference });
    if (!answer.process) {
      note(`${formatId(id)}: left out by the script`);
      return leaveOut(parent, reference);
    }
    const beside = answer.repository && (await session.repository(answer.repository, 'source'));
    const child = await resolver.follow(parent.version, reference, { beside });
    await refuseNamesake(child);
    return [await nodeOf(child, answer.script ?? parent.script)];
  };
  return loadGraph(
    [...rootNodes.values()],
    ({ version }) => formatId(version.descriptor),
    async (node) =>
      node.stoppedAt
        ? []
        : (await all(node.version.descriptor.references.map((reference) => follow(node, reference)))).flat(),
  );
}
