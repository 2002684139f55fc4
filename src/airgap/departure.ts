// On a one-way link an export changes the very file that its "since" reads, so a second run would find nothing new,
// and skip the step that has failed to ship the bundle. A note beside that file therefore keeps what was known before,
// until the steps after the export have succeeded. It is no part of the state folder, whose loss must cost time only.
import path from 'node:path';
import { hashHex } from '../base/streams/digest.js';
import { rm } from '../base/files/disk.js';
import { followLinks, statOf, writeFileAtomically } from '../base/files/files.js';
import type { Task } from '../base/task.js';
import { formatId } from '../descriptor/model.js';
import { Receipt } from './receipt.js';

export class Departure {
  readonly #note: string;
  /** The file is a receipt, and not the bundle itself. */
  readonly isReceipt: boolean;
  readonly #file: string;

  private constructor(task: Task, file: string, isReceipt: boolean) {
    // Steps that share a receipt succeed and fail apart. A secret may not even be hashed.
    const step = hashHex(task.holdsSecret(task.id) ? '' : `${task.pipelineFile} ${task.id}`).slice(0, 8);
    this.#note = path.join(path.dirname(file), `.${path.basename(file)}.${step}.pending`);
    this.isReceipt = isReceipt;
    this.#file = file;
  }

  /** `undefined` unless `since` names the export's own receipt or bundle. */
  static async of(
    task: Task,
    { since, receipt, bundle }: Record<'since' | 'receipt' | 'bundle', string | undefined>,
  ): Promise<Departure | undefined> {
    if (!since || since.includes('://')) return undefined;
    const file = await followLinks(task.path(since));
    const isAt = async (own: string | undefined): Promise<boolean> => !!own && (await followLinks(own)) === file;
    if (await isAt(receipt)) return new Departure(task, file, true);
    return (await isAt(bundle)) ? new Departure(task, file, false) : undefined;
  }

  /** What the far side had before the last export, if its bundle may not have left. */
  async heldBefore(): Promise<Receipt | undefined> {
    if (!(await statOf(this.#note))) return undefined;
    const before = await Receipt.read(this.#note);
    if (!this.isReceipt) return before;
    // What the user has struck from the receipt since is to be sent again.
    const listed = new Set((await Receipt.read(this.#file)).entries().map(formatId));
    return new Receipt(before.entries().filter((entry) => listed.has(formatId(entry))));
  }

  begin(held: Receipt): Promise<void> {
    return writeFileAtomically(this.#note, held.serialise('json'), { durable: true, followsLink: false });
  }

  complete(): Promise<void> {
    return rm(this.#note, { force: true });
  }
}
