import { all, mapLimited, type Memo } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { sameJson } from '../base/json.js';
import { isInShard } from '../base/shard.js';
import { withPackedBlob, type Content } from '../access/content/content.js';
import { ELEMENTS_AT_ONCE, describeArtifact, forElement, type ArtifactElement } from '../access/elements.js';
import type { Placement } from '../access/placing/place.js';
import { ImageTags } from '../access/placing/image-tags.js';
import { openAccess } from '../access/table.js';
import { encodeDescriptor } from '../descriptor/codec.js';
import { formatId, type ArtifactKind, type Descriptor } from '../descriptor/model.js';
import { digestDescriptor } from '../descriptor/normalise.js';
import { unsuitedTo } from '../descriptor/v2-rewrites.js';
import type { Copier } from '../oci/copy.js';
import type { Tally } from '../oci/tally.js';
import { tagOfVersion, type StoredVersion } from '../repository/oci-mapping.js';
import { ChangedMeanwhile, VERSIONS_AT_ONCE, restoreConfig, type ComponentVersion } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import { differ, resolveConflict, type Resolution } from './conflict.js';
import { planElement } from './elements.js';
import { transferGraph, type GraphRequest, type TransferNode } from './graph.js';
import { requireKeptToFit, type Judged } from './kept.js';
import { pairElements, replacedSignatures } from './merge.js';
import { judgeRenaming } from './renamed.js';
import { byContent } from './same-content.js';

const MOST_JUDGEMENTS = 3;

export interface TargetRequest extends Omit<GraphRequest, 'note'> {
  readonly dryRun: boolean;
  /** Adds each version that is new to the target to the step's news. */
  readonly tellsNews?: boolean;
  /** Instead of the session's, which caches blobs and reports progress. */
  readonly copier?: Copier;
  /** Copy only this share of the content, and write no descriptor. */
  readonly shard?: { readonly index: number; readonly count: number };
  /** The source's content by element, shared between targets. */
  readonly contents: Memo<Content, object>;
}

export interface Delivery {
  readonly source: ComponentVersion;
  readonly copy: ComponentVersion;
  /** The target has kept a version with other content in its place. */
  readonly differs: boolean;
}

export interface TargetResult {
  readonly deliveries: readonly Delivery[];
  /** As the target holds them now, children first. */
  readonly versions: readonly ComponentVersion[];
  readonly tally: Tally;
  /** What was decided for each version and element, for `plan`. */
  readonly notes: readonly string[];
  /** Whether anything was, or would be, written. */
  readonly hasChanges: boolean;
}

interface VersionPlan extends Omit<Judged, 'children'> {
  /** What to write, or the target's version if it stays as it is. */
  readonly outcome: { readonly write: StoredVersion } | { readonly stays: ComponentVersion };
  /** The target has lacked it, or has had other content under its name. */
  readonly isNew?: boolean;
  readonly copies: readonly { readonly name: string; readonly copy: () => Promise<unknown> }[];
}

/** Transfers to one target: judge every version, move all content, then write descriptors, children first. */
export class TargetTransfer {
  readonly #request: TargetRequest;
  readonly #placement: Placement;
  readonly #sourceSession: Session;
  readonly #notes: string[] = [];
  #needsFetching = false;

  private constructor(request: TargetRequest, placement: Placement) {
    this.#request = request;
    this.#placement = placement;
    this.#sourceSession = placement.session.withManifestCache();
  }

  static async run(request: TargetRequest): Promise<TargetResult> {
    const { resolver, options, target, dryRun } = request;
    const { session } = resolver;
    const copier = request.copier ?? (await session.copier({ dryRun, trustsManifests: options.trustManifests }));
    for (let judgements = 1; ; judgements++) {
      const tags = new ImageTags({ session, target, copier, policy: options.onTagConflict });
      try {
        return await new TargetTransfer(request, { ...options, session, target, copier, tags }).#run();
      } catch (error) {
        const isOvertaken = [error, error instanceof Error && error.cause].some(
          (each) => each instanceof ChangedMeanwhile,
        );
        if (!isOvertaken || judgements >= MOST_JUDGEMENTS) throw error;
      }
    }
  }

