interface Node {
  readonly id: string;
  readonly needs: readonly string[];
}

/** Each step after all that it needs, and the path of each cycle. Uses no recursion, since chains can be long. */
export function sortSteps<T extends Node>(steps: readonly T[]): { order: T[]; cycles: string[][] } {
  const byId = new Map(steps.map((step) => [step.id, step]));
  const states = new Map<T, 'open' | 'closed'>();
  const order: T[] = [];
  const cycles: string[][] = [];
  for (const start of steps) {
    const trail = states.has(start) ? [] : [{ step: start, next: 0 }];
    for (let top = trail.at(-1); top; top = trail.at(-1)) {
      states.set(top.step, 'open');
      const id = top.step.needs[top.next++];
      const needed = id === undefined ? undefined : byId.get(id);
      if (id === undefined) {
        states.set(top.step, 'closed');
        order.push(top.step);
        trail.pop();
      } else if (needed && states.get(needed) === 'open') {
        cycles.push([...trail.slice(trail.findIndex(({ step }) => step === needed)).map(({ step }) => step.id), id]);
      } else if (needed && !states.has(needed)) {
        trail.push({ step: needed, next: 0 });
      }
    }
  }
  return { order, cycles };
}

/** These steps and everything that they need. */
export function withNeeds(steps: readonly Node[], ids: Iterable<string>): Set<string> {
  const byId = new Map(steps.map((step) => [step.id, step]));
  const found = new Set(ids);
  for (const id of found) for (const needed of byId.get(id)?.needs ?? []) found.add(needed);
  return found;
}
