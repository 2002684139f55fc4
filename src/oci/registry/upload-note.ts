import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { hashHex } from '../../base/streams/digest.js';
import { discard } from '../../base/files/disk.js';
import { ifExists, writeFileAtomically } from '../../base/files/files.js';

/** Where one large upload had got to, for the run after a kill. */
export class UploadNote {
  readonly #file: string;
  readonly #origin: string;

  constructor(folder: string, origin: string, repository: string, digest: string) {
    this.#file = path.join(folder, hashHex(`${origin} ${repository} ${digest}`));
    this.#origin = origin;
  }

  async read(): Promise<URL | undefined> {
    const url = URL.parse((await ifExists(readFile(this.#file, 'utf8'))) ?? '');
    return url?.origin === this.#origin ? url : undefined;
  }

  /** An address at another host carries its own authorisation, so it is not stored. */
  async write(location: URL): Promise<void> {
    if (location.origin === this.#origin) await writeFileAtomically(this.#file, location.href, { mode: 0o600 });
  }

  remove(): Promise<void> {
    return discard(this.#file);
  }
}
