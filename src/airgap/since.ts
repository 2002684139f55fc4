// What `since` stands for: a receipt, or a repository that has what the far side has.
import { all, mapLimited } from '../base/async/concurrency.js';
import { InputError, PipelineError } from '../base/errors.js';
import { followLinks, statOf } from '../base/files/files.js';
import { compareText } from '../base/json.js';
import { displayPath } from '../base/text/source-text.js';
import { formatId, type Descriptor } from '../descriptor/model.js';
import { digestDescriptor } from '../descriptor/normalise.js';
import { unlessHidden } from '../oci/registry/refusals.js';
import type { Blob } from '../oci/store.js';
import { Bundle } from '../repository/bundle/bundle.js';
import { sortOf } from '../repository/bundle/sniff.js';
import { parseRepository } from '../repository/addresses/reference.js';
import { ComponentRepository } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import type { RepositorySpec } from '../repository/addresses/spec.js';
import { mergeUnsigned, withReferenceDigestsOf } from '../transfer/merge.js';
import { takeInventories, type Inventory } from './inventory.js';
import { Receipt, entryOf, expectedEntry, stateOf } from './receipt.js';

const RECEIPT_ENDING = /\.(?:json|ya?ml)$/i;
const QUESTIONS_AT_ONCE = 64;

/** Says what the far side holds, at least of this content. */
type Since = (wanted: readonly Inventory[]) => Promise<Receipt>;

/** `ownReceipt` is the file that this export keeps. It alone may be absent: then this is the first delivery. */
export async function openSince(
  session: Session,
  text: string | undefined,
  ownReceipt: string | undefined,
): Promise<Since> {
  if (!text) return async () => new Receipt();
  refuseRemoteReceipt(text);
  const file = session.task.path(text);
  const stats = await statOf(file);
  const isOwn = ownReceipt !== undefined && (await followLinks(file)) === (await followLinks(ownReceipt));
  if (!isOwn && stats?.isFile() && stats.size === 0) {
    throw new InputError(`${displayPath(file)} is empty. Copy it again, or leave "since" out to export everything.`);
  }
  if (isOwn || (stats?.isFile() && (await sortOf(file)) === 'other')) {
    const receipt = await Receipt.read(file);
    return async () => receipt;
  }
  if (!stats && RECEIPT_ENDING.test(text)) {
    throw new InputError(
      `there is no receipt at ${displayPath(file)}. Check the path. For a first delivery, leave "since" out, or give "receipt" the same path.`,
      { code: 'NOT_FOUND' },
    );
  }
  const spec: RepositorySpec = stats?.isFile()
    ? { type: 'archive', path: file }
    : parseRepository(text, session.notation);
  const sort = spec.type === 'archive' ? await sortOf(spec.path) : undefined;
  const isBundle = spec.type === 'hosted' || sort === 'whole' || sort === 'delta' || sort === 'volumes';
  if (spec.type === 'archive' && !sort) {
    throw new PipelineError('NOT_FOUND', `there is no receipt or archive at ${displayPath(spec.path)}. Check "since".`);
  }
  const bundle = isBundle && spec.type !== 'registry' ? await Bundle.open(session, spec) : undefined;
  const repository = bundle ? new ComponentRepository(spec, bundle.site()) : await session.repository(spec, 'source');
  return (wanted) => holdingsOf(session, repository, wanted, bundle?.label);
}

export function refuseRemoteReceipt(since: string): void {
  if (since.includes('://') && RECEIPT_ENDING.test(since))
    throw new InputError('a receipt must be a file on this machine. Download it first.');
}

async function holdingsOf(
  session: Session,
  repository: ComponentRepository,
  wanted: readonly Inventory[],
  bundle: string | undefined,
): Promise<Receipt> {
  // A registry cannot be listed, so there only other versions of the same components are looked at.
  const names = repository.site.repositories
    ? repository.components()
    : [...new Set(wanted.map(({ version }) => version.descriptor.name))];
  const versionsOf = async (name: string): Promise<string[]> => {
    const versions = await unlessHidden(repository.versionsOf(name));
    if (!versions) session.task.warn(`${repository.name} does not have ${name}, or does not show it to this login.`);
    return versions ?? [];
  };
  const ids = await all(names.map(async (name) => (await versionsOf(name)).map((version) => ({ name, version }))));
  const inventories = await takeInventories(session, await repository.findListed(ids.flat()));
  const needed = new Set(wanted.flatMap(({ blobs, attachments }) => [...blobs.keys(), ...attachments]));

  // The newest version to list a blob is the one that must have it.
  const candidates = new Map(inventories.flatMap(({ blobs }) => [...blobs].filter(([digest]) => needed.has(digest))));
  const present = new Set<Blob>();
  await mapLimited(candidates.values(), QUESTIONS_AT_ONCE, async (blob) => {
    const { origin } = blob;
    if (!origin || origin.leavesOut?.(blob.digest) || (await origin.hasBlob(blob))) present.add(blob);
  });
  const ours = new Map(wanted.map(({ version: { descriptor } }) => [formatId(descriptor), descriptor]));
  return new Receipt(
    inventories.map((inventory) => {
      const blobs = new Map([...inventory.blobs].filter(([, blob]) => present.has(blob)));
      const entry = bundle ? expectedEntry({ ...inventory, blobs }, bundle) : entryOf({ ...inventory, blobs });
      const sent = ours.get(formatId(entry));
      // As in the receipt of `import`, what was added on the far side must not make a version look new.
      const isCovered = sent && addsNothing(session, sent, inventory.version.descriptor);
      return isCovered ? { ...entry, state: stateOf(sent) } : entry;
    }),
  );
}

/** Whether importing `sent` would leave `held` as it is, apart from the order of its signatures. */
function addsNothing({ config }: Session, sent: Descriptor, held: Descriptor): boolean {
  const inbound = withReferenceDigestsOf(held, sent);
  if (digestDescriptor(inbound).value !== digestDescriptor(held).value) return false;
  const unordered = (descriptor: Descriptor): string =>
    stateOf({ ...descriptor, signatures: descriptor.signatures.toSorted((a, b) => compareText(a.name, b.name)) });
  try {
    return unordered(mergeUnsigned(inbound, held, config.behaviour.merge)) === unordered(held);
  } catch (error) {
    // Labels that cannot be merged differ, and that is for `import` to report.
    if (error instanceof PipelineError) return false;
    throw error;
  }
}
