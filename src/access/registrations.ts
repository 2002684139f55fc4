// Which upload or download handler is meant for which content.
import * as z from 'zod';
import { InputError } from '../base/errors.js';
import { ownValue, type Json } from '../base/json.js';
import { anyJson, check, closedObject } from '../base/schema.js';
import { SourceText, readSourceText } from '../base/source-text.js';
import { suggest } from '../base/suggest.js';
import type { Task } from '../base/task.js';
import { parseYaml, unlocated } from '../base/yaml.js';
import type { HandlerRegistration } from '../config/model.js';
import { artifactSetType } from '../oci/layout.js';
import { decodeSpec, parseRegistry, type RegistrySpec } from '../repository/spec.js';
import type { Content } from './content.js';

export const PRIORITIES = { builtIn: 100, configured: 200, option: 300 };

type Role = 'uploader' | 'downloader';

/** Reads `name[:resource type[:media type[:priority]]][=configuration]`. The configuration is YAML, or `@file`. */
export async function parseRegistration(task: Task, role: Role, text: string): Promise<HandlerRegistration> {
  const [, head = '', written] = /^([^=]*)(?:=(.*))?$/s.exec(text) ?? [];
  const [name, artifactType, mimeType, priority, ...more] = head.split(':').map((part) => part.trim() || undefined);
  if (!name || more.length > 0 || (priority !== undefined && !/^-?\d+$/.test(priority))) {
    throw new InputError(`write each "${role}" as name[:resource type[:media type[:priority]]]=configuration.`);
  }
  const source = written?.startsWith('@')
    ? await readSourceText(task.path(written.slice(1)))
    : new SourceText(`the configuration of the ${role} ${name}`, written ?? '');
  const config = parseYaml(source, 'ocm').value ?? undefined;
  return { name, artifactType, mimeType, priority: Number(priority ?? PRIORITIES.option), config };
}

export interface Registered<Handler> extends HandlerRegistration {
  readonly handler: Handler;
}

/** Makes a handler from a registration's configuration. */
export type HandlerFactory<Handler> = (config: Json | undefined) => Handler;

/** The most important first. Plugins are programs for the OCM CLI, so they are left out with a warning. */
export function register<Handler>(
  task: Pick<Task, 'warn'>,
  role: Role,
  factories: Readonly<Record<string, HandlerFactory<Handler>>>,
  registrations: readonly HandlerRegistration[],
): Registered<Handler>[] {
  const registered = registrations.flatMap((registration) => {
    const { name, config } = registration;
    if (name.startsWith('plugin/')) {
      task.warn(`the ${role} ${JSON.stringify(name)} is left out: plugins of the OCM CLI cannot run here.`);
      return [];
    }
    const create = ownValue(factories, name);
    if (!create)
      throw new InputError(`unknown ${role} ${JSON.stringify(name)}.${suggest(name, Object.keys(factories))}`);
    try {
      return [{ ...registration, handler: create(config) }];
    } catch (error) {
      throw error instanceof InputError ? new InputError(`the ${role} ${name}: ${error.message}`) : error;
    }
  });
  const rank = ({ priority }: HandlerRegistration): number => priority || PRIORITIES.configured;
  return registered.sort((a, b) => rank(b) - rank(a));
}

/** Refuses a mistake before the run. A configuration in a file must wait, since an earlier step may write that. */
export async function checkRegistrations(
  task: Task,
  role: Role,
  factories: Readonly<Record<string, HandlerFactory<unknown>>>,
  written: readonly string[] = [],
): Promise<void> {
  for (const text of written.filter((each) => !/^[^=]*=@/.test(each)))
    register({ warn: () => undefined }, role, factories, [await parseRegistration(task, role, text)]);
}

export function readConfig<T>(schema: z.ZodType<T>, config: Json | undefined): T {
  const checked = check(schema, unlocated(config ?? {}));
  if (checked.problems) throw new InputError(checked.problems.map(({ message }) => message).join(' '));
  return checked.value;
}

export function isForType({ artifactType }: HandlerRegistration, type: string): boolean {
  return !artifactType || artifactType === '*' || artifactType === type;
}

/** A media type also matches without its `+suffix` parts. An artifact goes by its packed form's type too. */
export function isForContent({ mimeType }: HandlerRegistration, content: Content): boolean {
  const types =
    content.kind === 'blob' ? [content.mediaType] : [content.root.descriptor.mediaType, artifactSetType(content.root)];
  return !mimeType || types.some((type) => type === mimeType || type.startsWith(`${mimeType}+`));
}

const registryConfig = closedObject({
  ociRef: z.string().optional(),
  repository: anyJson.optional(),
  namespacePrefix: z.string().optional(),
});

/** The registry and path that the OCI handlers push to. */
export function configuredRegistry(config: Json | undefined): RegistrySpec {
  const { ociRef, repository, namespacePrefix } = readConfig(
    registryConfig,
    typeof config === 'string' ? { ociRef: config } : config,
  );
  const spec = ociRef ? parseRegistry(ociRef) : repository ? decodeSpec(repository, String) : undefined;
  if (spec?.type !== 'registry')
    throw new InputError('name the registry to push to, such as "registry.example.com/images".');
  const path = [spec.subPath, namespacePrefix?.replace(/^\/+|\/+$/g, '')].filter(Boolean).join('/');
  return { ...parseRegistry(`${spec.host}/${path}`), scheme: spec.scheme };
}
