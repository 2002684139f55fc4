// The resources, sources, references or images of some versions, a row each.
import { mapLimited } from '../base/async/concurrency.js';
import { stringifyJson } from '../base/json.js';
import { formatBytes } from '../base/text/units.js';
import { stringifyYaml } from '../base/yaml/writer.js';
import { ELEMENTS_AT_ONCE, artifactElementsOf, forElement } from '../access/elements.js';
import { formatWhereabouts, pinnedWhereabouts, storedDigestOf, whereaboutsOf } from '../access/content/whereabouts.js';
import { ociDigestOf } from '../descriptor/digests.js';
import { formatExtras } from '../descriptor/identity.js';
import { localDigestsOf } from '../descriptor/local-access.js';
import { formatId, type AccessSpec, type Element, type Reference } from '../descriptor/model.js';
import type { ComponentVersion } from '../repository/repository.js';
import { isImage, sumOf, type Contents, type Held } from './contents.js';
import type { List, ListingFormat } from './forms.js';
import { formatTable } from './table.js';

interface Row extends Element {
  /** The version that lists it. */
  readonly component: string;
  readonly componentVersion: string;
  readonly type?: string;
  readonly relation?: string;
  readonly componentName?: string;
  readonly address?: string;
  readonly digest?: string;
  readonly size?: number;
  readonly access?: AccessSpec;
}

/** The fields that say where content lies, for the access types that are no OCI artifacts. */
const ADDRESS_FIELDS = [
  ['imageReference'],
  ['url'],
  ['URL'],
  ['ref', 'digest'],
  ['helmRepository', 'helmChart'],
  ['repoUrl', 'groupId', 'artifactId', 'version', 'commit'],
  ['repository', 'commit'],
  ['registry', 'package', 'version'],
  ['bucket', 'key'],
  ['bucketName', 'objectKey'],
  ['uri'],
] as const;

export function heldBy(versions: readonly ComponentVersion[]): Held[] {
  return versions.flatMap((version) => artifactElementsOf(version.descriptor).map((each) => ({ ...each, version })));
}

/** Whether the descriptor alone says where each of these lies, and which digest it has. */
export function areAllPinned(images: readonly Held[]): boolean {
  return images.every(({ version, element }) => {
    const [place, stored] = [whereaboutsOf(version, element.access), storedDigestOf(element)];
    return place && (place.digest ? place.digest === (stored ?? place.digest) : stored?.startsWith('sha256:'));
  });
}

export async function listElements(
  list: Exclude<List, 'versions'>,
  format: ListingFormat,
  versions: readonly ComponentVersion[],
  contents: Contents,
): Promise<string> {
  const isListed = (held: Held): boolean => (list === 'images' ? isImage(held) : `${held.kind}s` === list);
  const rows =
    list === 'references'
      ? versions.flatMap((version) => version.descriptor.references.map((each) => referenceRow(version, each)))
      : await mapLimited(heldBy(versions).filter(isListed), ELEMENTS_AT_ONCE, (held) =>
          artifactRow(held, contents, { pins: list === 'images', measures: format !== 'table' }),
        );
  if (format === 'json') return `${stringifyJson(rows, { indent: 2 })}\n`;
  if (format === 'ndjson') return rows.map((row) => `${stringifyJson(row)}\n`).join('');
  return format === 'yaml' ? stringifyYaml(rows) : table(rows, list === 'references', format === 'wide');
}

function headOf({ descriptor }: ComponentVersion, { name, extraIdentity, version, labels }: Element): Row {
  return { component: descriptor.name, componentVersion: descriptor.version, name, extraIdentity, version, labels };
}

function referenceRow(version: ComponentVersion, reference: Reference): Row {
  const { componentName, digest } = reference;
  return { ...headOf(version, reference), componentName, digest: digest && ociDigestOf(digest) };
}

async function artifactRow(
  held: Held,
  contents: Contents,
  { pins, measures }: { readonly pins: boolean; readonly measures: boolean },
): Promise<Row> {
  const { version, element } = held;
  const { type, relation, access } = element;
  const place = pins
    ? await contents.locate(held)
    : await forElement(version.descriptor, held, async () => pinnedWhereabouts(version, element));
  const blobs = measures ? await contents.blobsOf(held) : undefined;
  const [piece, ...more] = localDigestsOf(access);
  return {
    ...headOf(version, element),
    type,
    relation,
    address: place ? formatWhereabouts(version.repository, place) : plainAddressOf(access),
    digest: storedDigestOf(element) ?? place?.digest ?? (more.length === 0 ? piece : undefined),
    size: blobs && sumOf(blobs),
    access,
  };
}

function plainAddressOf(access: AccessSpec): string | undefined {
  const fields = ADDRESS_FIELDS.find(([first]) => typeof access[first] === 'string');
  return fields?.flatMap((field) => (typeof access[field] === 'string' ? access[field] : [])).join(' ');
}

function table(rows: readonly Row[], areReferences: boolean, isWide: boolean): string {
  type Column = readonly [title: string, cell: (row: Row) => string | undefined];
  const digest: Column = ['DIGEST', (row) => (isWide ? row.digest : row.digest?.replace(/^\w+:/, '').slice(0, 12))];
  const ofArtifacts: Column[] = [
    ['VERSION', (row) => row.version],
    ['TYPE', (row) => row.type],
    ['ACCESS', (row) => row.access?.type],
    ...(isWide ? [['SIZE', ({ size }) => (size === undefined ? '' : formatBytes(size))] satisfies Column] : []),
    digest,
    ['ADDRESS', (row) => row.address],
  ];
  const target: Column = ['REFERS TO', ({ componentName = '', version }) => formatId({ name: componentName, version })];
  const columns: Column[] = [
    ['COMPONENT', (row) => formatId({ name: row.component, version: row.componentVersion })],
    ['NAME', (row) => row.name],
    ['IDENTITY', (row) => formatExtras(row.extraIdentity ?? {})],
    ...(areReferences ? [target, digest] : ofArtifacts),
  ];
  return formatTable(
    columns.map(([title]) => title),
    rows.map((row) => columns.map(([, cell]) => cell(row))),
  );
}
