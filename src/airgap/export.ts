import { countOf, formatBytes } from '../base/text/units.js';
import { describeArtifact } from '../access/elements.js';
import { warnOfAbsentLayers } from '../access/content/foreign-layers.js';
import { formatId } from '../descriptor/model.js';
import type { Blob } from '../oci/store.js';
import { bundleLabel } from '../repository/bundle/summary.js';
import type { Resolver } from '../repository/resolving/resolver.js';
import type { SelectedVersion } from '../repository/resolving/selection.js';
import type { RepositorySpec } from '../repository/addresses/spec.js';
import type { TransferOptions } from '../transfer/options.js';
import { chooseCargo, type Cargo } from './cargo.js';
import { Departure } from './departure.js';
import { openDestination, type Destination } from './destination.js';
import { takeInventories } from './inventory.js';
import { Layout } from './layout.js';
import { Receipt, expectedEntry } from './receipt.js';
import { record } from './recording.js';
import { openSince } from './since.js';

interface ExportRequest extends Pick<TransferOptions, 'copySources' | 'embedAs' | 'for'> {
  readonly resolver: Resolver;
  readonly selected: readonly SelectedVersion[];
  readonly to: RepositorySpec;
  readonly volumeSize: number | undefined;
  readonly since: string | undefined;
  /** The absolute path of a receipt to keep. */
  readonly receipt: string | undefined;
}

interface Planned {
  readonly destination: Destination;
  readonly cargo: Cargo;
  readonly held: Receipt;
  readonly departure: Departure | undefined;
  readonly isRepeat: boolean;
}

/** An export that knows what it will write, and has written nothing yet. */
export class Export {
  readonly destination: Destination;
  readonly cargo: Cargo;
  readonly #request: ExportRequest;
  readonly #held: Receipt;
  readonly #departure: Departure | undefined;
  /** The last export's bundle may not have left, so this one takes its place. */
  readonly #isRepeat: boolean;

  private constructor(request: ExportRequest, { destination, cargo, held, departure, isRepeat }: Planned) {
    this.#departure = departure;
    this.#isRepeat = isRepeat;
    this.destination = destination;
    this.cargo = cargo;
    this.#request = request;
    this.#held = held;
  }

  static async plan(request: ExportRequest): Promise<Export> {
    const { resolver, selected, to, receipt } = request;
    const { session } = resolver;
    const destination = await openDestination(session, to, request.volumeSize);
    // A file in the receipt's way is found now, and not after hours of copying.
    if (receipt) await Receipt.read(receipt);
    const bundle = to.type === 'archive' ? to.path : undefined;
    const departure = await Departure.of(session.task, { since: request.since, receipt, bundle });
    if (departure) session.task.followers.onSuccess(() => departure.complete());
    const before = await departure?.heldBefore();
    const since = before ? async () => before : await openSince(session, request.since, receipt);
    const recording = await record(resolver, selected, request);
    const inventories = await takeInventories(session, recording.versions);
    const held = await since(inventories);
    const cargo = await chooseCargo(recording, inventories, held);
    for (const { version, absentLayers } of cargo.versions) {
      for (const [artifact, layers] of absentLayers)
        warnOfAbsentLayers(session.task, describeArtifact(version.descriptor, artifact), layers);
    }
    return new Export(request, { destination, cargo, held, departure, isRepeat: before !== undefined });
  }

  get isEmpty(): boolean {
    return this.cargo.versions.length === 0;
  }

  /** The versions in the bundle, children first. */
  get ids(): string[] {
    return this.cargo.versions.map(({ version }) => formatId(version.descriptor));
  }

  describe(): string[] {
    if (this.isEmpty) return ['nothing new: the far side has it all, so no bundle is written'];
    const { blobs, manifests, leftOut } = this.cargo;
    const { volumeSize } = this.#request;
    const count = (list: readonly Blob[]): string =>
      `${countOf(list.length, 'blob')} (${formatBytes(list.reduce((sum, { size }) => sum + size, 0))})`;
    // A registry keeps manifests apart, so "import" does not count them as blobs.
    const content = `${count(blobs.filter(({ digest }) => !manifests.has(digest)))} and ${countOf(manifests.size, 'manifest')}`;
    const parts = volumeSize && countOf(Math.ceil(Layout.ofTar(this.cargo).size / volumeSize), 'part');
    const { ids } = this;
    return [
      `bundle ${this.#label}: ${content}${parts ? ` in ${parts}` : ''}`,
      `  with ${ids.slice(-10).join(', ')}${ids.length > 10 ? ` and ${ids.length - 10} more` : ''}`,
      ...(leftOut.length > 0 ? [`  without ${count(leftOut)} that the far side has`] : []),
      ...(this.#isRepeat ? ['  counting nothing of the last export as delivered, since its run did not succeed'] : []),
    ];
  }

  /** Resolves to the size of the bundle. With nothing new an earlier bundle stays: it may not have left yet. */
  async run(): Promise<number> {
    const { receipt, resolver } = this.#request;
    await this.warnOfReplacement();
    if (!this.isEmpty) await this.#departure?.begin(this.#held);
    const size = this.isEmpty ? 0 : await this.destination.write(this.cargo);
    if (receipt) await Receipt.update(receipt, resolver.session.task.signal, (kept) => this.#addTo(kept));
    return size;
  }

  /** A drive that is used again each week is fine. Only the user knows whether the bundle on it has been delivered. */
  async warnOfReplacement(): Promise<void> {
    const { fileName } = this.destination;
    const countsAsDelivered = this.#held.entries().some(({ bundle }) => bundle?.startsWith(`${fileName} (`));
    if (this.isEmpty || !countsAsDelivered || (await this.destination.stamp()).length === 0) return;
    this.#request.resolver.session.task.warn(
      `this export replaces the earlier ${fileName}, whose content counts as delivered and is left out. ` +
        'If that bundle has not reached the far side, export its versions again without "since".',
    );
  }

  #addTo(receipt: Receipt): void {
    // Another bundle takes the place of the one that never left, so what that one would have brought is struck.
    const isReplacement = this.#isRepeat && !receipt.entries().some(({ bundle }) => bundle === this.#label);
    if (isReplacement && this.#departure?.isReceipt) for (const entry of receipt.entries()) receipt.remove(entry);
    for (const entry of this.#held.entries()) if (!receipt.covers(entry)) receipt.add(entry);
    for (const inventory of this.cargo.versions) receipt.add(expectedEntry(inventory, this.#label));
  }

  get #label(): string {
    return bundleLabel(this.destination.fileName, this.cargo.summary.id);
  }
}
