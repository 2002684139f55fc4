// Finds what a delta leaves out. It names versions and not places, so it works however the far side lays out images.
import { mapLimited } from '../base/concurrency.js';
import type { Measure } from '../base/digest.js';
import { PipelineError } from '../base/errors.js';
import { countOf } from '../base/units.js';
import { formatId, type VersionId } from '../descriptor/model.js';
import { checkedBlob, type Blob } from '../oci/store.js';
import { describeBase, type Bundle } from '../repository/bundle/bundle.js';
import type { BaseVersion } from '../repository/bundle/summary.js';
import { VERSIONS_AT_ONCE, type ComponentRepository } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import { takeInventories, type Inventory } from './inventory.js';

const QUESTIONS_AT_ONCE = 64;

interface Need {
  readonly blob: Measure;
  readonly holder: BaseVersion;
}

interface BaseSearch {
  readonly session: Session;
  readonly bundle: Bundle;
  /** Of the versions that are taken from it. */
  readonly inventories: readonly Inventory[];
  /** Other bundles of the same import. */
  readonly siblings: readonly Bundle[];
  readonly target: ComponentRepository;
}

/** The blobs that the versions need and the bundle lacks. Fails, naming the earlier bundles, unless it finds them all. */
export async function findBase({ session, bundle, inventories, siblings, target }: BaseSearch): Promise<Blob[]> {
  const found: Blob[] = [];
  let needs = await needsOf(bundle, inventories);
  const searchIn = async (find: (blob: Measure) => Promise<Blob | undefined>): Promise<void> => {
    const answers = await mapLimited(needs, QUESTIONS_AT_ONCE, ({ blob }) => find(blob));
    found.push(...answers.filter((answer) => answer !== undefined));
    needs = needs.filter((_need, index) => !answers[index]);
  };

  const holders = needs.map(({ holder }) => holder);
  await searchIn(await stockOf(session, target, holders));
  // The base may have been deleted since this delta was first imported.
  const ownVersions = inventories.map(({ version }) => version.descriptor);
  if (needs.length > 0) await searchIn(await stockOf(session, target, ownVersions));
  for (const sibling of siblings) {
    await searchIn(async (blob) => {
      const file = await sibling.findBlob(blob.digest);
      return file && checkedBlob(blob, () => file.open(), `blob ${blob.digest} in ${sibling.name}`);
    });
  }
  if (needs.length === 0) return found;

  const lines = [...new Set(needs.map(({ holder }) => holder))].map((holder) => {
    const count = countOf(needs.filter((need) => need.holder === holder).length, 'blob');
    return `\n  - ${count} of ${describeBase(holder)}`;
  });
  throw new PipelineError(
    'NOT_FOUND',
    `${bundle.name} is a delta, and ${target.name} lacks its base:${lines.sort().join('')}\n` +
      'Import that first, or export again with the receipt of this target, or without "since".',
  );
}

async function needsOf(bundle: Bundle, inventories: readonly Inventory[]): Promise<Need[]> {
  const needs = new Map<string, Need>();
  for (const { version, blobs } of inventories) {
    for (const blob of blobs.values()) {
      const holder = bundle.leftOut.get(blob.digest);
      if (holder) needs.set(blob.digest, { blob, holder });
      else if (blob.origin && !(await bundle.findBlob(blob.digest))) {
        throw new PipelineError(
          'NOT_FOUND',
          `${bundle.name} lacks blob ${blob.digest} of ${formatId(version.descriptor)}. Get a fresh copy of the bundle.`,
        );
      }
    }
  }
  return [...needs.values()];
}

/** Looks for a blob among the content of these versions. */
async function stockOf(
  session: Session,
  target: ComponentRepository,
  ids: readonly VersionId[],
): Promise<(blob: Measure) => Promise<Blob | undefined>> {
  const versions = await mapLimited(new Set(ids), VERSIONS_AT_ONCE, (id) => target.findUnlessLost(id));
  const inventories = await takeInventories(
    session,
    versions.filter((version) => version !== undefined),
  );
  return async ({ digest }) => {
    for (const blob of inventories.flatMap(({ blobs }) => blobs.get(digest) ?? [])) {
      if (!blob.origin || (await blob.origin.hasBlob(blob))) return blob;
    }
    return undefined;
  };
}
