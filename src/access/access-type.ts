import type * as z from 'zod';
import { PipelineError } from '../base/errors.js';
import { check } from '../base/schema.js';
import { unlocated } from '../base/yaml.js';
import type { AccessSpec } from '../descriptor/model.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import type { Content } from './content.js';

export interface AccessContext {
  readonly session: Session;
  /** The stored version that holds the element. Absent while packing, when the access comes from the user's own file. */
  readonly version?: ComponentVersion;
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
  readonly schema: z.ZodType;
  open(access: AccessSpec, context: AccessContext): Promise<Content>;
}

export function defineAccess<Spec>(
  definition: Traits & { readonly schema: z.ZodType<Spec>; open(spec: Spec, context: AccessContext): Promise<Content> },
): AccessType {
  return {
    ...definition,
    async open(access, context) {
      const checked = check(definition.schema, unlocated(access));
      if (!checked.problems) return definition.open(checked.value, context);
      throw new PipelineError(
        'INVALID_INPUT',
        `in its ${access.type} access, ${checked.problems.map(({ message }) => message).join(' ')}`,
      );
    },
  };
}

export function requireVersion({ version }: AccessContext): ComponentVersion {
  if (version) return version;
  throw new PipelineError(
    'INVALID_INPUT',
    'this access type points into a stored component version. To embed content, use "input".',
  );
}
