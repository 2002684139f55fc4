import { TrustedRoot } from '@sigstore/protobuf-specs';
import { InputError, PipelineError, messageOf } from '../../base/errors.js';
import { tryParseJson } from '../../base/json.js';
import { readSourceText } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';

const CURE =
  'Save one with "gh attestation trusted-root" or "cosign trusted-root create", and give it as "trusted-root".';

/** From a path or JSON text: one root, or one a line as GitHub's CLI prints them. */
export async function readTrustedRoots(task: Task, written: string): Promise<TrustedRoot[]> {
  const text = written.trimStart().startsWith('{') ? written : (await readSourceText(task.path(written))).text;
  try {
    const documents = tryParseJson(text) === undefined ? text.trim().split(/\n+/) : [text];
    const roots = documents.map((document) => TrustedRoot.fromJSON(JSON.parse(document)));
    if (roots.some(({ certificateAuthorities }) => certificateAuthorities.length > 0)) return roots;
  } catch {
    // Worded below.
  }
  throw new InputError(`"trusted-root" is not Sigstore's trusted_root.json. ${CURE}`);
}

/** The public instance's, or that of the mirror which cosign's variables name. */
export async function fetchTrustedRoot(task: Task): Promise<TrustedRoot> {
  const { DEFAULT_MIRROR_URL, getTrustedRoot } = await import('./tuf.js');
  const mirrorURL = task.hostEnv.TUF_MIRROR || DEFAULT_MIRROR_URL;
  try {
    // Nothing is kept: whoever could write to a cache could swap the root of trust in it.
    return await getTrustedRoot({
      mirrorURL,
      rootPath: task.hostEnv.TUF_ROOT_JSON,
      cachePath: await task.temporaryPath(),
    });
  } catch (cause) {
    throw new PipelineError(
      'NETWORK',
      `Sigstore's trusted root cannot be had from ${mirrorURL} (${messageOf(cause)}). ${CURE}`,
      { cause },
    );
  }
}
