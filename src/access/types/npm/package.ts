import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { drain } from '../../../base/streams/bytes.js';
import { PipelineError } from '../../../base/errors.js';
import { statOf } from '../../../base/files/files.js';
import type { Blob } from '../../../oci/store.js';
import { localPathOf, type Found, type LookupContext } from '../../access-type.js';
import type { Content } from '../../content/content.js';
import { isFileAddress } from '../../fields.js';
import { fileBlob } from '../../content/local-file.js';
import { TGZ } from '../../content/media-types.js';
import { recordedDigest } from '../../content/recorded-digest.js';
import { checksummed, formatChecksum } from '../../web/checksum.js';
import { displayUrl } from '../../web/url.js';
import { NpmPackage, releaseIn, type Release } from './registry.js';

interface PackageSpec {
  readonly registry: string;
  readonly package: string;
  readonly version: string;
}

export async function findPackage(spec: PackageSpec, context: LookupContext): Promise<Found> {
  if (isFileAddress(spec.registry)) return findInFolder(spec, context);
  const remote = new NpmPackage(context.session, spec.registry, spec.package);
  const release = await remote.release(spec.version);
  if (!release) throw noSuchVersion(spec, displayUrl(new URL(spec.registry)));
  const { checksum } = release;
  return {
    stamp: checksum && formatChecksum(checksum),
    pins: { version: release.version },
    async fetch() {
      const request = { url: remote.tarballUrl(release) };
      return contentOf(
        spec,
        release,
        (
          await remote.client.download(request, {
            checksum: checksum && { ...checksum, recorded: recordedDigest(context) },
            keepsEncoding: true,
          })
        ).blob,
      );
    },
  };
}

/** A folder that has each version's document at `<package>/<version>`. */
async function findInFolder(spec: PackageSpec, context: LookupContext): Promise<Found> {
  const file = path.join(localPathOf(spec.registry, context), spec.package, spec.version);
  const release = (await statOf(file))?.isFile() ? releaseIn(await readFile(file), spec.version) : undefined;
  if (!release) throw noSuchVersion(spec, spec.registry);
  const blob = await fileBlob(context.session.task, localPathOf(release.tarball, context));
  await drain(checksummed(blob.open(), release.checksum, release.tarball));
  return { fetch: async () => contentOf(spec, release, blob) };
}

function contentOf(spec: PackageSpec, { version }: Release, blob: Blob): Content {
  return { kind: 'blob', mediaType: TGZ, blob, hint: `${spec.package}:${version}` };
}

function noSuchVersion(spec: PackageSpec, registry: string): PipelineError {
  return new PipelineError(
    'NOT_FOUND',
    `${registry} has no version ${JSON.stringify(spec.version)} of ${spec.package}. Name an exact version or a tag.`,
  );
}
