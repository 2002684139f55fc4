import { TransientError } from '../../base/errors.js';
import type { HttpResponse } from '../../base/http/client.js';
import type { Task } from '../../base/task.js';

/** Nexus locks a user out at the third wrong password. The first may have been a matter of one path's rights. */
const MOST_REFUSALS = 2;

/** Sends a request with this `Authorization` header, unless the host has refused that too often in this run. */
export async function presenting(
  task: Pick<Task, 'lease'>,
  { origin }: URL,
  authorization: string | undefined,
  send: () => Promise<HttpResponse>,
): Promise<HttpResponse> {
  if (!authorization?.startsWith('Basic ')) return send();
  const trials = await task.lease({ key: 'login trials', open: () => new Map<string, LoginTrial>(), graceMs: 10_000 });
  const key = `${origin} ${authorization}`;
  const trial = trials.get(key) ?? new LoginTrial();
  trials.set(key, trial);
  return trial.present(send);
}

/** One login at one host. Until it is accepted, it goes with one request at a time, and not for ever. */
class LoginTrial {
  readonly #refusals: HttpResponse[] = [];
  #isAccepted = false;
  #trial: Promise<HttpResponse> | undefined;

  /** Gives the last refusal again, without sending, once the login has proved wrong. */
  async present(send: () => Promise<HttpResponse>): Promise<HttpResponse> {
    while (this.#trial) {
      // A host that is down is down for all who wait, or each would sit out a timeout of its own in turn.
      await this.#trial.catch((error: unknown) => {
        if (error instanceof TransientError) throw error;
      });
    }
    if (this.#isAccepted) return send();
    return (
      this.#refusals[MOST_REFUSALS - 1] ?? (this.#trial = this.#try(send).finally(() => (this.#trial = undefined)))
    );
  }

  async #try(send: () => Promise<HttpResponse>): Promise<HttpResponse> {
    const response = await send();
    this.#isAccepted = response.status !== 401;
    if (!this.#isAccepted) this.#refusals.push(response);
    return response;
  }
}
