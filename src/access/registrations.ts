// Which upload or download handler is meant for which content.
import * as z from 'zod';
import { mapLimited } from '../base/async/concurrency.js';
import { InputError } from '../base/errors.js';
import { ownValue, type Json } from '../base/json.js';
import { anyJson, check, closedObject } from '../base/schema.js';
import { SourceText, readSourceText } from '../base/text/source-text.js';
import { suggest } from '../base/text/suggest.js';
import type { Task } from '../base/task.js';
import { parseYaml, unlocated } from '../base/yaml/reader.js';
import type { HandlerRegistration } from '../config/model.js';
import { artifactSetType } from '../oci/layout.js';
import type { PluginHandler } from '../plugins/handlers.js';
import type { Session } from '../repository/session.js';
import { decodeSpec, parseRegistry, type RegistrySpec } from '../repository/addresses/spec.js';
import type { Content } from './content/content.js';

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
  return { name, artifactType, mimeType, priority: Number(priority ?? PRIORITIES.option), config, isFromOption: true };
}

export interface Registered<Handler> extends HandlerRegistration {
  readonly handler: Handler;
}

/** Makes a handler from a registration's configuration. */
export type HandlerFactory<Handler> = (config: Json | undefined) => Handler;

function isFromPlugin({ name }: HandlerRegistration): boolean {
  return name.startsWith('plugin/');
}

/** The most important first. `fromPlugin` makes the handlers that are named `plugin/…`. */
export async function register<Handler>(
  session: Session,
  role: Role,
  factories: Readonly<Record<string, HandlerFactory<Handler>>>,
  registrations: readonly HandlerRegistration[],
  fromPlugin: (handler: PluginHandler) => Promise<HandlerFactory<Handler>>,
): Promise<Registered<Handler>[]> {
  const registered = await mapLimited(registrations, 1, async (registration) => {
    if (!isFromPlugin(registration)) return make(role, registration, builtIn(role, factories, registration));
    const found = await (await import('../plugins/handlers.js')).findHandler(session, role, registration);
    if (typeof found !== 'string') return make(role, registration, await fromPlugin(found));
    const subject = `the ${role} ${JSON.stringify(registration.name)}`;
    if (registration.isFromOption) throw new InputError(`${subject} cannot run: ${found}`, { code: 'NOT_FOUND' });
    return void session.task.warn(`${subject} is left out: ${found}`);
  });
  const rank = ({ priority }: HandlerRegistration): number => priority || PRIORITIES.configured;
  return registered.filter((each) => each !== undefined).sort((a, b) => rank(b) - rank(a));
}

function builtIn<Handler>(
  role: Role,
  factories: Readonly<Record<string, HandlerFactory<Handler>>>,
  { name }: HandlerRegistration,
): HandlerFactory<Handler> {
  const create = ownValue(factories, name);
  if (create) return create;
  throw new InputError(`unknown ${role} ${JSON.stringify(name)}.${suggest(name, Object.keys(factories))}`);
}

function make<Handler>(
  role: Role,
  registration: HandlerRegistration,
  create: HandlerFactory<Handler>,
): Registered<Handler> {
  try {
    return { ...registration, handler: create(registration.config) };
  } catch (error) {
    throw error instanceof InputError ? new InputError(`the ${role} ${registration.name}: ${error.message}`) : error;
  }
}

/** Refuses a mistake before the run. A plugin, or a configuration in a file, must wait: an earlier step may write it. */
export async function checkRegistrations(
  task: Task,
  role: Role,
  factories: Readonly<Record<string, HandlerFactory<unknown>>>,
  written: readonly string[] = [],
): Promise<void> {
  for (const text of written.filter((each) => !/^[^=]*=@/.test(each))) {
    const registration = await parseRegistration(task, role, text);
    if (!isFromPlugin(registration)) make(role, registration, builtIn(role, factories, registration));
  }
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
