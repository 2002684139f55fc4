import path from 'node:path';
import * as z from 'zod';
import { InputError, type Location } from '../../base/errors.js';
import { statOf } from '../../base/files/files.js';
import { check, closedObject, text, type PathProblem } from '../../base/schema.js';
import { filePlace } from '../../base/files/place.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Located } from '../../base/yaml/reader.js';
import type { Content } from '../../access/content/content.js';
import { inSchemaSpelling } from '../../access/fields.js';
import { asPathSegment, parseImageName } from '../../oci/image-reference.js';
import type { DigestSpec, VersionId } from '../../descriptor/model.js';
import type { OcmCli } from '../../descriptor/clis.js';
import type { Session } from '../../repository/session.js';
import type { TemplateContext } from '../../template/templater.js';

export interface InputContext {
  readonly session: Session;
  readonly component: VersionId;
  readonly elementName: string;
  /** The digest that the constructor gives the resource. */
  readonly declaredDigest?: DigestSpec;
  /** The folder of the file that holds the input. */
  readonly baseDir: string;
  /** What the constructor was rendered with. */
  readonly template: TemplateContext;
  /** Absolute paths that a folder input must leave out: the state folder and the target. */
  readonly skip: readonly string[];
  readonly for?: OcmCli;
  /** Where a field of the input was written. */
  locate(field: string): Location | undefined;
}

/** An input that has been looked at, which is all that a cached step needs. */
export interface PreparedInput {
  /** It has warned already of what `download` would not unpack. */
  readonly isInspected?: boolean;
  /** The resource's version, if the constructor gives it none. */
  readonly version?: string;
  /** Set for an image or chart in a repository, where evidence may be attached to it at any time. */
  readonly image?: Content;
  produce(): Promise<Content>;
}

/** `prepare` must report everything that it reads to `session.task.observe`. */
export type InputPreparer = (context: InputContext) => Promise<PreparedInput>;

export interface InputType {
  /** Every spelling of the type, without a version suffix. */
  readonly names: readonly string[];
  readonly schema: z.ZodType;
  read(input: Located): { readonly prepare: InputPreparer } | { readonly problems: PathProblem[] };
}

export function inputSchema<Shape extends z.ZodRawShape>(shape: Shape) {
  return closedObject({ type: z.string(), ...shape });
}

export function defineInput<Schema extends z.ZodObject>(definition: {
  readonly names: readonly string[];
  readonly schema: Schema & z.ZodType<z.output<Schema>>;
  prepare(spec: z.output<Schema>, context: InputContext): Promise<PreparedInput>;
}): InputType {
  return {
    names: definition.names,
    schema: definition.schema,
    read(input) {
      const checked = check<z.output<Schema>>(definition.schema, inSchemaSpelling(definition.schema, input));
      return checked.problems ? checked : { prepare: (context) => definition.prepare(checked.value, context) };
    },
  };
}

/** The absolute form of an input's `path`, which must exist. */
export async function existingPath(
  context: InputContext,
  written: string,
  kind?: 'file' | 'folder',
  field = 'path',
): Promise<string> {
  if (written.includes('\0')) {
    const message = 'a path cannot hold "\\0". Write "/" between its folders.';
    throw new InputError({ message, location: context.locate(field) });
  }
  const location = path.resolve(context.baseDir, written);
  context.session.task.willRead(await filePlace(location));
  const stats = await statOf(location);
  const fail = (message: string): never => {
    throw new InputError(
      { message: `${displayPath(location)} ${message}`, location: context.locate(field) },
      { code: stats ? 'INVALID_INPUT' : 'NOT_FOUND' },
    );
  };
  if (!stats) fail("does not exist. Paths start at the constructor's folder.");
  if (kind === 'file' && !stats?.isFile()) fail('is not a file. For a folder, use the input type "dir".');
  if (kind === 'folder' && !stats?.isDirectory()) fail('is not a folder. For a file, use the input type "file".');
  return location;
}

export const repositoryField = text(
  z
    .string()
    .refine(
      (name) => name === '' || parseImageName(name.replace(/^\//, '').replace(/:\d+\//, '/')),
      'must be a path in lower case, such as "images/shop".',
    ),
)
  .optional()
  .describe("The name that it gets in a registry, below the component's; with a leading slash, instead of it.");

/** `<component>/<name>:<tag>`. A `repository` replaces the name, or with a leading slash the whole path. */
export function hintFor(context: InputContext, name: string, repository: string | undefined, tag: string): string {
  const location = repository?.startsWith('/')
    ? repository.slice(1)
    : `${context.component.name}/${repository || name.split('/').map(asPathSegment).join('/')}`;
  return /:[^/]*$/.test(location) ? location : `${location}:${tag.replaceAll('+', '_')}`;
}