  async #run(): Promise<TargetResult> {
    const { resolver, options, target, dryRun, shard } = this.#request;
    const { copier } = this.#placement;
    const graph = await transferGraph({ ...this.#request, note: (line) => this.#notes.push(line) });
    const plans = await mapLimited(graph, VERSIONS_AT_ONCE, async ({ node, children }) => ({
      ...(await this.#plan(node, async () => {
        const parents = graph.filter((entry) => entry.children.includes(node));
        const held = await all(parents.map((parent) => target.findUnlessLost(parent.node.version.descriptor)));
        return held.filter((version) => version !== undefined);
      })),
      children,
    }));
    await requireKeptToFit(resolver, plans);
    const { uploaders } = options;
    if (uploaders && !dryRun && !shard) {
      await mapLimited(plans, VERSIONS_AT_ONCE, async (plan) => {
        if ('write' in plan.outcome) plan.outcome = { write: await uploaders.deferred.settle(plan.outcome.write) };
      });
    }
    const arrivals = plans.flatMap(({ node, isNew }) => (isNew ? target.refOf(node.version.descriptor) : []));
    if (this.#request.tellsNews && !dryRun && !shard) await resolver.session.task.news.add(arrivals);

    const copies = plans.flatMap((plan) => plan.copies).filter(({ name }) => !shard || isInShard(name, shard));
    const arrived = mapLimited(copies, ELEMENTS_AT_ONCE, ({ copy }) => copy()).then(() => copier.confirm());

    // A descriptor's bytes travel beside the content. Only its manifest, which makes it visible, has to wait.
    const replacesUnseen = options.enforce || options.onConflict === 'replace';
    const written = new Map<TransferNode, Promise<ComponentVersion>>();
    for (const { node, outcome, children } of shard ? [] : plans) {
      const ready = all([arrived, ...children.map((child) => written.get(child))]);
      written.set(
        node,
        'stays' in outcome
          ? ready.then(() => outcome.stays)
          : target.write(outcome.write, copier, ready, { replacesUnseen }),
      );
    }
    // A failure of the content says more than that of a descriptor beside it.
    const versions = await all(written.values()).finally(() => arrived);
    if (!dryRun) {
      await target.commit();
      if (!shard) await this.#confirm(versions, plans);
    }
    return {
      deliveries: plans.flatMap(({ node, differs = false }, index) => {
        const copy = versions[index];
        return copy ? { source: node.version, copy, differs } : [];
      }),
      versions,
      tally: copier.tally,
      notes: this.#notes,
      hasChanges: this.#needsFetching || copier.tally.changes > 0,
    };
  }

  async #plan(node: TransferNode, parents: () => Promise<ComponentVersion[]>): Promise<VersionPlan> {
    const { target, options, resolver } = this.#request;
    const { task, config } = resolver.session;
    const source = node.version.descriptor;
    const id = formatId(source);
    const warnOfSkip = (): void => task.warn(`${target.name} holds a different ${id}, which is left as it is.`);
    const existing = node.stoppedAt ?? (await target.findUnlessLost(source));
    const found = existing && { existing, ...(await byContent(resolver, node.version, existing, options.uploaders)) };
    if (node.stoppedAt && found) {
      const differs = differ(found);
      if (differs) warnOfSkip();
      this.#notes.push(`${id}: exists, so it and all below it are left alone`);
      return { node, outcome: { stays: found.existing }, kept: found.existing, differs, copies: [] };
    }
    const unsuited = options.for && source.signatures.length > 0 && unsuitedTo(options.for, source);
    if (unsuited) task.warn(unsuited);
    const renaming =
      found && differ(found) ? await judgeRenaming(resolver, { ...found, source: node.version, parents }) : undefined;
    const resolution = await resolveConflict(source, found && { ...found, renaming }, {
      ...options,
      script: node.script,
      mergeSpecs: config.behaviour.merge,
    });
    if (resolution.action === 'skip') {
      warnOfSkip();
      this.#notes.push(`${id}: differs in the target, and is skipped`);
      return { node, outcome: { stays: resolution.existing }, kept: resolution.existing, differs: true, copies: [] };
    }

