/**
 * A computation whose nesting lives on the heap. References chain and lambdas recurse far deeper than JavaScript's
 * stack allows, so the evaluator is written as generators, and `bounce` hands each such step to `finish`.
 */
export type Eval<T> = Generator<Eval<unknown>, T, unknown>;

export function* bounce<T>(computation: Eval<T>): Eval<T> {
  return (yield computation) as T;
}

export function finish<T>(computation: Eval<T>): T {
  const stack: Eval<unknown>[] = [computation];
  let result: unknown;
  let isError = false;
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    try {
      const next: IteratorResult<Eval<unknown>, unknown> = isError ? top.throw(result) : top.next(result);
      isError = false;
      result = next.done ? next.value : undefined;
      if (next.done) stack.pop();
      else stack.push(next.value);
    } catch (error) {
      stack.pop();
      isError = true;
      result = error;
    }
  }
  if (isError) throw result;
  return result as T;
}
