import path from 'node:path';
import type * as z from 'zod';
import { PipelineError } from '../base/errors.js';
import type { JsonObject } from '../base/json.js';
import { check } from '../base/schema.js';
import { unlocated } from '../base/yaml/reader.js';
import type { AccessSpec, DigestSpec } from '../descriptor/model.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';
import type { Session } from '../repository/session.js';
import type { Content } from './content/content.js';
import { inSchemaSpelling } from './fields.js';

export interface AccessContext {
  readonly session: Session;
  /** The stored version that holds the element. Absent while packing. */
  readonly version?: ComponentVersion;
  /** Set only for an access from the user's own constructor: no other may reach this machine's files and programs. */
  readonly constructorDir?: string;
  /** The digest that this constructor gives the resource. */
  readonly declaredDigest?: DigestSpec;
}

export interface LookupContext extends AccessContext {
  /** The access as it is written. */
  readonly access: AccessSpec;
  resolver(): Resolver;
  /** Opens the access of a resource that this one leads to. */
  follow(access: AccessSpec, version: ComponentVersion): Promise<Content>;
}

/** Content that has been found, but maybe not downloaded. */
export interface Found {
  /** Changes whenever the content does. With it, a cached step downloads nothing. */
  readonly stamp?: string;
  /** An image in a repository, whose stamp does not change with what is attached to it. */
  readonly isImage?: boolean;
  /** Fields that hold the access to this content where a tag or a branch could move. They are stored with it. */
  readonly pins?: JsonObject;
  fetch(): Promise<Content>;
}

interface Traits {
  /** Every spelling of the type, without a version suffix. */
  readonly names: readonly string[];
  /** The content lives with its component version, and always travels with it. */
  readonly isLocal?: boolean;
  /** The content lies in an OCI store, so opening it downloads no blob. */
  readonly isInStore?: boolean;
}

export interface AccessType extends Traits {
  readonly schema: z.ZodObject;
  /** Whether reading it takes a file or a program of this machine. */
  needsThisMachine(access: AccessSpec): boolean;
  find(context: LookupContext): Promise<Found>;
}

type Definition<Spec> = Traits & {
  readonly schema: z.ZodObject & z.ZodType<Spec>;
  needsThisMachine?(spec: Spec): boolean;
} & (
    | { open(spec: Spec, context: LookupContext): Promise<Content> }
    | { find(spec: Spec, context: LookupContext): Promise<Found> }
  );

export function defineAccess<Schema extends z.ZodObject>(
  definition: Definition<z.output<Schema>> & { readonly schema: Schema },
): AccessType {
  const { names, isLocal, isInStore, schema } = definition;
  const read = (access: AccessSpec): z.output<Schema> => {
    const checked = check<z.output<Schema>>(schema, inSchemaSpelling(schema, unlocated(access)));
    if (!checked.problems) return checked.value;
    const reasons = checked.problems.map(({ message }) => message).join(' ');
    throw new PipelineError('INVALID_INPUT', `in its ${access.type} access, ${reasons}`);
  };
  return {
    names,
    isLocal,
    isInStore,
    schema,
    needsThisMachine: (access) => definition.needsThisMachine?.(read(access)) ?? false,
    async find(context) {
      const spec = read(context.access);
      if (definition.needsThisMachine?.(spec)) requireOwnConstructor(context);
      if ('find' in definition) return definition.find(spec, context);
      const content = await definition.open(spec, context);
      return { fetch: async () => content };
    },
  };
}

/** Gives the constructor's folder. */
export function requireOwnConstructor({ constructorDir, access }: LookupContext): string {
  if (constructorDir !== undefined) return constructorDir;
  throw new PipelineError(
    'UNSUPPORTED',
    `its ${access.type} access needs a file or a program of this machine, which a stored descriptor may not ask for. ` +
      'Ask its author to embed the content, or to serve it over HTTPS.',
  );
}

/** The file behind a path or a `file:` URI. As in the OCM CLIs, `file://docs/a.txt` is a relative path. */
export function localPathOf(address: string, context: LookupContext): string {
  const folder = requireOwnConstructor(context);
  const uriPath = /^file:(?:\/\/(?:localhost(?=\/))?)?(.*)$/is.exec(address)?.[1];
  if (uriPath === undefined) return path.resolve(folder, address);
  const decoded = uriPath.replace(/(?:%[\da-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
  );
  return path.resolve(folder, decoded.replace(/^\/(?=[a-z]:)/i, ''));
}

export function requireVersion({ version }: AccessContext): ComponentVersion {
  if (version) return version;
  throw new PipelineError(
    'INVALID_INPUT',
    'this access type points into a stored component version. To embed content, use "input".',
  );
}
