import type { ByteStream } from '../../../base/streams/bytes.js';
import { mapLimited } from '../../../base/async/concurrency.js';
import { PipelineError } from '../../../base/errors.js';
import { compareText, stableJson } from '../../../base/json.js';
import { tolerate } from '../../../base/async/tolerate.js';
import { localPathOf, type Found, type LookupContext } from '../../access-type.js';
import { spooledBlob } from '../../content/content.js';
import { isFileAddress } from '../../fields.js';
import { legacyTgz } from '../../legacy-tgz/tar.js';
import { TGZ, mediaTypeOfName } from '../../content/media-types.js';
import { recordedDigest } from '../../content/recorded-digest.js';
import { CHECKSUM_HASHES, type Checksum } from '../../web/checksum.js';
import { RemoteVersionFolder, localVersionFolder, stemOf, type Gav, type VersionFolder } from './repository.js';

const FILES_AT_ONCE = 8;

interface Selection extends Gav {
  readonly classifier?: string;
  readonly extension?: string;
  readonly mediaType?: string;
}

export async function findArtifact(spec: Selection & { repoUrl: string }, context: LookupContext): Promise<Found> {
  const { session } = context;
  const isLocal = isFileAddress(spec.repoUrl);
  const folder = isLocal
    ? localVersionFolder(session.task, localPathOf(spec.repoUrl, context), spec)
    : new RemoteVersionFolder(session, spec.repoUrl, spec);
  const single = singleFileOf(spec);
  // One file needs no listing, which many repositories do not offer.
  const listing = single === undefined ? await listingOf(folder) : undefined;
  const names = single === undefined ? selected(spec, listing ?? [], folder) : [single];
  const files = await mapLimited(names, FILES_AT_ONCE, async (name) => ({
    name,
    checksum: await checksumOf(folder, name, listing),
  }));
  return {
    stamp: !isLocal && files.every(({ checksum }) => checksum) ? stableJson(files) : undefined,
    async fetch() {
      if (single !== undefined) {
        const listed = files[0]?.checksum;
        const blob = await folder.blob(single, listed && { ...listed, recorded: recordedDigest(context) });
        return { kind: 'blob', mediaType: spec.mediaType || mediaTypeOfName(single), blob };
      }
      const entries = await mapLimited(files, FILES_AT_ONCE, async ({ name, checksum }) => {
        const blob = await folder.blob(name, checksum);
        return { name, size: blob.size, open: () => blob.open() };
      });
      const isWhole = spec.classifier === undefined && spec.extension === undefined;
      return {
        kind: 'blob',
        mediaType: TGZ,
        blob: await spooledBlob(session.task, tgzOfFiles(entries), `the files of ${folder.name}`),
        hint: isWhole ? `${spec.groupId}:${spec.artifactId}:${spec.version}` : undefined,
      };
    },
  };
}

/** The one blob that several files of a version make. */
export function tgzOfFiles(files: readonly { name: string; size: number; open(): ByteStream }[]): ByteStream {
  return legacyTgz(files.map((file) => ({ ...file, type: 'file', mode: 0o777 })));
}

/** A checksum or a signature, which that blob leaves out. */
export function isCompanion(name: string): boolean {
  return /\.(?:asc|md5|sha1|sha256|sha512)$/.test(name);
}

function singleFileOf(spec: Selection): string | undefined {
  return spec.classifier !== undefined && spec.extension ? `${stemOf(spec)}.${spec.extension}` : undefined;
}

async function listingOf(folder: VersionFolder): Promise<string[]> {
  const listing = await folder.list();
  if (listing) return listing;
  throw new PipelineError(
    'NOT_FOUND',
    `${folder.name} does not exist or cannot be listed. Check the coordinates, or name one file with both ` +
      '"extension" and "classifier" (which may be "").',
  );
}

function selected(spec: Selection, listing: readonly string[], folder: VersionFolder): string[] {
  const { classifier, extension } = spec;
  const stem = stemOf(spec);
  const fits = (rest: string): boolean => {
    if (extension) return rest === `.${extension}` || (rest.startsWith('-') && rest.endsWith(`.${extension}`));
    return (classifier === undefined && extension === undefined) || rest.startsWith('.');
  };
  const names = listing.filter((name) => name.startsWith(stem) && !isCompanion(name) && fits(name.slice(stem.length)));
  if (names.length > 0) return names.sort(compareText);
  throw new PipelineError(
    'NOT_FOUND',
    `${folder.name} has no file ${stem}*.${extension || '*'}. Check the coordinates.`,
  );
}

async function checksumOf(folder: VersionFolder, name: string, listing?: string[]): Promise<Checksum | undefined> {
  for (const hash of CHECKSUM_HASHES) {
    if (listing && !listing.includes(`${name}.${hash}`)) continue;
    // A bucket answers 403 for a file that is not there. If the login is at fault, the download itself will say so.
    const stated = await tolerate(['UNAUTHORIZED'], folder.text(`${name}.${hash}`));
    // Some tools write the file's name beside the checksum.
    const hex = /\b[\da-f]{32,128}\b/i.exec(stated ?? '')?.[0];
    if (hex) return { hash, hex };
  }
  return undefined;
}
