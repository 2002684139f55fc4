import * as z from 'zod';
import { collect } from '../../base/streams/bytes.js';
import { InputError, PipelineError } from '../../base/errors.js';
import { stableJson, tryParseJson } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import { withRetries } from '../../base/async/retry.js';
import type { Session } from '../../repository/session.js';

const claimsSchema = z.object({
  iss: z.string(),
  sub: z.string(),
  email: z.string().optional(),
  job_workflow_ref: z.string().optional(),
});

interface IdentityToken {
  readonly token: string;
  /** The same for every token of one signer. */
  readonly identity: string;
}

/** The token that was given, else the one in SIGSTORE_ID_TOKEN, else a new one for the running workflow. */
export async function identityToken(session: Session, given: string | undefined): Promise<IdentityToken> {
  const { task } = session;
  const token = (given ?? (task.hostEnv.SIGSTORE_ID_TOKEN || (await workflowToken(session)))).trim();
  task.hideSecret(token);
  const claims = claimsSchema.safeParse(tryParseJson(Buffer.from(token.split('.')[1] ?? '', 'base64url').toString()));
  if (!claims.success)
    throw new InputError('the identity token is no OIDC token. Give one whose audience is "sigstore".');
  return { token, identity: stableJson(claims.data) };
}

async function workflowToken({ task, http }: Session): Promise<string> {
  const { ACTIONS_ID_TOKEN_REQUEST_URL: address = '', ACTIONS_ID_TOKEN_REQUEST_TOKEN: bearer } = task.hostEnv;
  const url = URL.parse(address);
  if (!url || !bearer) {
    throw new InputError(
      'keyless signing needs an OIDC token. In GitHub Actions, give the job "permissions: id-token: write"; elsewhere, set SIGSTORE_ID_TOKEN.',
    );
  }
  task.hideSecret(bearer);
  url.searchParams.set('audience', 'sigstore');
  return withRetries(await http.settingsFor(url), task.signal, async () => {
    const response = await http.send({ url, headers: { authorization: `Bearer ${bearer}` }, signal: task.signal });
    const body = await collect(response.body, limits.manifestBytes, `the token from ${url.host}`);
    const answer = z.object({ value: z.string() }).safeParse(tryParseJson(body.toString()));
    if (response.status === 200 && answer.success) return answer.data.value;
    throw new PipelineError(
      'UNAUTHORIZED',
      `${url.host} answered ${response.status} without an OIDC token. Give the job "permissions: id-token: write".`,
    );
  });
}
