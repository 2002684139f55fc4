import * as z from 'zod';
import { InputError, PipelineError } from '../base/errors.js';
import { tryParseJson } from '../base/json.js';
import { quoteProgram, runProgram } from '../base/programs/run.js';
import type { Environment } from '../base/task.js';
import type { Credential } from './credentials.js';

const HELPER_TIMEOUT_MS = 120_000;
const helperAnswerSchema = z.object({ Username: z.string().default(''), Secret: z.string() });

/** Runs `docker-credential-<helper> get`. */
export async function askHelper(
  helper: string,
  server: string,
  configName: string,
  env: Environment,
): Promise<Credential | undefined> {
  const program = `docker-credential-${helper}`;
  if (/[/\\]/.test(helper))
    throw new InputError(
      `${configName} names a path as a credential helper. Give the end of its name, such as "pass".`,
    );
  const timeout = AbortSignal.timeout(HELPER_TIMEOUT_MS);
  const { exitCode, stdout, stderr } = await runProgram(program, ['get'], {
    env,
    input: server,
    signal: timeout,
    ifMissing: `${configName} names the credential helper ${program} for ${server}, but it is not on the PATH. Install it, or remove it from that file.`,
  }).catch((error: unknown) => {
    if (!timeout.aborted) throw error;
    throw new PipelineError(
      'TIMEOUT',
      `the credential helper ${program} did not answer for ${server}. Unlock its store, or log in again.`,
    );
  });
  if (exitCode !== 0 && /credentials not found/i.test(stdout.toString() + stderr)) return undefined;
  const answer = exitCode === 0 ? helperAnswerSchema.safeParse(tryParseJson(stdout.toString())).data : undefined;
  if (!answer) {
    // By their protocol, helpers give the reason on standard output. A login there, even half of one, stays unseen.
    const mayHoldSecret = exitCode === 0 || /^\s*\{|"(?:secret|password)"/im.test(stdout.toString());
    const words =
      quoteProgram(`${stderr}\n${mayHoldSecret ? '' : stdout.toString()}`) ||
      (exitCode === 0 ? 'its answer is not a login' : `exit code ${exitCode}`);
    throw new PipelineError(
      'COMMAND_FAILED',
      `the credential helper ${program} failed for ${server} (${words}). Mend that, or remove the helper from ${configName}.`,
    );
  }
  if (answer.Secret === '') return undefined;
  const isToken = answer.Username === '<token>';
  return {
    origin: program,
    properties: isToken ? { identityToken: answer.Secret } : { username: answer.Username, password: answer.Secret },
  };
}
