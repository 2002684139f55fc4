import * as z from 'zod';
import { collect, rechunk, type ByteStream } from '../../base/streams/bytes.js';
import { PipelineError } from '../../base/errors.js';
import { tryParseJson } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import { withProgress } from '../../base/streams/progress.js';
import type { Task } from '../../base/task.js';
import { tolerate } from '../../base/async/tolerate.js';
import { isVersion } from '../../descriptor/names.js';
import { compareVersions } from '../../descriptor/versions.js';
import type { Blob } from '../../oci/store.js';
import { OCTET_STREAM } from '../content/media-types.js';
import { npmFields } from '../types/npm.js';
import { NpmPackage, PACKAGE_DOCUMENT_TYPES } from '../types/npm/registry.js';
import type { HandlerFactory } from '../registrations.js';
import { alreadyPublished, checksumsOf, filesIn, oneAtATime, type Checksums } from './files.js';
import { configuredUrl, isTgz, type UploadRequest, type Uploader } from './uploader.js';

/** A registry wants a tag with every version. This one goes to a version that must not become `latest`. */
const SIDE_TAG = 'uploaded';

const manifestSchema = z.looseObject({ name: npmFields.package, version: z.string().refine(isVersion) });
const tagsSchema = z.object({ 'dist-tags': z.object({ latest: z.string() }) });

interface Publication {
  readonly registry: string;
  readonly manifest: z.infer<typeof manifestSchema>;
  readonly blob: Blob;
}

/** Publishes a package's tarball byte for byte, so its digest stays what it was. */
export const npmUploader: HandlerFactory<Uploader> = (config) => {
  const registry = configuredUrl(config);
  return {
    defaultType: 'npmPackage',
    holds: (access) => access.type === 'npm' && access.registry === registry,
    mayTake: () => true,
    async plan(content, request) {
      if (!isTgz(content)) return undefined;
      const { task } = request.session;
      const manifest = await readPackageJson(task, content.blob);
      const publication = { registry, manifest, blob: content.blob };
      return {
        access: { type: 'npm', registry, package: manifest.name, version: manifest.version },
        copy: () => oneAtATime(task, `${registry}/${manifest.name}`, () => publish(publication, request)),
      };
    },
  };
};

async function readPackageJson(task: Task, blob: Blob): Promise<Publication['manifest']> {
  const file = (await filesIn(task, blob)).find(({ name }) => /^[^/]+\/package\.json$/.test(name));
  const text = file && String(await collect(file.open(), limits.documentBytes, 'package.json'));
  const manifest = manifestSchema.safeParse(tryParseJson(text?.replace(/^\uFEFF/, '') ?? '')).data;
  if (manifest) return manifest;
  throw new PipelineError(
    'INVALID_INPUT',
    'it is not an npm package: it has no package/package.json with a valid name and version. Make it with "npm pack".',
  );
}

async function publish(publication: Publication, { session, copier }: UploadRequest): Promise<void> {
  const { registry, manifest, blob } = publication;
  const remote = new NpmPackage(session, registry, manifest.name);
  const what = `${manifest.name}@${manifest.version} in ${registry}`;
  const checksums = await checksumsOf(blob.open());
  const isPublished = async (): Promise<boolean> => {
    const release = await tolerate(['NOT_FOUND'], remote.release(manifest.version));
    if (!release) return false;
    const { checksum } = release;
    const isSame = checksum
      ? checksum.hex.toLowerCase() === checksums[checksum.hash]
      : (await remote.client.download({ url: remote.tarballUrl(release) })).blob.digest === blob.digest;
    if (!isSame) throw alreadyPublished(what);
    return true;
  };
  if (await isPublished()) return copier.tally.addBlob('present', blob.size);
  if (!copier.dryRun) {
    try {
      await put(session.task, remote, publication, checksums);
    } catch (error) {
      // An earlier try may have arrived although its answer did not.
      if (!(await isPublished().catch(() => false))) throw error;
    }
  }
  copier.tally.addBlob('copied', blob.size);
  copier.tally.uploads.add(what);
}

async function put(task: Task, remote: NpmPackage, publication: Publication, checksums: Checksums): Promise<void> {
  const { registry, manifest, blob } = publication;
  const { name, version } = manifest;
  const file = `${name}-${version}.tgz`;
  const dist = {
    integrity: `sha512-${Buffer.from(checksums.sha512, 'hex').toString('base64')}`,
    shasum: checksums.sha1,
    tarball: `${registry}/${name}/-/${file}`,
  };
  const document = JSON.stringify({
    _id: name,
    name,
    description: manifest.description,
    'dist-tags': { [await tagFor(remote, version)]: version },
    versions: { [version]: { ...manifest, _id: `${name}@${version}`, dist } },
    _attachments: { [file]: { content_type: OCTET_STREAM, length: blob.size, data: '' } },
  });
  // The tarball is streamed into the empty string at the document's end.
  const cut = document.lastIndexOf('"');
  const [head, tail] = [Buffer.from(document.slice(0, cut)), Buffer.from(document.slice(cut))];
  async function* body(): ByteStream {
    task.progress({ total: blob.size });
    yield head;
    yield* base64(withProgress(task, blob.open()));
    yield tail;
  }
  const length = head.length + 4 * Math.ceil(blob.size / 3) + tail.length;
  const headers = { 'content-type': 'application/json', 'content-length': String(length) };
  await remote.client.exchange({ url: remote.url, method: 'PUT', lane: 'upload', headers, body }, (response) =>
    response.discard(),
  );
}

/** Delivering an older version or a prerelease must not change what `npm install` picks. */
async function tagFor({ client, url }: NpmPackage, version: string): Promise<string> {
  const headers = { accept: PACKAGE_DOCUMENT_TYPES };
  const document = await tolerate(['NOT_FOUND'], client.document({ url, headers }));
  const latest = tagsSchema.safeParse(tryParseJson(String(document?.bytes))).data?.['dist-tags'].latest;
  const isNewest = latest === undefined || (!/^[^+]*-/.test(version) && compareVersions(version, latest) > 0);
  return isNewest ? 'latest' : SIDE_TAG;
}

/** Pieces of a multiple of three bytes need no padding between them. */
async function* base64(bytes: ByteStream): ByteStream {
  for await (const piece of rechunk(bytes, 3 * 64 * 1024)) yield Buffer.from(Buffer.from(piece).toString('base64'));
}
