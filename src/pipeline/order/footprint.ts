// What a step reads and writes, as far as that can be told before it starts.
import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import { isObject, type JsonObject, type JsonPath } from '../../base/json.js';
import type { Place } from '../../base/files/place.js';
import type { Task } from '../../base/task.js';
import { partOf } from '../../base/yaml/reader.js';
import type { ExpressionReference, Scope } from '../expressions/expression.js';
import { expandMatrix } from '../file/matrix.js';
import type { Kind, Step } from '../file/model.js';
import type { Touch } from './precedence.js';
import { rolesOf, type Role } from '../kind/roles.js';

export interface Footprint {
  readonly touches: readonly (Touch & { readonly option?: string })[];
  /** The steps whose outputs will tell more. */
  readonly awaited: readonly string[];
  /** Whether something that it writes is among what is not known yet. */
  readonly mayWriteMore: boolean;
}

export const NO_FOOTPRINT: Footprint = { touches: [], awaited: [], mayWriteMore: false };

/** What is known of a run at some moment. */
export interface Knowledge {
  readonly task: Task;
  scope(matrix?: JsonObject): Scope;
  isKnown(reference: ExpressionReference): boolean;
  /** Of a step that this one needs. */
  earlier(id: string): { readonly step: Step; readonly footprint: Footprint } | undefined;
}

/** The outputs that point into a step's `to` or, where that is a mere file, its `from`. */
const HANDED_ON = new Set(['ref', 'refs', 'new-refs', 'repository']);

/** Of all instances together, or of the one with this matrix. */
export async function footprintOf(step: Step, knowledge: Knowledge, matrix?: JsonObject): Promise<Footprint> {
  const parts: Footprint[] = [];
  try {
    for (const values of matrix ? [matrix] : matricesOf(step, knowledge)) {
      const survey = new Survey(step, knowledge, values);
      if (!survey.isRuledOut)
        parts.push(...(await ('kind' in step.action ? survey.options(step.action.kind) : survey.declaredFiles())));
    }
  } catch (error) {
    // The step will report this mistake when its turn comes.
    if (!(error instanceof InputError)) throw error;
  }
  const distinct = new Map(
    parts
      .flatMap(({ touches }) => touches)
      .map((touch) => [JSON.stringify([touch.use, touch.option, touch.origin, touch.place]), touch]),
  );
  return {
    touches: [...distinct.values()],
    awaited: [...new Set(parts.flatMap(({ awaited }) => awaited))],
    mayWriteMore: parts.some(({ mayWriteMore }) => mayWriteMore),
  };
}

/** `undefined` stands for instances that are not known yet. */
function matricesOf({ id, matrix }: Step, knowledge: Knowledge): (JsonObject | undefined)[] {
  if (!matrix) return [{}];
  const { located, unknown } = matrix.evaluateKnown(knowledge.scope(), (reference) => knowledge.isKnown(reference));
  return unknown.length > 0 ? [undefined] : expandMatrix(id, located).map((instance) => instance.matrix);
}

/** Of one instance. */
class Survey {
  readonly #step: Step;
  readonly #knowledge: Knowledge;
  readonly #scope: Scope;
  readonly #isKnown: (reference: ExpressionReference) => boolean;

  constructor(step: Step, knowledge: Knowledge, matrix: JsonObject | undefined) {
    this.#step = step;
    this.#knowledge = knowledge;
    this.#scope = knowledge.scope(matrix);
    this.#isKnown = (reference) => (reference.context === 'matrix' ? !!matrix : knowledge.isKnown(reference));
  }

