import * as z from 'zod';
import { PipelineError } from '../../../base/errors.js';
import { ownValue, tryParseJson } from '../../../base/json.js';
import { limits } from '../../../base/limits.js';
import { tolerate } from '../../../base/async/tolerate.js';
import type { Session } from '../../../repository/session.js';
import { CHECKSUM_HASHES, type Checksum } from '../../web/checksum.js';
import { WebClient } from '../../web/client.js';
import { below, displayUrl } from '../../web/url.js';

/** The document of a package with thousands of versions is far larger than other documents. */
const PACKAGE_DOCUMENT_BYTES = 8 * limits.documentBytes;

/** The short form, if the registry has it. */
export const PACKAGE_DOCUMENT_TYPES = 'application/vnd.npm.install-v1+json, application/json;q=0.8';

const releaseSchema = z.object({
  version: z.string().optional(),
  dist: z.object({ tarball: z.string(), integrity: z.string().nullish(), shasum: z.string().nullish() }),
});

const packageSchema = z.object({
  versions: z.record(z.string(), z.unknown()),
  'dist-tags': z.record(z.string(), z.string()).optional(),
});

/** One published version of a package. */
export interface Release {
  readonly version: string;
  readonly tarball: string;
  readonly checksum?: Checksum;
}

/** From the document of one version, or that of the whole package. `wanted` may be a tag. */
export function releaseIn(document: Buffer, wanted: string): Release | undefined {
  const json = tryParseJson(document.toString());
  const { versions, 'dist-tags': tags = {} } = packageSchema.safeParse(json).data ?? {};
  const entry = versions ? (ownValue(versions, wanted) ?? ownValue(versions, ownValue(tags, wanted) ?? '')) : json;
  const release = releaseSchema.safeParse(entry).data;
  return (
    release && { version: release.version ?? wanted, tarball: release.dist.tarball, checksum: checksumOf(release.dist) }
  );
}

function checksumOf({ integrity, shasum }: z.infer<typeof releaseSchema>['dist']): Checksum | undefined {
  for (const hash of CHECKSUM_HASHES) {
    const base64 = new RegExp(`(?:^|\\s)${hash}-([\\w+/=]+)`).exec(integrity ?? '')?.[1];
    if (base64) return { hash, hex: Buffer.from(base64, 'base64').toString('hex') };
  }
  return shasum ? { hash: 'sha1', hex: shasum } : undefined;
}

/** One package in an npm registry. */
export class NpmPackage {
  readonly client: WebClient;
  /** Its document, which is also where a version is published. */
  readonly url: URL;

  constructor(session: Session, registry: string, name: string) {
    const base = new URL(registry);
    this.client = new WebClient(session, { consumerType: 'NpmRegistry', home: below(base, ...name.split('/')) });
    this.url = below(base, name);
  }

  /** `undefined` if the package lacks that version; NOT_FOUND if there is no such package. */
  async release(version: string): Promise<Release | undefined> {
    const read = async (url: URL, accept: string): Promise<Release | undefined> => {
      const headers = { accept, 'accept-encoding': 'gzip' };
      return releaseIn((await this.client.document({ url, headers }, PACKAGE_DOCUMENT_BYTES)).bytes, version);
    };
    // Some registries, Nexus and GitHub's among them, have no document for a single version.
    const single = await tolerate(['NOT_FOUND', 'REJECTED'], read(below(this.url, version), 'application/json'));
    return single ?? read(this.url, PACKAGE_DOCUMENT_TYPES);
  }

  tarballUrl({ tarball }: Release): URL {
    const url = URL.parse(tarball, this.url.href);
    if (url && /^https?:$/.test(url.protocol)) return url;
    throw new PipelineError('CORRUPT_DATA', `${displayUrl(this.url)} names a tarball that is not an HTTP address.`);
  }
}
