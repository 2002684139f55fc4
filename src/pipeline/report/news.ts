// What a step finds new is new only once, and a later step may fail before it has acted on it. The news therefore stays
// in the journal until all the steps after it have succeeded.
import { Gate, once } from '../../base/async/concurrency.js';
import type { Followers, News } from '../../base/task.js';
import type { Run } from '../running/shared-by-steps.js';

export function newsOf(run: Run, jobKey: string, step: string, followers: Followers): News {
  const key = `news ${jobKey}`;
  const turn = new Gate(1);
  const forgetInTheEnd = (): void => followers.onSuccess(() => run.state.forget(key));
  const load = once(async () => {
    const items = run.paths.restore((await run.state.read(key))?.outputs.items);
    if (items !== undefined) forgetInTheEnd();
    return new Set([items].flat().filter((item) => typeof item === 'string'));
  });
  return {
    pending: load,
    add: (fresh) =>
      turn.run(async () => {
        const known = await load();
        if (fresh.every((item) => known.has(item))) return;
        for (const item of fresh) known.add(item);
        const items = run.paths.remove([...known].filter((item) => !run.secrets.appearIn(item)));
        await run.state.write(key, { step: run.secrets.redact(step), fingerprint: '', inputs: {}, outputs: { items } });
        forgetInTheEnd();
      }),
  };
}
