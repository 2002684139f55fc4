// An option that names a place says so in its own definition. The order of steps, and the refusal of a place with a
// gap in it, follow from that for every kind.
import * as z from 'zod';
import { filePlace, type Place } from '../../base/files/place.js';
import type { Task } from '../../base/task.js';

/**
 * `consult` is a reading that gives way where steps read each other's places. `amend` reads and changes in place, in a
 * way that others who do the same cannot disturb.
 */
export type Use = 'read' | 'consult' | 'write' | 'amend';

/** The places that a text may stand for. It may throw at a mistake, which is reported elsewhere. */
export type Locator = (text: string, task: Task) => Promise<readonly Place[]> | readonly Place[];

/** A key or a script may stand in place of its file. */
export const locateFile: Locator = async (text, task) =>
  /^\s*\{|\n/.test(text) ? [] : [await filePlace(task.path(text))];

export interface Role {
  readonly use: Use;
  readonly locate: Locator;
  /** The part of a text's start that settles the place, whatever follows. */
  readonly decidedBy?: (start: string) => string | undefined;
  /** Whether outputs such as `ref` can point into it. */
  readonly holdsReferences?: boolean;
}

const roles = new WeakMap<z.core.$ZodType, Role>();

export function withRole<Schema extends z.ZodType>(schema: Schema, role: Role): Schema {
  // A copy, since the schema may be one that other options share.
  const marked = schema.clone(schema.def, { parent: true });
  roles.set(marked, role);
  return marked;
}

/** `describe` and `refine` make a child of a schema, and `optional` and `default` wrap it. */
function roleOf(schema: z.core.$ZodType): Role | undefined {
  const isWrapper = schema instanceof z.ZodOptional || schema instanceof z.ZodDefault;
  const source = schema._zod.parent ?? (isWrapper ? schema.unwrap() : undefined);
  return roles.get(schema) ?? (source && roleOf(source));
}

export function rolesOf({ options }: { readonly options: { readonly shape: z.ZodRawShape } }): Map<string, Role> {
  return new Map(
    Object.entries(options.shape).flatMap(([name, schema]) => {
      const role = roleOf(schema);
      return role ? [[name, role] as const] : [];
    }),
  );
}
