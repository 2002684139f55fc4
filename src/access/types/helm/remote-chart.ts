import { hashHex } from '../../../base/streams/digest.js';
import { PipelineError } from '../../../base/errors.js';
import { limits } from '../../../base/limits.js';
import { SourceText, decodeText } from '../../../base/text/source-text.js';
import type { Task } from '../../../base/task.js';
import { tolerate } from '../../../base/async/tolerate.js';
import { parseImageReference } from '../../../oci/image-reference.js';
import { blobIn, type Blob } from '../../../oci/store.js';
import type { Session } from '../../../repository/session.js';
import type { ArtifactContent } from '../../content/content.js';
import { isWebAddress } from '../../fields.js';
import { openImage } from '../oci-artifact.js';
import { WebClient, type WebService } from '../../web/client.js';
import { below, displayUrl } from '../../web/url.js';
import { HELM_CHART_TYPE, HELM_PROVENANCE_TYPE, OLD_CHART_TYPE } from './chart-artifact.js';
import { readPackage } from './local-chart.js';
import { findInIndex, type IndexEntry } from './repository-index.js';

const INDEX_BYTES = 8 * limits.documentBytes;

interface ChartAddress {
  /** `https://…` with an index.yaml, or `oci://host/path`; `oci://http://host/path` for a registry without TLS. */
  readonly repository: string;
  readonly name: string;
  readonly version: string;
  readonly ca?: WebService['ca'];
  /** The package is known to be `<repository>/<name>-<version>.tgz`, so no index is needed. */
  readonly isPackageUrl?: boolean;
  /** The digest that the resource has for the package. */
  readonly recorded?: string;
}

/** A chart that has been found, but not downloaded. */
interface RemoteChart {
  readonly version: string;
  /** Changes with the chart, if the repository says so. */
  readonly stamp?: string;
  /** Set for a chart in an OCI registry. */
  readonly artifact?: ArtifactContent;
  archive(): Promise<Blob>;
  provenance(): Promise<Blob | undefined>;
}

export function findRemoteChart(session: Session, address: ChartAddress): Promise<RemoteChart> {
  const { repository, name, version } = address;
  return repository.startsWith('oci://')
    ? inRegistry(session, `${repository.replace(/\/+$/, '')}/${name}`, version)
    : inRepository(session, address);
}

async function inRegistry(session: Session, location: string, version: string): Promise<RemoteChart> {
  const untagged = location.replace(/^oci:\/\/(?=https?:\/\/)/, '').replace(/:[^:/]*$/, '');
  // A tag cannot hold "+", so Helm writes "_".
  const reference = `${untagged}:${version.replaceAll('+', '_')}`;
  const artifact = await openImage(session, parseImageReference(reference));
  const layerOf = (...types: string[]): Blob | undefined => {
    const layer = artifact.root.layers?.find(({ mediaType }) => types.includes(mediaType));
    return layer && blobIn(artifact.source, layer);
  };
  const archive = layerOf(HELM_CHART_TYPE, OLD_CHART_TYPE);
  if (!archive)
    throw new PipelineError(
      'INVALID_INPUT',
      `${reference} is not a Helm chart. For an image, use the type ociArtifact.`,
    );
  return {
    version,
    stamp: artifact.root.descriptor.digest,
    artifact,
    archive: async () => archive,
    provenance: async () => layerOf(HELM_PROVENANCE_TYPE),
  };
}

async function inRepository(session: Session, address: ChartAddress): Promise<RemoteChart> {
  const { name, version, ca, recorded } = address;
  const home = new URL(address.repository);
  const client = new WebClient(session, { consumerType: 'HelmChartRepository', home, ca });
  const indexUrl = below(home, 'index.yaml');
  const what = displayUrl(indexUrl);
  const readIndex = (): Promise<SourceText> =>
    session.task.lease({
      key: `chart index ${hashHex(`${indexUrl.href} ${ca?.pem}`)}`,
      graceMs: 0,
      async open() {
        const { bytes } = await client.document({ url: indexUrl, headers: { 'accept-encoding': 'gzip' } }, INDEX_BYTES);
        return new SourceText(what, decodeText(bytes, what));
      },
    });
  const entry: IndexEntry = address.isPackageUrl
    ? { version, urls: [`${name}-${version}.tgz`] }
    : findInIndex(await readIndex(), name, version);
  const [location = ''] = entry.urls;
  if (location.startsWith('oci://')) return inRegistry(session, location, entry.version);
  const url = URL.parse(location, indexUrl.href);
  if (!url || !isWebAddress(url.href))
    throw new PipelineError('CORRUPT_DATA', `${what} gives an address for ${name} that is neither HTTP nor OCI.`);
  // As in Helm, a relative address gets the repository's query, which often is a token for all of its files.
  if (home.search && !URL.canParse(location) && url.origin === home.origin) url.search = home.search;
  const hex = /^(?:sha256:)?([\da-f]{64})$/.exec(entry.digest ?? '')?.[1];
  const checksum =
    hex === undefined ? undefined : ({ hash: 'sha256', hex, recorded, listedIn: `the index ${what}` } as const);
  /** Whoever can change a chart on the index's own host can change the index too, so there its digest only shows mishaps. */
  const despiteIndex = async (error: unknown): Promise<Blob> => {
    const isMismatch = error instanceof PipelineError && error.code === 'DIGEST_MISMATCH';
    if (!isMismatch || recorded || url.origin !== home.origin) throw error;
    const { blob, url: from } = await client.download({ url }, { keepsEncoding: true });
    if (blob.digest === `sha256:${hex}`) return blob;
    if (from.origin !== home.origin || !(await isPackageOf(session.task, blob, name, entry.version))) throw error;
    session.task.warn(
      `${what} gives the digest sha256:${hex} for ${name} ${entry.version}, but the chart has ${blob.digest}. ` +
        'It is whole and comes from the same host, so it is taken, as Helm would.',
    );
    return blob;
  };
  return {
    version: entry.version,
    // The chart may change while its index does not.
    stamp: recorded && hex,
    archive: () => client.download({ url }, { checksum, keepsEncoding: true }).then(({ blob }) => blob, despiteIndex),
    async provenance() {
      const beside = new URL(url);
      beside.pathname += '.prov';
      // A bucket that may not be listed answers 403 for a file that is not there.
      return (await tolerate(['NOT_FOUND', 'UNAUTHORIZED'], client.download({ url: beside })))?.blob;
    },
  };
}

/** Reading a package checks gzip's checksum of all that it holds. */
async function isPackageOf(task: Task, archive: Blob, name: string, version: string): Promise<boolean> {
  const packaged = { file: await task.spool(archive.open()), name, archive };
  const chart = await tolerate(['INVALID_INPUT', 'CORRUPT_DATA'], readPackage(task, packaged, { fallback: '' }));
  return chart?.name === name && chart.version === version;
}
