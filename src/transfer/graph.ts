import { all } from '../base/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { formatId, targetOf, type Reference } from '../descriptor/model.js';
import { digestDescriptor, historicFormWith } from '../descriptor/normalise.js';
import type { ComponentRepository, ComponentVersion } from '../repository/repository.js';
import { loadGraph, type GraphEntry, type Resolver } from '../repository/resolver.js';
import type { SelectedVersion } from '../repository/selection.js';
import { encodeSpec } from '../repository/spec.js';
import { Digester, hasEveryDigest } from '../signing/digester.js';
import type { TransferOptions } from './options.js';
import type { TransferScript, VersionAnswer, VersionQuestion } from './script.js';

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
  const digester = new Digester(resolver, { readsContent: false });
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
    const twin = rootNodes.get(id)?.version;
    if (twin && digestDescriptor(twin.descriptor).value !== digestDescriptor(version.descriptor).value) {
      throw new PipelineError(
        'CONFLICT',
        `${twin.repository.name} and ${version.repository.name} hold different versions named ${id}. Transfer only one.`,
      );
    }
    rootNodes.set(id, await nodeOf(version, answer.script ?? script));
  }
  if (rootNodes.size === 0)
    throw new PipelineError(
      'INVALID_INPUT',
      'the script left out every version, so there is nothing to transfer. Check its "componentversion" rule.',
    );

  const follow = async (parent: TransferNode, reference: Reference): Promise<TransferNode[]> => {
    const id = targetOf(reference);
    let node = rootNodes.get(formatId(id));
    if (!node && options.recursive) {
      const answer = await ask(parent.script, { version: id, parent: parent.version.descriptor, reference });
      if (answer.process) {
        const beside = answer.repository && (await session.repository(answer.repository, 'source'));
        node = await nodeOf(await resolver.follow(parent.version, reference, beside), answer.script ?? parent.script);
      } else note(`${formatId(id)}: left out by the script`);
    }
    if (!node) return [];
    await checkReference(digester, parent.version, reference, node.version);
    return [node];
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

async function checkReference(
  digester: Digester,
  parent: ComponentVersion,
  { name, digest }: Reference,
  child: ComponentVersion,
): Promise<void> {
  if (!digest || (await digester.formWithDigest(child, digest))) return;
  const mismatch = `reference "${name}" of ${formatId(parent.descriptor)} does not fit ${formatId(child.descriptor)} in ${child.repository.name}`;
  if (historicFormWith(child.descriptor, digest) !== undefined) return;
  if (hasEveryDigest(await digester.uniform(child, digest))) {
    throw new PipelineError(
      'DIGEST_MISMATCH',
      `${mismatch}, which was changed after it was referenced. Restore it, or pack the parent again.`,
    );
  }
  digester.resolver.session.task.warn(
    `${mismatch} as it is stored, without some of its digests. Run verify to check it by its content.`,
  );
}
