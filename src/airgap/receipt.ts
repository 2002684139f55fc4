// A receipt says what the far side holds. A wrong one can make a delta too large, or make `import` ask for an earlier
// bundle; it can never put wrong content anywhere, since blobs go by their digests.
import path from 'node:path';
import * as z from 'zod';
import { DIGEST_PATTERN, digestOf } from '../base/streams/digest.js';
import { InputError } from '../base/errors.js';
import { withFileLock } from '../base/locks/file-lock.js';
import { followLinks, statOf, writeFileAtomically } from '../base/files/files.js';
import { compareText, isObject, stableJson } from '../base/json.js';
import { text, validate } from '../base/schema.js';
import { readSourceText } from '../base/text/source-text.js';
import { stringifyYaml } from '../base/yaml/writer.js';
import { parseYaml } from '../base/yaml/reader.js';
import { encodeDescriptor } from '../descriptor/codec.js';
import { formatId, type Descriptor, type VersionId } from '../descriptor/model.js';
import type { Inventory } from './inventory.js';

const KIND = 'ocm-pipeline/receipt';
const SCHEMA_VERSION = 1;

const digest = z.string().regex(DIGEST_PATTERN, 'must be a digest such as sha256:<64 hexadecimal digits>.');

const entrySchema = z.object({
  name: z.string(),
  version: text(),
  /** The bundle that brought it. */
  bundle: z.string().optional(),
  /** See `stateOf`. */
  state: digest,
  /** Each blob is listed once, under the version that brought or used it last: old versions get deleted first. */
  blobs: z.array(digest),
});

const receiptSchema = z.object({ versions: z.array(entrySchema) });

export type ReceiptEntry = z.infer<typeof entrySchema>;

/** A digest of all that a transfer keeps of a descriptor. Unlike the signed one, it changes with a new signature. */
export function stateOf(descriptor: Descriptor): string {
  const placeless = <T extends object>(elements: readonly T[]): T[] =>
    elements.map((element) => ({ ...element, access: { type: '' } }));
  const { resources, sources } = descriptor;
  const kept = { ...descriptor, repositoryContexts: [], resources: placeless(resources), sources: placeless(sources) };
  return digestOf(stableJson(encodeDescriptor(kept)));
}

/** The entry for a version that is yet to be imported. A registry will not keep its packed artifacts as they are. */
export function expectedEntry(inventory: Inventory, bundle?: string): ReceiptEntry {
  const entry = entryOf(inventory, bundle);
  return { ...entry, blobs: entry.blobs.filter((blob) => !inventory.packed.has(blob)) };
}

export function entryOf({ version: { descriptor }, blobs, attachments }: Inventory, bundle?: string): ReceiptEntry {
  const { name, version } = descriptor;
  return { name, version, bundle, state: stateOf(descriptor), blobs: [...blobs.keys(), ...attachments] };
}

export class Receipt {
  readonly #entries = new Map<string, ReceiptEntry>();
  readonly #holders = new Map<string, string>();

  constructor(entries: Iterable<ReceiptEntry> = []) {
    for (const entry of entries) this.add(entry);
  }

  /** An empty receipt if there is no file, or an empty one. */
  static async read(file: string): Promise<Receipt> {
    const stats = await statOf(file);
    if (!stats || (stats.isFile() && stats.size === 0)) return new Receipt();
    const source = await readSourceText(file);
    const document = parseYaml(source, 'core');
    const { kind, schemaVersion } = isObject(document.value) ? document.value : {};
    if (kind !== KIND) {
      throw new InputError(`${source.file} is not a receipt. Name one that "import" or "export" wrote.`);
    }
    if (Number(schemaVersion) !== SCHEMA_VERSION) {
      const message = `this ocm-pipeline reads receipts of version ${SCHEMA_VERSION} only. Update it.`;
      throw new InputError({ message, location: document.locate(['schemaVersion']) }, { code: 'UNSUPPORTED' });
    }
    return new Receipt(validate(receiptSchema, document).versions);
  }

  /** Reads, changes and writes under a lock, so that two imports cannot lose each other's entries. */
  static async update(
    named: string,
    signal: AbortSignal,
    change: (receipt: Receipt) => void | Promise<void>,
  ): Promise<void> {
    // The lock lies beside the receipt itself, whichever link leads there.
    const file = await followLinks(named);
    return withFileLock(path.join(path.dirname(file), `.${path.basename(file)}.lock`), { signal }, async () => {
      const receipt = await Receipt.read(file);
      await change(receipt);
      await writeFileAtomically(file, receipt.serialise(/\.ya?ml$/i.test(file) ? 'yaml' : 'json'), { durable: true });
    });
  }

  /** Whether this version, and all that belongs to it, is there. */
  covers(entry: ReceiptEntry): boolean {
    const isSame = this.#entries.get(formatId(entry))?.state === entry.state;
    return isSame && entry.blobs.every((blob) => this.#holders.has(blob));
  }

  holderOf(blob: string): Omit<ReceiptEntry, 'blobs' | 'state'> | undefined {
    return this.#entries.get(this.#holders.get(blob) ?? '');
  }

  add(entry: ReceiptEntry): void {
    const id = formatId(entry);
    // A delta repeats the descriptors of unchanged parts, but it is not what brought them.
    const bundle = (this.covers(entry) && this.#entries.get(id)?.bundle) || entry.bundle;
    this.remove(entry);
    this.#entries.set(id, { ...entry, bundle });
    for (const blob of entry.blobs) this.#holders.set(blob, id);
  }

  remove(version: VersionId): void {
    const id = formatId(version);
    for (const blob of this.#entries.get(id)?.blobs ?? [])
      if (this.#holders.get(blob) === id) this.#holders.delete(blob);
    this.#entries.delete(id);
  }

  /** Sorted, so that the same holdings give the same text. */
  entries(): ReceiptEntry[] {
    return [...this.#entries]
      .sort(([a], [b]) => compareText(a, b))
      .map(([id, { name, version, bundle, state, blobs }]) => ({
        ...{ name, version, bundle, state },
        blobs: [...new Set(blobs)].filter((blob) => this.#holders.get(blob) === id).sort(),
      }));
  }

  serialise(format: 'json' | 'yaml'): string {
    const document = { kind: KIND, schemaVersion: SCHEMA_VERSION, versions: this.entries() };
    return format === 'yaml' ? stringifyYaml(document) : `${JSON.stringify(document, undefined, 2)}\n`;
  }
}

/** Changes with what a receipt says. */
export async function receiptStamp(file: string): Promise<string> {
  return (await statOf(file)) ? digestOf((await Receipt.read(file)).serialise('json')) : '';
}
