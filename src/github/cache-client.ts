// @actions/cache runs in a process of its own. There it has a workspace of its own, so an entry does not depend on this
// runner's folders; it can be ended if the service hangs; and the errors that it prints can become one warning.
import { PipelineError } from '../base/errors.js';
import { runProgram } from '../base/programs/run.js';
import { formatDuration } from '../base/text/units.js';

/** Relative to the staging folder. The toolkit makes this name part of an entry's version. */
export const STAGED_FOLDER = 'state';

const RESULT_PREFIX = 'result: ';
/** The toolkit reports trouble only by printing it. */
const TROUBLE = /^(?:::(?:error|warning)::|(?=Failed to save: ))(.*)$/m;

export interface CacheRequest {
  readonly operation: 'restore' | 'save';
  /** One to save under, or prefixes to restore from, the best first. */
  readonly keys: readonly [string, ...string[]];
}

interface CacheCall extends CacheRequest {
  /** The script that calls `serveCacheRequest`. */
  readonly script: string;
  readonly staging: string;
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
}

/** Resolves to the key that was restored or saved, if any. */
export async function callCache(call: CacheCall): Promise<string | undefined> {
  const { script, staging, operation, keys, timeoutMs } = call;
  const timeout = AbortSignal.timeout(timeoutMs);
  const { stdout, stderr, exitCode } = await runProgram(process.execPath, [script, operation, ...keys], {
    cwd: staging,
    env: { ...process.env, GITHUB_WORKSPACE: staging },
    signal: AbortSignal.any([timeout, ...(call.signal ? [call.signal] : [])]),
    ifMissing: 'Node cannot be started.',
  }).catch((error: unknown) => {
    throw timeout.aborted ? new PipelineError('TIMEOUT', `no answer within ${formatDuration(timeoutMs)}`) : error;
  });
  const printed = stdout.toString();
  const key = new RegExp(`^${RESULT_PREFIX}(.+)$`, 'm').exec(printed)?.[1];
  const trouble = exitCode === 0 ? TROUBLE.exec(printed)?.[1] : stderr.trim();
  // A signed address in a message is a credential.
  if (key === undefined && trouble !== undefined) throw new PipelineError('NETWORK', trouble.replace(/\?\S+/g, ''));
  return key;
}

export async function serveCacheRequest([operation, key = '', ...further]: readonly string[]): Promise<void> {
  const { restoreCache, saveCache } = await import('@actions/cache');
  const result =
    operation === 'restore'
      ? await restoreCache([STAGED_FOLDER], key, [key, ...further])
      : (await saveCache([STAGED_FOLDER], key)) !== -1 && key;
  // The toolkit can leave connections open, which would hold the process.
  process.stdout.write(result ? `\n${RESULT_PREFIX}${result}\n` : '', () => process.exit(0));
}
