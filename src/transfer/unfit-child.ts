// A child in the target that does not fit the parent which is on its way there.
import { PipelineError } from '../base/errors.js';
import { formatId, targetOf, type Reference } from '../descriptor/model.js';
import type { ComponentRepository, ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';

/** For a reference that the transfer does not follow, as its parent arrives. The target may well lack it. */
export async function requireLeftOutToFit(
  resolver: Resolver,
  target: ComponentRepository,
  parent: ComponentVersion,
  reference: Reference,
): Promise<void> {
  if (!(reference.digest || resolver.isVerified(parent)) || (await target.findUnlessLost(parent.descriptor))) return;
  // The transfer needs nothing of that version, so it may also be one that cannot be read.
  const kept = await target.find(targetOf(reference)).catch(ignoreUnreadable);
  if (!kept) return;
  await resolver.follow(parent, reference, { beside: target }).catch((error: unknown) => {
    if (isMismatch(error)) throw notWhole(parent, kept, error, 'transfer that one too, with "on-conflict: replace"');
    ignoreUnreadable(error);
  });
}

function ignoreUnreadable(error: unknown): undefined {
  if (!(error instanceof PipelineError)) throw error;
}

export function isMismatch(error: unknown): error is PipelineError {
  return error instanceof PipelineError && error.code === 'DIGEST_MISMATCH';
}

export function notWhole(
  loser: ComponentVersion,
  kept: ComponentVersion,
  cause: PipelineError,
  cure: string,
): PipelineError {
  return new PipelineError(
    'CONFLICT',
    `${formatId(loser.descriptor)} would not be whole in ${kept.repository.name}, which keeps a different ${formatId(kept.descriptor)}. ` +
      `Use a new version, or ${cure}.\n${cause.message}`,
    { cause },
  );
}
