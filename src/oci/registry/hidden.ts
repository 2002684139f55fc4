// What to make of a 401 or 403 to the question "is it there?". Several registries answer so for what does not exist.
import { PipelineError } from '../../base/errors.js';
import { isDigest, referenceIn } from '../store.js';
import type { Endpoint } from './endpoint.js';
import { denialIn, isDeclined, isHidden } from './refusals.js';
import { listTags } from './tags.js';

/** Whether a writer that is denied a look may go on: if it lacks rights, its write will be refused. */
export function mayBeNew({ side }: Endpoint, error: unknown): boolean {
  return side === 'target' && isHidden(error);
}

/** A plan writes nothing, so it never learns whether it was right. */
export function noteAssumption({ client, name, writer }: Endpoint): void {
  if (!writer.dryRun) return;
  writer.warnOnce(
    `hidden at ${client.origin}`,
    `${name} does not exist, or the login may not read it. The plan takes what this registry does not show for missing.`,
  );
}

/**
 * Returns if a denied manifest or blob counts as absent, and throws the error otherwise. Writing by digest can replace
 * nothing. A tag is absent if the list of tags says so; where there is none, that is an assumption, which is
 * noted, so that it is checked before the tag is written.
 */
export async function requireAbsence(endpoint: Endpoint, reference: string, error: unknown): Promise<void> {
  if (!denialIn(error)) throw error;
  const { writer } = endpoint;
  const isListed = isDigest(reference) ? undefined : await isTagListed(endpoint, reference);
  if (isListed === false) return;
  if (!mayBeNew(endpoint, error) || (isListed && !writer.rules.replacesUnseen)) throw error;
  if (!isDigest(reference)) writer.assumedAbsent.add(referenceIn(endpoint, reference));
  noteAssumption(endpoint);
}

/** `undefined` if the registry does not tell. */
export async function isTagListed(endpoint: Endpoint, tag: string): Promise<boolean | undefined> {
  try {
    return (await listTags(endpoint))?.includes(tag);
  } catch (error) {
    if (isDeclined(error)) return undefined;
    throw error;
  }
}

export function unknownTag(endpoint: Endpoint, tag: string, error: Error): PipelineError {
  const { replacingOption } = endpoint.writer.rules;
  return new PipelineError(
    'UNAUTHORIZED',
    `${referenceIn(endpoint, tag)} is not written, since the registry does not tell whether it exists already: ${error.message} ` +
      `Let the login read the repository and list its tags.${replacingOption ? ` "${replacingOption}" writes without knowing.` : ''}`,
    { cause: error },
  );
}
