// Finds what a delta leaves out. It names versions and not places, so it works however the far side lays out images.
import { mapLimited } from '../base/async/concurrency.js';
import type { Measure } from '../base/streams/digest.js';
import { PipelineError } from '../base/errors.js';
import { countOf } from '../base/text/units.js';
import { formatId } from '../descriptor/model.js';
import { checkedBlob, type Blob } from '../oci/store.js';
import { describeBase, type Bundle } from '../repository/bundle/bundle.js';
import type { BaseVersion } from '../repository/bundle/summary.js';
import { VERSIONS_AT_ONCE, type ComponentRepository, type ComponentVersion } from '../repository/repository.js';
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
  /** All of the target's versions that can be found, for when those that the delta names do not do. */
  versionsInTarget(): Promise<readonly ComponentVersion[]>;
}

export class MissingBase extends PipelineError {}

/** The blobs that the versions need and the bundle lacks. Fails, naming the earlier bundles, unless it finds them all. */
export async function findBase(search: BaseSearch): Promise<Blob[]> {
  const { session, bundle, inventories, siblings, target } = search;
  const found: Blob[] = [];
  let needs = await needsOf(bundle, inventories);
  const searchIn = async (find: (blob: Measure) => Promise<Blob | undefined>): Promise<void> => {
    const answers = await mapLimited(needs, QUESTIONS_AT_ONCE, ({ blob }) => find(blob));
    found.push(...answers.filter((answer) => answer !== undefined));
    needs = needs.filter((_need, index) => !answers[index]);
  };

  const holders = await mapLimited(new Set(needs.map(({ holder }) => holder)), VERSIONS_AT_ONCE, (holder) =>
    target.findUnlessLost(holder),
  );
  await searchIn(await stockOf(session, holders));
  for (const sibling of siblings) {
    await searchIn(async (blob) => {
      const file = await sibling.findBlob(blob.digest);
      return file && checkedBlob(blob, () => file.open(), `blob ${blob.digest} in ${sibling.name}`);
    });
  }
  // The base may have been deleted, or be yet to come, while another version has the same blobs.
  if (needs.length > 0) await searchIn(await stockOf(session, await search.versionsInTarget()));
  if (needs.length === 0) return found;

  const lines = [...new Set(needs.map(({ holder }) => holder))].map((holder) => {
    const count = countOf(needs.filter((need) => need.holder === holder).length, 'blob');
    return `\n  - ${count} of ${describeBase(holder)}`;
  });
  throw new MissingBase(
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
  versions: readonly (ComponentVersion | undefined)[],
): Promise<(blob: Measure) => Promise<Blob | undefined>> {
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
