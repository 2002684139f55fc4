// What the parts of `localize` share.
import { PipelineError } from '../../base/errors.js';
import { Glob } from '../../base/files/glob.js';
import { stableJson } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import type { ComponentVersion } from '../../repository/repository.js';
import type { ComponentTree } from '../component-tree.js';
import type { FileSet } from '../files/file-set.js';
import { describeDeployable, type Deployable } from '../render/deployables.js';
import { RenderError, Renderer, cureFor, type ClusterOptions } from '../render/renderer.js';
import type { Field } from '../render/rendering.js';
import { hasValues, readValueSets, type ValueSetOptions } from '../render/value-sets.js';
import { ImageOrigins } from './origins.js';
import { TargetTags } from './target-tags.js';

export interface LocalizeOptions extends ValueSetOptions, ClusterOptions {
  readonly path?: string;
  readonly to?: string;
  readonly strict: boolean;
  readonly render: 'auto' | 'always' | 'never';
  readonly 'may-change'?: readonly string[];
  readonly 'values-to'?: string;
}

export interface Context {
  readonly task: Task;
  readonly options: LocalizeOptions;
  readonly renderer: Renderer;
  readonly origins: ImageOrigins;
  readonly tags: TargetTags;
}

/** Makes all that the result depends on part of the step's fingerprint. */
export async function openContext(
  { resolver }: ComponentTree,
  versions: ComponentVersion[],
  options: LocalizeOptions,
): Promise<Context> {
  const { session } = resolver;
  const { task } = session;
  const renderer = await Renderer.open(task, options, options.path && task.path(options.path));
  task.observe('the renderers', renderer.abilities.join());
  if (hasValues(options)) task.observe('the values', stableJson(await readValueSets(task, options)));
  const origins = await ImageOrigins.of({ resolver, versions: async () => versions });
  return { task, options, renderer, origins, tags: new TargetTags(session, versions) };
}

export function mayChange({ options }: Context, { object }: Field): boolean {
  return (options['may-change'] ?? []).some((pattern) =>
    new Glob(pattern, { crossesSlash: true }).matches(object.title),
  );
}

/**
 * Runs the first rendering. If that cannot be had, the files are localized by their text, and the user is told so.
 * Whoever has given values expects more: to them a chart that does not render is an error.
 */
export async function ifRenderable<T>(
  context: Context,
  files: FileSet,
  deployable: Deployable,
  render: () => Promise<T>,
): Promise<T | undefined> {
  const { task, options, renderer } = context;
  if (options.render === 'never') return undefined;
  const [what, missing] = [describeDeployable(files, deployable), renderer.lacks(deployable)];
  const result = missing
    ? undefined
    : await render().catch((error: unknown) => {
        if (error instanceof RenderError) return error;
        throw error;
      });
  if (!missing && !(result instanceof RenderError)) return result;
  // It may be complete only with its overlay.
  if (deployable.kind === 'kustomization' && deployable.isBase) return undefined;
  const reason =
    result instanceof RenderError ? `${result.message} ${cureFor(deployable, result)}` : `${missing}. Install it.`;
  if (options.render === 'always' || (!missing && hasValues(options)))
    throw new PipelineError('COMMAND_FAILED', `${what} cannot be rendered, so the result cannot be checked: ${reason}`);
  task.warn(`the result for ${what} is unchecked, and may still name other registries: ${reason}`);
  return undefined;
}