    if (resolution.action === 'merge' && (task.dryRun || !this.#request.dryRun)) {
      for (const name of replacedSignatures(source, existing?.descriptor)) {
        task.warn(
          `signature "${name}" of ${id} in ${target.name} is replaced by the source's. To keep both, give each signer its own "signature" name.`,
        );
      }
    }

    const [resources, sources] = await all([
      this.#planElements('resource', node, existing, resolution.action),
      this.#planElements('source', node, existing, resolution.action),
    ]);
    const withAccess = <T extends object>(elements: readonly T[], planned: typeof resources): T[] =>
      elements.map((element, index) => ({ ...element, access: planned[index]?.access }));
    const descriptor: Descriptor = {
      ...resolution.descriptor,
      resources: withAccess(resolution.descriptor.resources, resources),
      sources: withAccess(resolution.descriptor.sources, sources),
      repositoryContexts:
        resolution.action === 'keep'
          ? resolution.descriptor.repositoryContexts
          : target.contextsAfter(source.repositoryContexts),
    };
    const planned = [...resources, ...sources];
    const parts = new Map(planned.flatMap((element) => element.parts).map((part) => [part.digest, part]));
    const stays =
      existing &&
      sameJson(encodeDescriptor(descriptor), encodeDescriptor(existing.descriptor)) &&
      [...parts.keys()].every((digest) => existing.parts.has(digest));
    this.#notes.push(`${id}: ${stays ? 'is there' : ACTION_WORDS[resolution.action]}`);
    // Under other names for its digests, it may not fit a parent that is on its way.
    const kept = renaming && resolution.action === 'keep' ? existing : undefined;
    const isNew = !found || (resolution.action === 'replace' && differ(found));
    if (!stays) return { node, outcome: { write: { descriptor, parts } }, isNew, kept, copies: planned };
    const repair = { name: id, copy: () => restoreConfig(existing, this.#placement.copier) };
    return { node, outcome: { stays: existing }, kept, copies: [repair, ...planned] };
  }

  #planElements(
    kind: ArtifactKind,
    node: TransferNode,
    existing: ComponentVersion | undefined,
    action: Resolution['action'],
  ) {
    const { options, contents } = this.#request;
    const { version } = node;
    const pairs = pairElements<ArtifactElement['element']>(
      version.descriptor[`${kind}s`],
      existing?.descriptor[`${kind}s`] ?? [],
    );
    return mapLimited(pairs, ELEMENTS_AT_ONCE, async ([element, theirs]) => {
      const artifact = { kind, element };
      // Only a digest shows that content can be kept from a version which is being replaced.
      const counterpart =
        existing && theirs && (element.digest || action !== 'replace')
          ? { version: existing, element: theirs }
          : undefined;
      const open = (): Promise<Content> =>
        contents.get(element, async () =>
          withPackedBlob(await openAccess(element.access, { session: this.#sourceSession, version }), (blob) =>
            this.#placement.copier.cached(blob),
          ),
        );
      const note = (line: string): void => void this.#notes.push(line);
      const placed = await forElement(version.descriptor, artifact, () =>
        planElement({ node, artifact, counterpart, options, placement: this.#placement, open, note }),
      );
      this.#needsFetching ||= placed.needsFetching ?? false;
      return {
        ...placed,
        name: describeArtifact(version.descriptor, artifact),
        copy: () => forElement(version.descriptor, artifact, placed.copy),
      };
    });
  }

  /** Success is what the target shows, not what it has answered. */
  async #confirm(versions: readonly ComponentVersion[], plans: readonly VersionPlan[]): Promise<void> {
    const { target } = this.#request;
    const changed = versions.filter((_version, index) => plans[index] && 'write' in plans[index].outcome);
    await mapLimited(changed, VERSIONS_AT_ONCE, async ({ descriptor, store, manifestDigest }) => {
      if ((await store.resolve(tagOfVersion(descriptor.version))) === manifestDigest) return;
      // Another transfer of the same version may have come between.
      const stored = await target.reread(descriptor);
      if (stored && digestDescriptor(stored.descriptor).value === digestDescriptor(descriptor).value) return;
      throw new PipelineError(
        'REJECTED',
        `${target.name} took ${formatId(descriptor)}, but does not show it. Check whether something else writes there.`,
      );
    });
  }
}

const ACTION_WORDS = {
  create: 'copy',
  replace: 'replace',
  merge: 'merge unsigned data',
  keep: 'point to the copied content',
} as const;
