import path from 'node:path';
import { watchStream, type ByteStream } from '../base/bytes.js';
import { mapLimited } from '../base/concurrency.js';
import { InputError, PipelineError } from '../base/errors.js';
import { isInside, statOf, writeFileAtomically } from '../base/files.js';
import { suggest } from '../base/suggest.js';
import type { Content } from '../access/content.js';
import { forElement, openElement } from '../access/elements.js';
import { isNone } from '../access/types.js';
import { formatExtras, identitiesOf, matchesIdentity, type Identity } from '../descriptor/identity.js';
import { formatId, type Resource } from '../descriptor/model.js';
import { writeLayout } from '../oci/layout.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolver.js';

const FILES_AT_ONCE = 8;

export interface DownloadOptions {
  /** `name`, or `name,key=value,…`. None means all resources. */
  readonly selectors: readonly string[];
  /** Absolute. */
  readonly to: string;
  /** `to` was written with a trailing slash, or not at all. */
  readonly toIsFolder: boolean;
  readonly recursive: boolean;
}

export interface Download {
  readonly version: ComponentVersion;
  readonly resource: Resource;
  readonly file: string;
}

function parseSelector(text: string): Identity {
  return Object.fromEntries(
    text
      .split(/[,\s]+/)
      .filter(Boolean)
      .map((part) =>
        part.includes('=') ? [part.slice(0, part.indexOf('=')), part.slice(part.indexOf('=') + 1)] : ['name', part],
      ),
  );
}

/** One named resource goes to `to` itself; several go to `<component>/<version>/<identity>` below it. */
export async function planDownloads(
  resolver: Resolver,
  roots: readonly ComponentVersion[],
  options: DownloadOptions,
): Promise<Download[]> {
  const selectors = options.selectors.map(parseSelector);
  const all: (Download & { readonly name: string })[] = [];
  const visit = async (version: ComponentVersion, parent: string): Promise<void> => {
    const { descriptor } = version;
    const folder = path.join(parent, descriptor.name, descriptor.version);
    for (const [index, identity] of identitiesOf(descriptor.resources).entries()) {
      const resource = descriptor.resources[index];
      const name = [identity.name, formatExtras(identity)].filter(Boolean).join('-').replace(/[/\\]/g, '_');
      if (resource && !isNone(resource.access)) all.push({ version, resource, name, file: path.join(folder, name) });
    }
    for (const reference of options.recursive ? descriptor.references : [])
      await visit(await resolver.follow(version, reference), folder);
  };
  if (options.recursive) await resolver.closure(roots);
  for (const root of roots) await visit(root, options.to);

  for (const [index, selector] of selectors.entries()) {
    if (all.some(({ resource }) => matchesIdentity(resource, selector))) continue;
    const owners = roots.map(({ descriptor }) => formatId(descriptor)).join(', ');
    throw new PipelineError(
      'NOT_FOUND',
      `${owners} has no resource "${options.selectors[index]}".${suggest(selector.name ?? '', new Set(all.map(({ name }) => name)))}`,
    );
  }
  const chosen = all.filter(
    ({ resource }) => selectors.length === 0 || selectors.some((selector) => matchesIdentity(resource, selector)),
  );
  const [only] = chosen;
  if (only && chosen.length === 1 && selectors.length === 1) {
    const isFolder = options.toIsFolder || (await statOf(options.to))?.isDirectory();
    chosen[0] = { ...only, file: isFolder ? path.join(options.to, only.name) : options.to };
  }
  const stray = chosen.find(({ file }) => !isInside(options.to, file));
  if (stray)
    throw new InputError(
      `resource ${JSON.stringify(stray.resource.name)} is refused: its name leads out of the target folder.`,
    );
  return chosen;
}

/** A file appears only once its digest has been checked. An OCI artifact is written as an OCI layout in a tar. */
export async function download(resolver: Resolver, downloads: readonly Download[]): Promise<void> {
  const { session } = resolver;
  const { task } = session;
  await mapLimited(downloads, FILES_AT_ONCE, ({ version, resource, file }) =>
    forElement(version.descriptor, { kind: 'resource', element: resource }, async () => {
      const bytes = bytesOf(await openElement(session, version, resource));
      await writeFileAtomically(
        file,
        watchStream(bytes, task.signal, (done) => task.progress({ done })),
      );
    }),
  );
}

function bytesOf(content: Content): ByteStream {
  return content.kind === 'blob'
    ? content.blob.open()
    : writeLayout(content, { flavour: 'layout', tag: content.hint?.split(':')[1] });
}
