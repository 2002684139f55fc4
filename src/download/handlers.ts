// The forms in which a resource is written, under the names that the OCM CLI gives its download handlers.
import * as z from 'zod';
import { watchStream, type ByteStream } from '../base/streams/bytes.js';
import { readFileStream, statOf, writeFileAtomically, type WriteOptions } from '../base/files/files.js';
import { gunzip, isGzip } from '../base/streams/gzip.js';
import { withProgress } from '../base/streams/progress.js';
import { closedObject } from '../base/schema.js';
import { headOf } from '../base/streams/head.js';
import { writeTar } from '../base/tar/writer.js';
import { tagOf, type Content } from '../access/content/content.js';
import { imageDestination } from '../access/placing/image-destination.js';
import { IMAGE_CONFIG_TYPES } from '../access/content/media-types.js';
import { PRIORITIES, configuredRegistry, readConfig, type HandlerFactory } from '../access/registrations.js';
import type { HandlerRegistration } from '../config/model.js';
import type { Resource } from '../descriptor/model.js';
import { formatImageReference } from '../oci/image-reference.js';
import { layoutEntries, writeLayout } from '../oci/layout.js';
import { blobIn } from '../oci/store.js';
import type { Session } from '../repository/session.js';
import { TAR_TYPE, isTreeType, spoolChecked } from '../access/content/tar-blob.js';
import { completeTree, readTree, type Tree } from './tree.js';
import { asArtifactIfPacked, chartOf, treeOf } from './unpack.js';
import { inTheWay, warnOfLink, writeTree } from './write-tree.js';

/** Where a resource goes, depending on what it turns into. */
export interface Place {
  readonly file: string;
  readonly folder: string;
  /** The user has named `file`, and not the resource. */
  readonly isNamed: boolean;
}

export interface Delivery extends Place {
  readonly session: Session;
  readonly resource: Resource;
}

export interface DownloadHandler {
  /** Resolves to what it wrote, the main thing first, or to `undefined` for content that it cannot handle. */
  write(content: Content, delivery: Delivery): Promise<string[] | undefined>;
  /** Every path that it may write. Absent if it writes elsewhere than to this disk. */
  readonly pathsAt?: (place: Place) => string[];
  /** It chooses its own paths, so `pathsAt` is only the likeliest. */
  readonly mayWriteMore?: boolean;
}

const BLUEPRINT_PREFIX = 'application/vnd.gardener.landscaper.blueprint.';

async function saveFile(
  { session: { task }, isNamed }: Delivery,
  file: string,
  bytes: ByteStream,
  { executable }: Pick<WriteOptions, 'executable'> = {},
): Promise<string> {
  if ((await statOf(file))?.isDirectory()) throw inTheWay(file, 'file');
  if (!isNamed) await warnOfLink(task, file);
  await writeFileAtomically(file, watchStream(bytes, task.signal), { executable, followsLink: isNamed });
  return file;
}

async function saveTree({ session, folder }: Delivery, tree: Tree): Promise<string[]> {
  await writeTree(tree, folder, session.task);
  return [folder];
}

/** The bytes as they are. An OCI artifact has no single file, so it becomes an OCI layout in a tar. */
export const plainFile: DownloadHandler = {
  pathsAt: ({ file }) => [file],
  async write(content, delivery) {
    const { task } = delivery.session;
    const bytes =
      content.kind === 'blob' ? content.blob.open() : writeLayout(content, { flavour: 'layout', tag: tagOf(content) });
    return [await saveFile(delivery, delivery.file, withProgress(task, bytes))];
  },
};

const executable: DownloadHandler = {
  pathsAt: ({ file }) => [file],
  async write(content, delivery) {
    const { task } = delivery.session;
    if (content.kind !== 'blob' || TAR_TYPE.test(content.mediaType)) return undefined;
    const checked = await spoolChecked(task, content.blob);
    const head = await headOf(readFileStream(checked), 2);
    const bytes = readFileStream(checked);
    return [
      await saveFile(delivery, delivery.file, isGzip(head) ? gunzip(bytes, 'its content') : bytes, {
        executable: true,
      }),
    ];
  },
};

const chartFile = (file: string): string => (/\.(?:tgz|tar\.gz)$/.test(file) ? file : `${file}.tgz`);

