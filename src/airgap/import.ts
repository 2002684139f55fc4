import { Memo, once } from '../base/async/concurrency.js';
import { PipelineError, messageOf } from '../base/errors.js';
import { displayPath } from '../base/text/source-text.js';
import { describeArtifact } from '../access/elements.js';
import { accessTypeOf, isNone } from '../access/table.js';
import { formatId } from '../descriptor/model.js';
import { digestDescriptor } from '../descriptor/normalise.js';
import type { Blob } from '../oci/store.js';
import type { ComponentRepository, ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';
import type { SelectedVersion } from '../repository/resolving/selection.js';
import type { TransferOptions } from '../transfer/options.js';
import { TargetTransfer, type TargetResult } from '../transfer/target.js';
import type { Arrivals } from './arrivals.js';
import { MissingBase, findBase } from './base.js';
import { takeInventories } from './inventory.js';
import { entryOf, stateOf } from './receipt.js';
import { WHOLE_TRANSFER } from './recording.js';
import type { SiteReceipt } from './site-receipt.js';

interface ImportRequest extends Pick<TransferOptions, 'onConflict' | 'onTagConflict' | 'uploadAs' | 'embedAs' | 'for'> {
  readonly arrivals: Arrivals;
  readonly resolver: Resolver;
  readonly selected: readonly SelectedVersion[];
  readonly target: ComponentRepository;
  readonly receipt: SiteReceipt;
}

export class Import {
  readonly #request: ImportRequest;
  /** The chosen versions and all below them, as the bundles have them. */
  readonly #versions = once(() => this.#request.resolver.closure(this.#request.selected));

  constructor(request: ImportRequest) {
    this.#request = request;
  }

  /** Fails unless the bundles and the target together have every blob. The receipt then says what is really there. */
  async requireBase(): Promise<void> {
    const { receipt } = this.#request;
    try {
      await this.#findBase();
    } catch (error) {
      if (!(error instanceof MissingBase)) throw error;
      const outcome = await receipt.rewrite(await this.#components()).then(
        () => `The receipt ${displayPath(receipt.file)} now says what the target holds.`,
        (failure: unknown) => `The receipt is still out of date: ${messageOf(failure)}`,
      );
      throw new PipelineError(error.code, `${error.message}\n${outcome}`, { cause: error });
    }
  }

  /** Writes nothing. */
  readonly #findBase = once(async (): Promise<void> => {
    const { arrivals, resolver, target, receipt } = this.#request;
    const versionsInTarget = async (): Promise<ComponentVersion[]> =>
      receipt.versionsInTarget(await this.#components());
    const { session } = resolver;
    const versions = await this.#versions();
    const found: Blob[] = [];
    for (const [repository, bundle] of arrivals.bundles) {
      const inventories = await takeInventories(
        session,
        versions.filter((version) => version.repository === repository),
      );
      const siblings = [...arrivals.bundles.values()].filter((other) => other !== bundle);
      found.push(...(await findBase({ session, bundle, inventories, siblings, target, versionsInTarget })));
    }
    for (const blob of found) arrivals.borrowed.set(blob.digest, blob);
  });

  /** Only embedded content moves, so no other host is ever contacted. */
  async transfer({ dryRun }: { readonly dryRun: boolean }): Promise<TargetResult> {
    const { resolver, selected, target, onConflict, onTagConflict, uploadAs, embedAs } = this.#request;
    await this.#findBase();
    if (!dryRun) await this.#warnOfReferences();
    const options = { ...WHOLE_TRANSFER, onConflict, onTagConflict, uploadAs, embedAs, for: this.#request.for };
    return TargetTransfer.run({
      resolver,
      roots: selected,
      target,
      options,
      script: undefined,
      dryRun,
      tellsNews: true,
      contents: new Memo(),
    });
  }

  /** Adds what the target now shows of these versions, and strikes the versions that it no longer has. */
  async keepReceipt(arrived: readonly ComponentVersion[]): Promise<void> {
    const { arrivals, resolver } = this.#request;
    const sent = new Map((await this.#versions()).map((version) => [formatId(version.descriptor), version]));
    const entries = (await takeInventories(resolver.session, arrived)).map((inventory) => {
      const { descriptor } = inventory.version;
      const source = sent.get(formatId(descriptor));
      if (!source || digestDescriptor(source.descriptor).value !== digestDescriptor(descriptor).value)
        return entryOf(inventory);
      // As it was sent: signatures that were added on this side must not make it look new again.
      return {
        ...entryOf(inventory, arrivals.bundles.get(source.repository)?.label),
        state: stateOf(source.descriptor),
      };
    });
    await this.#request.receipt.add(entries);
  }

  /** Those that the bundles bring, and those that they build on. */
  async #components(): Promise<string[]> {
    const holders = [...this.#request.arrivals.bundles.values()].flatMap(({ leftOut }) => [...leftOut.values()]);
    const brought = (await this.#versions()).map(({ descriptor }) => descriptor);
    return [...new Set([...brought, ...holders].map(({ name }) => name))];
  }

  async #warnOfReferences(): Promise<void> {
    for (const { descriptor, repository } of await this.#versions()) {
      if (!this.#request.arrivals.bundles.has(repository)) continue;
      for (const element of descriptor.resources) {
        if (isNone(element.access) || accessTypeOf(element.access)?.isLocal) continue;
        this.#request.resolver.session.task.warn(
          `${describeArtifact(descriptor, { kind: 'resource', element })} is not in the bundle. ` +
            `It keeps its access of type ${element.access.type}, and its content is not checked.`,
        );
      }
    }
  }
}
