import { PipelineError } from '../../base/errors.js';
import type { Endpoint } from './endpoint.js';
import { rejection, rejectionIn, unlessHidden } from './refusals.js';

const FORBIDDEN =
  "It does not let this be deleted through the registry API. Turn deletion on (storage.delete.enabled for distribution), or use the provider's own console or API.";
const PROTECTED = 'A rule of the registry protects it. Lift that rule, or leave this version out.';

/** Deletes a manifest and so all its tags. One that is not there counts as deleted. */
export async function deleteManifest(
  endpoint: Endpoint,
  digest: string,
  tags: readonly string[],
  isShown: () => Promise<boolean>,
): Promise<void> {
  try {
    await send(endpoint, digest);
  } catch (error) {
    // Google's registries keep a manifest for as long as it has a tag.
    if (!/DANGLING_TAG|still referenced by tag/i.test(rejectionIn(error)?.message ?? '')) throw error;
    for (const tag of tags) await send(endpoint, tag);
    await send(endpoint, digest);
  }
  const { recentWrites } = endpoint.client;
  for (let looks = 1, since = Date.now(); ; looks++) {
    // What this run has written here must no longer be waited for.
    recentWrites.forget(endpoint.repository);
    // The repository may have gone with its last manifest.
    if (!(await unlessHidden(isShown()))) return;
    if (!(await recentWrites.waitSince(since, looks, endpoint.signal))) break;
  }
  throw new PipelineError(
    'REJECTED',
    `${endpoint.name} still shows manifest ${digest}, though it did not refuse to delete it. ${FORBIDDEN}`,
  );
}

function send(endpoint: Endpoint, reference: string): Promise<void> {
  return endpoint.attempt(`delete manifest ${reference}`, async () => {
    const url = endpoint.url(`manifests/${reference}`);
    const response = await endpoint.send(url, { method: 'DELETE', purpose: 'delete' });
    if (response.status < 300 || response.status === 404) return response.discard();
    throw await rejection(response, (answer) => {
      if (response.status === 412 || /immutable/i.test(answer)) return PROTECTED;
      return response.status === 405 || /UNSUPPORTED/.test(answer) ? FORBIDDEN : undefined;
    });
  });
}
