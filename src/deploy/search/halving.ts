import type { JsonPath } from '../../base/json.js';
import { RenderError } from '../render/renderer.js';

/**
 * Renders with all of them, or else with as many as the renderer takes. The few that it refuses are found by halving,
 * or sooner where its message names the keys that `pathOf` gives.
 */
export async function asManyAsRender<Item, Result>(
  items: readonly Item[],
  render: (some: readonly Item[]) => Promise<Result>,
  pathOf: (item: Item) => JsonPath = () => [],
): Promise<Result | undefined> {
  const taken: Item[] = [];
  let result: Result | undefined;
  const refusalOf = async (some: readonly Item[]): Promise<string | undefined> => {
    try {
      result = await render([...taken, ...some]);
      taken.push(...some);
      return undefined;
    } catch (error) {
      if (error instanceof RenderError) return error.message;
      throw error;
    }
  };
  const narrow = async (some: readonly Item[], refusal: string | undefined): Promise<void> => {
    if (refusal === undefined || some.length < 2) return;
    const words = new Set(refusal.split(/[^\w-]+/));
    const scores = some.map((item) => pathOf(item).filter((key) => words.has(String(key))).length);
    const [least, most] = [Math.min(...scores), Math.max(...scores)];
    const isSuspect = (_item: Item, at: number): boolean =>
      least < most ? scores[at] === most : at >= some.length / 2;
    const [others, suspects] = [some.filter((item, at) => !isSuspect(item, at)), some.filter(isSuspect)];
    const further = await refusalOf(others);
    await narrow(others, further);
    await narrow(suspects, further === undefined ? refusal : await refusalOf(suspects));
  };
  if (items.length > 0) await narrow(items, await refusalOf(items));
  return result;
}
