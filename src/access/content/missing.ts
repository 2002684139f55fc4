import { mapLimited } from '../../base/async/concurrency.js';
import { PipelineError, isLoss, messageOf } from '../../base/errors.js';
import type { Behaviour } from '../../config/model.js';
import type { AccessSpec } from '../../descriptor/model.js';
import { formatRegistry } from '../../oci/image-reference.js';
import { isHidden, isWithheld } from '../../oci/registry/refusals.js';
import type { ComponentRepository, ComponentVersion } from '../../repository/repository.js';
import type { Session } from '../../repository/session.js';
import { parseRegistry } from '../../repository/addresses/spec.js';
import { ContentInspector, matchDigest } from './digests.js';
import { ELEMENTS_AT_ONCE, artifactElementsOf, describeArtifact, type ArtifactElement } from '../elements.js';
import { accessTypeOf, isNone, openAccess } from '../table.js';

/** Whether content was put into this repository, rather than lying somewhere that it only points to. */
export function isHeldBy(
  { spec }: ComponentRepository,
  access: AccessSpec,
  { ociUploadRepo, mapOciRepo }: Behaviour,
): boolean {
  if (accessTypeOf(access)?.isLocal) return true;
  if (spec.type !== 'registry' || typeof access.imageReference !== 'string') return false;
  const home = ociUploadRepo ? parseRegistry(ociUploadRepo) : spec;
  const prefix = [formatRegistry(home), mapOciRepo?.prefix ?? home.subPath].filter(Boolean).join('/');
  return access.imageReference.startsWith(`${prefix}/`);
}

/** Why an element's content cannot be had, or `undefined` if it is all there. Trouble with the network is thrown. */
export async function whyMissing(
  session: Session,
  version: ComponentVersion,
  { element }: ArtifactElement,
  inspector = new ContentInspector(session.task),
): Promise<string | undefined> {
  if (isNone(element.access)) return undefined;
  try {
    const content = await openAccess(element.access, { session, version });
    // A plugin has had to deliver all of it.
    if (content.kind === 'artifact' || !accessTypeOf(element.access))
      await matchDigest(session.task, content, element.digest);
    await inspector.requirePresent(content);
    return undefined;
  } catch (error) {
    if (isLoss(error)) return error.message;
    throw error;
  }
}

/** The same for a step that has put the content there, and would put it there again. */
export function whyLost(...asked: Parameters<typeof whyMissing>): Promise<string | undefined> {
  return whyMissing(...asked).catch((error: unknown) => {
    if (isWithheld(error)) return undefined;
    // A plugin has no way to say that content is missing, other than to fail.
    const isUnreadable = error instanceof PipelineError && ['COMMAND_FAILED', 'UNSUPPORTED'].includes(error.code);
    if (isHidden(error) || (isUnreadable && !accessTypeOf(asked[2].element.access))) return messageOf(error);
    throw error;
  });
}

/** A line for each of the chosen elements whose content is not all there. */
export async function missingContent(
  session: Session,
  version: ComponentVersion,
  isChosen: (artifact: ArtifactElement) => boolean | Promise<boolean>,
  why = whyMissing,
): Promise<string[]> {
  const inspector = new ContentInspector(session.task);
  const lines = await mapLimited(artifactElementsOf(version.descriptor), ELEMENTS_AT_ONCE, async (artifact) => {
    const reason = (await isChosen(artifact)) ? await why(session, version, artifact, inspector) : undefined;
    return reason === undefined ? [] : [`${describeArtifact(version.descriptor, artifact)}: ${reason}`];
  });
  return lines.flat();
}
