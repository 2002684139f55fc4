import { PipelineError } from '../base/errors.js';
import { statOf } from '../base/files/files.js';
import { displayPath } from '../base/text/source-text.js';
import { takeInventories } from '../airgap/inventory.js';
import { Receipt, entryOf } from '../airgap/receipt.js';
import { receiptOfTarget } from '../airgap/site-receipt.js';
import { formatId, type VersionId } from '../descriptor/model.js';
import type { ComponentRepository, ComponentVersion } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import { formatSpec } from '../repository/addresses/spec.js';

/** The named receipts, and the one that `import` keeps for this repository in the state folder. */
export async function findReceipts(
  { task }: Session,
  { spec }: ComponentRepository,
  named: readonly string[],
): Promise<string[]> {
  const files = named.map((file) => task.path(file));
  for (const file of files) {
    if (!(await statOf(file)))
      throw new PipelineError(
        'NOT_FOUND',
        `there is no receipt at ${displayPath(file)}. Name the one that "import" keeps.`,
      );
    await Receipt.read(file);
  }
  const own = task.holdsSecret(formatSpec(spec)) ? undefined : receiptOfTarget(task, formatSpec(spec));
  return own && (await statOf(own)) ? [...files, own] : files;
}

/** A receipt lists a blob under one version. If that goes, a remaining one that has the blob takes it over. */
export async function strikeFrom(
  session: Session,
  file: string,
  going: readonly VersionId[],
  remaining: readonly ComponentVersion[],
): Promise<void> {
  const [ids, names] = [new Set(going.map(formatId)), new Set(going.map(({ name }) => name))];
  if (!(await Receipt.read(file)).entries().some((entry) => ids.has(formatId(entry)))) return;
  await Receipt.update(file, session.task.signal, async (receipt) => {
    const entries = new Map(receipt.entries().map((entry) => [formatId(entry), entry]));
    const loose = new Set([...ids].flatMap((id) => entries.get(id)?.blobs ?? []));
    for (const id of going) receipt.remove(id);
    const heirs = remaining.filter(({ descriptor }) => names.has(descriptor.name) && entries.has(formatId(descriptor)));
    for (const inventory of await takeInventories(session, heirs)) {
      const entry = entries.get(formatId(inventory.version.descriptor));
      const inherited = entryOf(inventory).blobs.filter((blob) => loose.has(blob));
      if (entry && inherited.length > 0) receipt.add({ ...entry, blobs: [...entry.blobs, ...inherited] });
    }
  });
}