  get isRuledOut(): boolean {
    const { condition } = this.#step;
    return (
      !!condition &&
      !condition.asksStatus &&
      condition.references.every(this.#isKnown) &&
      !condition.isTrue(this.#scope)
    );
  }

  async options(kind: Kind): Promise<Footprint[]> {
    const { options } = this.#step;
    const { located, unknown } = options.evaluateKnown(this.#scope, this.#isKnown);
    const parts: Footprint[] = [];
    for (const [option, role] of rolesOf(kind)) {
      if (unknown.some(({ length }) => length === 0)) parts.push(this.#unknown(role, options.references));
      const written = options.textsAt([option]);
      for (const path of written) {
        const isOpen = unknown.some((other) => other.join() === path.join());
        const start = isOpen ? role.decidedBy?.(options.knownStart(path, this.#scope, this.#isKnown)) : undefined;
        const references = options.expressionsAt(path).flatMap((expression) => expression.references);
        parts.push(
          this.#handedOn(option, role, path) ??
            (isOpen && start === undefined
              ? this.#unknown(role, references)
              : await this.#located(option, role, start ?? partOf(located, path).value)),
        );
      }
      if (written.length > 0) continue;
      // The option's default, or its part of a `with` that is one expression.
      const given = isObject(located.value) ? located.value[option] : undefined;
      parts.push(await this.#located(option, role, given ?? defaultOf(kind, option)));
    }
    return parts;
  }

  async declaredFiles(): Promise<Footprint[]> {
    const { settings } = this.#step;
    if (settings.textsAt(['cache']).length === 0) return [];
    const { located, unknown } = settings.evaluateKnown(this.#scope, this.#isKnown);
    const { globPlaces } = await import('./glob-places.js');
    const parts: Footprint[] = [];
    for (const side of ['inputs', 'outputs']) {
      const use = side === 'inputs' ? 'read' : 'write';
      const patterns = [partOf(located, ['cache', side]).value].flat().filter((item) => typeof item === 'string');
      const touches = (await globPlaces(patterns, this.#knowledge.task.baseDir)).map((place): Touch => ({
        use,
        place,
      }));
      const open = unknown.filter(([key, name = side]) => key === 'cache' && name === side);
      const references = open.flatMap((path) => settings.expressionsAt(path)).flatMap((item) => item.references);
      parts.push({ ...NO_FOOTPRINT, touches }, open.length > 0 ? this.#unknown({ use }, references) : NO_FOOTPRINT);
    }
    return parts;
  }

  async #located(option: string, { use, locate }: Role, value: unknown): Promise<Footprint> {
    const places: Place[] = [];
    for (const text of [value].flat(3)) {
      try {
        if (typeof text === 'string' && text !== '') places.push(...(await locate(text, this.#knowledge.task)));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    }
    return { ...NO_FOOTPRINT, touches: places.map((place) => ({ use, place, option })) };
  }

  #unknown({ use }: Pick<Role, 'use'>, references: readonly ExpressionReference[]): Footprint {
    const usesMatrix = references.some((reference) => reference.context === 'matrix' && !this.#isKnown(reference));
    const awaited = [...references, ...(usesMatrix ? (this.#step.matrix?.references ?? []) : [])]
      .filter((reference) => reference.context === 'steps' && !this.#isKnown(reference))
      .flatMap(({ path }) => path.slice(0, 1));
    return { touches: [], awaited, mayWriteMore: use === 'write' || use === 'amend' };
  }

  /** A reference is known by its step's options long before that step has run. */
  #handedOn(option: string, { use }: Role, path: JsonPath): Footprint | undefined {
    const [id = '', field, output = ''] = this.#step.options.soleReferenceAt(path, 'steps')?.path ?? [];
    const earlier = field === 'outputs' ? this.#knowledge.earlier(id) : undefined;
    if (!earlier || !('kind' in earlier.step.action)) return undefined;
    const { kind } = earlier.step.action;
    const roles = rolesOf(kind);
    const source = roles.get('to')?.holdsReferences ? 'to' : 'from';
    const { touches, awaited } = earlier.footprint;
    if (!HANDED_ON.has(output) || !roles.has(source) || awaited.length > 0) return undefined;
    const found = touches.filter((touch) => touch.option === source);
    // Without "to", a step has a place of its own.
    const own: Touch = { use: 'write', place: { label: `the result of ${id}`, names: ['step', id] } };
    return {
      ...NO_FOOTPRINT,
      touches: (found.length > 0 ? found : [own]).map((touch) => ({
        use,
        option,
        place: touch.place,
        origin: output === 'repository' ? undefined : touch.use === 'write' ? id : (touch.origin ?? id),
      })),
    };
  }
}

function defaultOf({ options }: Kind, option: string): unknown {
  const schema = options.shape[option];
  return schema && z.safeParse(schema, undefined).data;
}
