// The receipt that `import` keeps. It must never go on claiming what the target has lost: the next delta builds on it.
import path from 'node:path';
import { all, mapLimited } from '../base/async/concurrency.js';
import { digestOf, hashHex } from '../base/streams/digest.js';
import type { Task } from '../base/task.js';
import { tolerate } from '../base/async/tolerate.js';
import { isHeldBy, missingContent } from '../access/content/missing.js';
import { formatId, type VersionId } from '../descriptor/model.js';
import { compareVersions } from '../descriptor/versions.js';
import { VERSIONS_AT_ONCE, type ComponentRepository, type ComponentVersion } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import { takeInventories, type Inventory } from './inventory.js';
import { Receipt, entryOf, receiptStamp, type ReceiptEntry } from './receipt.js';

const QUESTIONS_AT_ONCE = 64;
/** The state of a version that has lost content. No descriptor has it, so the version is sent again. */
const INCOMPLETE = digestOf('');

interface ReceiptPlace {
  readonly file: string;
  /** For a file in the state folder. */
  readonly omitsSecrets: boolean;
}

/** Where the state folder keeps the receipt of a target. */
export function receiptOfTarget({ stateDir }: Pick<Task, 'stateDir'>, target: string): string {
  return path.join(stateDir, 'receipts', `${hashHex(target).slice(0, 12)}.json`);
}

export class SiteReceipt {
  readonly file: string;
  readonly #omitsSecrets: boolean;
  readonly #session: Session;
  readonly #target: ComponentRepository;

  private constructor(session: Session, target: ComponentRepository, { file, omitsSecrets }: ReceiptPlace) {
    this.file = file;
    this.#omitsSecrets = omitsSecrets;
    this.#session = session;
    this.#target = target;
  }

  static async open(session: Session, target: ComponentRepository, place: ReceiptPlace): Promise<SiteReceipt> {
    // A file in the receipt's way is found now, and not after hours of copying.
    await Receipt.read(place.file);
    return new SiteReceipt(session, target, place);
  }

  stamp(): Promise<string> {
    return receiptStamp(this.file);
  }

  /** Whether it names a version that the target no longer has. */
  async isOutdated(): Promise<boolean> {
    return (await this.#lostAmong((await Receipt.read(this.file)).entries())).length > 0;
  }

  /** Adds these entries, and strikes the versions that the target no longer has. */
  add(entries: readonly ReceiptEntry[]): Promise<void> {
    const arrived = new Set(entries.map(formatId));
    return Receipt.update(this.file, this.#session.task.signal, async (receipt) => {
      const earlier = receipt.entries().filter((entry) => !arrived.has(formatId(entry)));
      for (const entry of await this.#lostAmong(earlier)) this.#strike(receipt, entry);
      for (const entry of entries) this.#enter(receipt, entry);
    });
  }

  /** The target's versions, oldest first: in a registry those that the receipt names, and all of these components. */
  async versionsInTarget(components: readonly string[]): Promise<ComponentVersion[]> {
    const target = this.#target;
    const listed = await all(
      [...new Set(target.site.repositories ? target.components() : components)].map(async (name) => {
        const versions = await tolerate(['UNAUTHORIZED', 'REJECTED', 'UNSUPPORTED'], target.versionsOf(name));
        return versions?.map((version) => ({ name, version })) ?? [];
      }),
    );
    const named: VersionId[] = [...(await Receipt.read(this.file)).entries(), ...listed.flat()];
    const ids = [...new Map(named.map((id) => [formatId(id), id])).values()];
    ids.sort((a, b) => compareVersions(a.version, b.version));
    // A tag may name something other than a component version.
    const found = await mapLimited(ids, VERSIONS_AT_ONCE, (id) => tolerate(['CONFLICT'], target.findUnlessLost(id)));
    return found.filter((version) => version !== undefined);
  }

  /** Writes it anew from what the target shows, blob by blob. That is slow, and for when it has proved wrong. */
  rewrite(components: readonly string[]): Promise<void> {
    return Receipt.update(this.file, this.#session.task.signal, async (receipt) => {
      const earlier = new Map(receipt.entries().map((entry) => [formatId(entry), entry]));
      const inventories = await takeInventories(this.#session, await this.versionsInTarget(components));
      const entries = await mapLimited(inventories, VERSIONS_AT_ONCE, (inventory) =>
        this.#checkedEntry(inventory, earlier.get(formatId(inventory.version.descriptor))),
      );
      const held = new Set(entries.map(formatId));
      for (const [id, entry] of earlier) {
        if (held.has(id)) receipt.remove(entry);
        else this.#strike(receipt, entry);
      }
      for (const entry of entries) this.#enter(receipt, entry);
    });
  }

  async #checkedEntry(inventory: Inventory, earlier: ReceiptEntry | undefined): Promise<ReceiptEntry> {
    const session = this.#session;
    const present = await mapLimited(inventory.blobs, QUESTIONS_AT_ONCE, async ([digest, blob]) =>
      !blob.origin || (await blob.origin.hasBlob(blob)) ? [[digest, blob] as const] : [],
    );
    const entry = entryOf({ ...inventory, blobs: new Map(present.flat()) }, earlier?.bundle);
    const lost = await missingContent(session, inventory.version, ({ element }) =>
      isHeldBy(this.#target, element.access, session.config.behaviour),
    );
    return { ...entry, state: lost.length > 0 ? INCOMPLETE : (earlier ?? entry).state };
  }

  async #lostAmong(entries: readonly ReceiptEntry[]): Promise<ReceiptEntry[]> {
    const found = await mapLimited(entries, VERSIONS_AT_ONCE, (entry) => this.#target.findUnlessLost(entry));
    return entries.filter((_entry, index) => !found[index]);
  }

  #strike(receipt: Receipt, entry: ReceiptEntry): void {
    this.#session.task.warn(`${this.#target.name} does not hold ${formatId(entry)}, so it is struck from the receipt.`);
    receipt.remove(entry);
  }

  #enter(receipt: Receipt, entry: ReceiptEntry): void {
    const { task } = this.#session;
    const isOmitted = (text: string | undefined): boolean => this.#omitsSecrets && task.holdsSecret(text);
    if (isOmitted(formatId(entry)))
      task.warn(
        `a secret names ${formatId(entry)}, so the receipt in the state folder omits it. Name a file in "receipt".`,
      );
    else receipt.add(isOmitted(entry.bundle) ? { ...entry, bundle: undefined } : entry);
  }
}