const helmChart: DownloadHandler = {
  pathsAt: ({ file }) => [chartFile(file), `${chartFile(file)}.prov`],
  async write(content, delivery) {
    const { task } = delivery.session;
    const chart = chartOf(await asArtifactIfPacked(task, content));
    if (!chart) return undefined;
    const archive = await saveFile(delivery, chartFile(delivery.file), chart.archive.open());
    return chart.provenance
      ? [archive, await saveFile(delivery, `${archive}.prov`, chart.provenance.open())]
      : [archive];
  },
};

const ociConfigTypes = z.array(z.string()).optional();

const directoryTree: HandlerFactory<DownloadHandler> = (config) => {
  const settings = readConfig(closedObject({ asArchive: z.boolean().optional(), ociConfigTypes }), config);
  const configTypes = settings.ociConfigTypes ?? IMAGE_CONFIG_TYPES;
  return {
    pathsAt: ({ file, folder }) => [settings.asArchive ? file : folder],
    async write(stored, delivery) {
      const { task } = delivery.session;
      const content = await asArtifactIfPacked(task, stored);
      // An index has no config. `treeOf` says what to do about it.
      const isTree =
        content.kind === 'blob'
          ? isTreeType(content.mediaType)
          : !content.root.config || configTypes.includes(content.root.config.mediaType);
      if (!isTree) return undefined;
      const tree = await treeOf(task, content, { staysPacked: settings.asArchive });
      return settings.asArchive ? [await saveFile(delivery, delivery.file, writeTar(tree))] : saveTree(delivery, tree);
    },
  };
};

const blueprint: HandlerFactory<DownloadHandler> = (config) => {
  const configTypes = readConfig(closedObject({ ociConfigTypes }), config).ociConfigTypes ?? [
    `${BLUEPRINT_PREFIX}config.v1`,
  ];
  return {
    pathsAt: ({ folder }) => [folder],
    async write(stored, delivery) {
      const { task } = delivery.session;
      const content = await asArtifactIfPacked(task, stored);
      if (content.kind === 'blob')
        return TAR_TYPE.test(content.mediaType) ? saveTree(delivery, await treeOf(task, content)) : undefined;
      const { config: own, layers: [layer] = [] } = content.root;
      if (!layer || !(configTypes.includes(own?.mediaType ?? '') || layer.mediaType.startsWith(BLUEPRINT_PREFIX)))
        return undefined;
      return saveTree(delivery, await readTree(task, [blobIn(content.source, layer)]));
    },
  };
};

const layoutFolder: DownloadHandler = {
  pathsAt: ({ folder }) => [folder],
  async write(stored, delivery) {
    const content = await asArtifactIfPacked(delivery.session.task, stored);
    if (content.kind === 'blob') return undefined;
    const tag = tagOf(content) ?? delivery.resource.version;
    return saveTree(delivery, completeTree(await layoutEntries(content, { flavour: 'layout', tag })));
  },
};

const registryPush: HandlerFactory<DownloadHandler> = (config) => {
  const registry = configuredRegistry(config);
  return {
    async write(stored, { session, resource }) {
      const content = await asArtifactIfPacked(session.task, stored);
      if (content.kind === 'blob') return undefined;

      const hint = content.hint ?? resource.name;
      const named = imageDestination(hint, registry);
      const tag = !named.tag || named.tag === 'latest' ? resource.version.replace('+', '_') : named.tag;
      session.writer.rules = { replacesUnseen: true };
      const copier = await session.copier();
      await copier.copyArtifact(content, session.imageStore(named, 'target'), tag);
      await copier.confirm();
      return [formatImageReference({ ...named, tag, digest: content.root.descriptor.digest })];
    },
  };
};

function unconfigured(handler: DownloadHandler): HandlerFactory<DownloadHandler> {
  return (config) => {
    readConfig(closedObject({}), config);
    return handler;
  };
}

export const DOWNLOAD_HANDLERS = {
  'helm/artifact': unconfigured(helmChart),
  'landscaper/blueprint': blueprint,
  'oci/artifact': registryPush,
  'oci/layout': unconfigured(layoutFolder),
  'ocm/dirtree': directoryTree,
  'ocm/executable': unconfigured(executable),
};

export const BUILT_IN_REGISTRATIONS: readonly HandlerRegistration[] = Object.entries({
  helmChart: 'helm/artifact',
  directoryTree: 'ocm/dirtree',
  filesystem: 'ocm/dirtree',
  executable: 'ocm/executable',
  ocmPlugin: 'ocm/executable',
  blueprint: 'landscaper/blueprint',
  'landscaper.gardener.cloud/blueprint': 'landscaper/blueprint',
}).map(([artifactType, name]) => ({ name, artifactType, priority: PRIORITIES.builtIn }));
