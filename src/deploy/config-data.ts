// The rules file of ocm-controller.
import * as z from 'zod';
import { collect } from '../base/streams/bytes.js';
import { InputError } from '../base/errors.js';
import { statOf } from '../base/files/files.js';
import { limits } from '../base/limits.js';
import { anyJson, closedObject, text, validate } from '../base/schema.js';
import { SourceText, decodeText, readSourceText } from '../base/text/source-text.js';
import type { Task } from '../base/task.js';
import { parseYaml, type YamlDocument } from '../base/yaml/reader.js';
import { forResource, openElement } from '../access/elements.js';
import { formatId } from '../descriptor/model.js';
import { parseAddress, type ComponentTree, type FoundResource } from './component-tree.js';
import { inflated, localCopy } from './files/blobs.js';

const word = text(z.string().min(1));
const identity = z.record(z.string(), text());
const jsonMap = z.record(z.string(), anyJson);

/** The keys of a localization rule that each name a path for one part of an image's address. */
export const IMAGE_PARTS = ['registry', 'repository', 'fullyQualifiedRepository', 'image', 'tag', 'digest'] as const;

const localizationRule = closedObject({
  file: word,
  resource: closedObject({
    name: word,
    version: word.optional(),
    extraIdentity: identity.nullish(),
    referencePath: z.array(identity).nullish(),
  }).optional(),
  registry: word.optional(),
  repository: word.optional(),
  fullyQualifiedRepository: word.optional(),
  image: word.optional(),
  tag: word.optional(),
  digest: word.optional(),
  mapping: closedObject({ path: word, transform: word }).optional(),
});

const configDataSchema = closedObject({
  apiVersion: z.string().optional(),
  kind: z.literal('ConfigData').optional(),
  metadata: anyJson.optional(),
  localization: z.array(localizationRule).nullish(),
  configuration: closedObject({
    defaults: jsonMap.nullish(),
    schema: jsonMap.nullish(),
    rules: z.array(closedObject({ file: word, path: word, value: anyJson })).nullish(),
  }).nullish(),
});

export type LocalizationRule = z.infer<typeof localizationRule>;

export type ConfigData = z.infer<typeof configDataSchema> & {
  /** What messages call it. */
  readonly name: string;
  readonly written: YamlDocument;
  /** Absent for rules from a file. */
  readonly holder?: FoundResource;
};

/** `rules` names a file if there is one, and else a resource. */
export async function readRules(task: Task, rules: string, tree: ComponentTree | undefined): Promise<ConfigData> {
  const isFile = /^\.{0,2}[/\\]|\.(?:ya?ml|json)$/.test(rules) || (await statOf(task.path(rules)))?.isFile();
  if (isFile || !tree) return parseRules(await readSourceText(task.path(rules)));
  return readRulesResource(tree, await tree.find(parseAddress(rules)));
}

export async function readRulesResource(tree: ComponentTree, holder: FoundResource): Promise<ConfigData> {
  const { session } = tree.resolver;
  const { version, resource } = holder;
  const name = `${formatId(version.descriptor)}/${resource.name}`;
  const bytes = await forResource({ version, resource }, async () => {
    const content = await openElement(session, version, resource);
    if (content.kind !== 'blob') throw new InputError('it is an OCI artifact, but rules are one YAML file.');
    return collect(await inflated(await localCopy(session.task, content.blob)), limits.documentBytes, 'it');
  });
  return { ...parseRules(new SourceText(name, decodeText(bytes, name))), holder };
}

function parseRules(source: SourceText): ConfigData {
  const written = parseYaml(source, 'ocm');
  return { ...validate(configDataSchema, written), name: source.file, written };
}
