import path from 'node:path';
import { mapStrings } from '../../base/json.js';
import { escapeRegExp } from '../../base/text/plain-text.js';

/** Takes this machine's folders out of values, and puts them back, so that records travel between machines. */
export class PortablePaths {
  readonly #folders: { readonly marker: string; readonly folder: string; readonly pattern: RegExp }[];

  constructor(folders: { readonly state: string; readonly project: string }) {
    this.#folders = Object.entries(folders)
      .filter(([, folder]) => folder !== path.parse(folder).root)
      .sort(([, a], [, b]) => b.length - a.length)
      .map(([name, folder]) => ({
        // No path or output holds a NUL, so a marker cannot be mistaken for content.
        marker: `\0${name}\0`,
        folder,
        pattern: new RegExp(`(?<![\\w.-])${escapeRegExp(folder)}(?![\\w.-])`, 'g'),
      }));
  }

  remove<T>(value: T): T {
    return mapStrings(value, (text) =>
      this.#folders.reduce((result, { pattern, marker }) => result.replace(pattern, marker), text),
    );
  }

  restore<T>(value: T): T {
    return mapStrings(value, (text) =>
      this.#folders.reduce((result, { folder, marker }) => result.replaceAll(marker, () => folder), text),
    );
  }
}
