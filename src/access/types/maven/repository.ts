import { readFile, readdir } from 'node:fs/promises';
import path from 'node:path';
import { unescape } from 'node:querystring';
import { drain } from '../../../base/streams/bytes.js';
import { ifExists } from '../../../base/files/files.js';
import { displayPath } from '../../../base/text/source-text.js';
import type { Task } from '../../../base/task.js';
import { tolerate } from '../../../base/async/tolerate.js';
import type { Blob } from '../../../oci/store.js';
import type { Session } from '../../../repository/session.js';
import { fileBlob } from '../../content/local-file.js';
import { checksummed, type Checksum } from '../../web/checksum.js';
import { WebClient } from '../../web/client.js';
import { below, displayUrl } from '../../web/url.js';

export interface Gav {
  readonly groupId: string;
  readonly artifactId: string;
  readonly version: string;
}

/** The folder of one version in a Maven repository. */
export interface VersionFolder {
  /** What messages call it. */
  readonly name: string;
  /** `undefined` if it cannot be listed. */
  list(): Promise<string[] | undefined>;
  /** A small file, or `undefined` if it is not there. */
  text(file: string): Promise<string | undefined>;
  blob(file: string, checksum: Checksum | undefined): Promise<Blob>;
}

/** What the names of its files start with. */
export function stemOf({ artifactId, version, classifier }: Gav & { readonly classifier?: string }): string {
  return [artifactId, version, classifier].filter(Boolean).join('-');
}

function segmentsOf({ groupId, artifactId, version }: Gav): string[] {
  return [...groupId.split('.'), artifactId, version];
}

export class RemoteVersionFolder implements VersionFolder {
  readonly name: string;
  readonly client: WebClient;
  readonly #url: URL;

  constructor(session: Session, repoUrl: string, gav: Gav) {
    const base = new URL(repoUrl);
    this.client = new WebClient(session, { consumerType: 'MavenRepository', home: below(base, gav.groupId) });
    this.#url = below(base, ...segmentsOf(gav), '');
    this.name = displayUrl(this.#url);
  }

  urlOf(file: string): URL {
    return below(this.#url, file);
  }

  /** Maven has no listing format, so this reads the links of the folder's HTML page. */
  async list(): Promise<string[] | undefined> {
    const page = await this.#read(this.#url);
    if (page === undefined) return undefined;
    const links = page.matchAll(/<a\s[^<>]*?\bhref\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))/gi);
    const names = Array.from(links, ([, double, single, bare]) => {
      const target = URL.parse(double ?? single ?? bare ?? '', this.#url.href)?.pathname ?? '';
      return target.startsWith(this.#url.pathname) ? unescape(target.slice(this.#url.pathname.length)) : '';
    });
    return [...new Set(names.filter((name) => /^[^/\\]+$/.test(name)))];
  }

  text(file: string): Promise<string | undefined> {
    return this.#read(this.urlOf(file));
  }

  async blob(file: string, checksum: Checksum | undefined): Promise<Blob> {
    return (await this.client.download({ url: this.urlOf(file) }, { checksum })).blob;
  }

  async #read(url: URL): Promise<string | undefined> {
    return (await tolerate(['NOT_FOUND'], this.client.document({ url })))?.bytes.toString();
  }
}

export function localVersionFolder(task: Task, repository: string, gav: Gav): VersionFolder {
  const folder = path.join(repository, ...segmentsOf(gav));
  return {
    name: displayPath(folder),
    list: () => ifExists(readdir(folder)),
    text: (file) => ifExists(readFile(path.join(folder, file), 'utf8')),
    async blob(file, checksum) {
      const blob = await fileBlob(task, path.join(folder, file));
      if (checksum) await drain(checksummed(blob.open(), checksum, displayPath(path.join(folder, file))));
      return blob;
    },
  };
}
