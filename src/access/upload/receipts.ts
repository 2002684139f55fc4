import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { hashHex } from '../../base/streams/digest.js';
import { mkdir } from '../../base/files/disk.js';
import { ifExists, writeFileAtomically } from '../../base/files/files.js';
import { isObject, stableJson, stringifyJson, tryParseJson } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import type { AccessSpec } from '../../descriptor/model.js';
import { UPLOADS_FOLDER } from '../../repository/session.js';

/** The accesses that one uploader has given, kept in the state folder. Without them, content is only uploaded once more. */
export class UploadReceipts {
  readonly #task: Task;
  readonly #uploader: unknown;
  readonly #fresh = new Set<string>();

  constructor(task: Task, uploader: unknown) {
    this.#task = task;
    this.#uploader = uploader;
  }

  hasGiven(access: AccessSpec): boolean {
    const mark = this.#markOf(access);
    return this.#fresh.has(mark) || existsSync(mark);
  }

  /** A lead, which the caller must check against the content. */
  async accessFor(upload: unknown): Promise<AccessSpec | undefined> {
    const found = tryParseJson((await ifExists(readFile(this.#fileOf(upload), 'utf8'))) ?? '');
    const access = isObject(found) && typeof found.type === 'string' ? { ...found, type: found.type } : undefined;
    return access && this.hasGiven(access) ? access : undefined;
  }

  async add(upload: unknown, access: AccessSpec): Promise<void> {
    const mark = this.#markOf(access);
    this.#fresh.add(mark);
    if (this.#task.holdsSecret([this.#uploader, upload, access])) return;
    await mkdir(path.dirname(mark), { recursive: true });
    await writeFileAtomically(mark, '');
    await writeFileAtomically(this.#fileOf(upload), stringifyJson(access));
  }

  /** Without the notes that a transfer adds to an access. */
  #markOf({ copiedFrom, originalReference, ...access }: AccessSpec): string {
    return this.#fileOf(access);
  }

  #fileOf(subject: unknown): string {
    return path.join(this.#task.stateDir, UPLOADS_FOLDER, `plugin-${hashHex(stableJson([this.#uploader, subject]))}`);
  }
}
