import { isObject, type Json, type JsonPath } from '../../base/json.js';
import { valueAt } from '../configure/values.js';
import { tryParseYaml } from '../render/lenient-yaml.js';
import type { Field, RenderedObject, Rendering } from '../render/rendering.js';

/** A text as the object has it. The image may lie deeper, in a document within that text. */
interface Place {
  readonly object: Json;
  readonly path: JsonPath;
  readonly text: string;
  readonly isEmbedded: boolean;
}

/** One rendering's objects as the cluster gets them: nothing decoded, and lists taken apart. */
export class Objects {
  readonly #parsed = new Map<RenderedObject, Json>();

  constructor(rendering: Rendering) {
    for (const { object } of rendering.values())
      if (!this.#parsed.has(object)) this.#parsed.set(object, tryParseYaml(object.text, 'failsafe') ?? null);
  }

  get all(): Json[] {
    return [...this.#parsed.values()]
      .flatMap((value) => (isList(value) ? valueAt(value, ['items']) : value) ?? [])
      .filter(isObject);
  }

  placeOf(field: Field): Place | undefined {
    const whole = this.#parsed.get(field.object) ?? null;
    const start = isList(whole) ? 2 : 0;
    const [object = null, path] = [valueAt(whole, field.path.slice(0, start)), field.path.slice(start)];
    const length = path.findIndex((_key, index) => typeof valueAt(object, path.slice(0, index + 1)) === 'string') + 1;
    const text = valueAt(object, path.slice(0, length));
    return typeof text === 'string'
      ? { object, path: path.slice(0, length), text, isEmbedded: length < path.length }
      : undefined;
  }
}

function isList(value: Json): boolean {
  return textAt(value, 'kind').endsWith('List') && Array.isArray(valueAt(value, ['items']));
}

export function textAt(value: Json, ...path: string[]): string {
  const text = valueAt(value, path);
  return typeof text === 'string' ? text : '';
}
