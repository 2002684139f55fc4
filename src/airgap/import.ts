import { Memo, mapLimited, once } from '../base/concurrency.js';
import { describeArtifact } from '../access/elements.js';
import { accessTypeOf, isNone } from '../access/types.js';
import { formatId } from '../descriptor/model.js';
import { digestDescriptor } from '../descriptor/normalise.js';
import type { Blob } from '../oci/store.js';
import { VERSIONS_AT_ONCE, type ComponentRepository, type ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolver.js';
import type { SelectedVersion } from '../repository/selection.js';
import type { TransferOptions } from '../transfer/options.js';
import { TargetTransfer, type TargetResult } from '../transfer/target.js';
import type { Arrivals } from './arrivals.js';
import { findBase } from './base.js';
import { takeInventories } from './inventory.js';
import { Receipt, entryOf, stateOf } from './receipt.js';
import { WHOLE_TRANSFER } from './recording.js';

interface ImportRequest extends Pick<TransferOptions, 'onConflict' | 'onTagConflict' | 'uploadAs' | 'embedAs'> {
  readonly arrivals: Arrivals;
  readonly resolver: Resolver;
  readonly selected: readonly SelectedVersion[];
  readonly target: ComponentRepository;
}

export class Import {
  readonly #request: ImportRequest;
  /** The chosen versions and all below them, as the bundles have them. */
  readonly #versions = once(() => this.#request.resolver.closure(this.#request.selected));

  constructor(request: ImportRequest) {
    this.#request = request;
  }

  /** Fails unless the bundles and the target together have every blob. It writes nothing. */
  readonly findBase = once(async (): Promise<void> => {
    const { arrivals, resolver, target } = this.#request;
    const { session } = resolver;
    const versions = await this.#versions();
    const found: Blob[] = [];
    for (const [repository, bundle] of arrivals.bundles) {
      const inventories = await takeInventories(
        session,
        versions.filter((version) => version.repository === repository),
      );
      const siblings = [...arrivals.bundles.values()].filter((other) => other !== bundle);
      found.push(...(await findBase({ session, bundle, inventories, siblings, target })));
    }
    for (const blob of found) arrivals.borrowed.set(blob.digest, blob);
  });

  /** Only embedded content moves, so no other host is ever contacted. */
  async transfer({ dryRun }: { readonly dryRun: boolean }): Promise<TargetResult> {
    const { resolver, selected, target, onConflict, onTagConflict, uploadAs, embedAs } = this.#request;
    await this.findBase();
    if (!dryRun) await this.#warnOfReferences();
    const options = { ...WHOLE_TRANSFER, onConflict, onTagConflict, uploadAs, embedAs };
    return TargetTransfer.run({
      resolver,
      roots: selected,
      target,
      options,
      script: undefined,
      dryRun,
      contents: new Memo(),
    });
  }

  /** Adds what the target now shows of these versions, and strikes the versions that it no longer has. */
  async keepReceipt(
    file: string,
    arrived: readonly ComponentVersion[],
    { omitsSecrets }: { readonly omitsSecrets: boolean },
  ): Promise<void> {
    const { arrivals, resolver, target } = this.#request;
    const { task } = resolver.session;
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
    await Receipt.update(file, task.signal, async (receipt) => {
      const earlier = receipt.entries().filter((entry) => !sent.has(formatId(entry)));
      await mapLimited(earlier, VERSIONS_AT_ONCE, async (entry) => {
        if (await target.findUnlessLost(entry)) return;
        task.warn(`${target.name} does not hold ${formatId(entry)}, so it is struck from the receipt.`);
        receipt.remove(entry);
      });
      const isOmitted = (text: string | undefined): boolean => omitsSecrets && task.holdsSecret(text);
      for (const entry of entries) {
        if (isOmitted(formatId(entry)))
          task.warn(
            `a secret names ${formatId(entry)}, so the receipt in the state folder omits it. Name a file in "receipt".`,
          );
        else receipt.add(isOmitted(entry.bundle) ? { ...entry, bundle: undefined } : entry);
      }
    });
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
