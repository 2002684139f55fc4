import { all } from '../../base/async/concurrency.js';
import type { Task } from '../../base/task.js';
import { parseRepository } from '../../repository/addresses/reference.js';
import type { ComponentRepository } from '../../repository/repository.js';
import type { Session } from '../../repository/session.js';
import { formatSpec } from '../../repository/addresses/spec.js';

interface Targets {
  /** Those that this run writes to. */
  readonly targets: readonly ComponentRepository[];
  /** Of all of them, for the fingerprint. */
  readonly names: string;
  readonly shard: Task['shard'];
}

/** Opens each place in `to` once. */
export async function openTargets(session: Session, to: readonly string[]): Promise<Targets> {
  const specs = new Map(
    to.map((text) => parseRepository(text, session.notation)).map((spec) => [formatSpec(spec), spec]),
  );
  // Only a registry lets several machines fill it at once. Archives beside one wait for the last run.
  const registries = [...specs.values()].filter(({ type }) => type === 'registry');
  const shard = registries.length > 0 ? session.task.shard : undefined;
  const targets = await all(
    (shard ? registries : [...specs.values()]).map((spec) => session.repository(spec, 'target')),
  );
  return { targets, names: [...specs.keys()].join('\n'), shard };
}
