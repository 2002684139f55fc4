// Reads and writes descriptors in schema v2 and v3alpha1. Reading is lenient about names and versions, since what is
// stored has been signed as it is.
import * as z from 'zod';
import { InputError } from '../base/errors.js';
import { isObject, stringifyJson, tryParseJson, type Json, type JsonObject, type JsonPath } from '../base/json.js';
import { anyJson, text, validate } from '../base/schema.js';
import { SourceText } from '../base/text/source-text.js';
import { parseYaml, parseYamlDocuments, partOf, type Located, type YamlDocument } from '../base/yaml/reader.js';
import { readBack } from '../base/yaml/read-back.js';
import { stringifyYaml } from '../base/yaml/writer.js';
import type { Descriptor, Provider } from './model.js';

const V3_API_VERSION = 'ocm.software/v3alpha1';

const open = <Shape extends z.ZodRawShape>(shape: Shape) => z.object(shape).catchall(anyJson.optional());
/** The v2 CLI writes `null` for what is absent. */
const optional = <T>(schema: z.ZodType<T>) => z.preprocess((value) => value ?? undefined, schema.optional()).optional();
const list = <T>(item: z.ZodType<T>) =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);

const labels = optional(
  z.array(
    open({
      name: text(),
      value: anyJson.default(null),
      version: optional(text()),
      signing: optional(z.boolean()),
      merge: optional(open({ algorithm: optional(text()), config: anyJson.optional() })),
    }),
  ),
);
const digest = open({ hashAlgorithm: text(), normalisationAlgorithm: text(), value: text() });
/**
 * Three empty strings are the v2 CLI's way of having no digest. The legacy CLI's `hash --actual` keeps them, and so
 * prints another digest than we do.
 */
const optionalDigest = z
  .preprocess((value) => (isObject(value) && value.value ? value : undefined), digest.optional())
  .optional();
const element = { name: text(), version: text(), extraIdentity: optional(z.record(z.string(), text())), labels };
const artifact = { ...element, type: text(), access: open({ type: text() }) };
const resources = list(
  open({ ...artifact, relation: text(), srcRefs: optional(z.array(anyJson)), digest: optionalDigest }),
);
const sources = list(open(artifact));
const references = list(open({ ...element, componentName: text(), digest: optionalDigest }));
const repositoryContexts = list(open({}));
const provider = open({ name: text(), labels });
const header = { name: text(), version: text(), creationTime: optional(text()), labels };
const trailer = {
  signatures: list(
    open({
      name: text(),
      digest,
      signature: open({ algorithm: text(), mediaType: text().default(''), value: text(), issuer: optional(text()) }),
      timestamp: optional(open({ value: optional(text()), time: optional(text()) })),
    }),
  ),
  nestedDigests: optional(z.array(anyJson)),
};

/** Schema v2 has a bare name, or JSON inside a string once there are labels. */
const v2Provider = z.preprocess((value) => {
  if (isObject(value)) return value;
  const isJson = typeof value === 'string' && /^\s*\{/.test(value);
  return isJson ? parseYaml(new SourceText('the provider', value), 'core').value : { name: value };
}, provider);

const v2Schema = open({
  meta: open({ schemaVersion: z.literal('v2') }),
  component: open({
    ...header,
    provider: v2Provider,
    repositoryContexts,
    resources,
    sources,
    componentReferences: references,
  }),
  ...trailer,
});

const v3Schema = open({
  apiVersion: z.literal(V3_API_VERSION),
  kind: z.literal('ComponentVersion'),
  metadata: open({ ...header, provider }),
  repositoryContexts,
  spec: z.preprocess((value) => value ?? {}, open({ resources, sources, references })),
  ...trailer,
});

const FREE_FORM: JsonPath = ['labels', 'access', 'repositoryContexts'];

export function parseDescriptor(source: SourceText): Descriptor {
  const value = readBack(source.text);
  if (value !== undefined) {
    let parsed: Located | undefined;
    return decodeDescriptor({
      value,
      locate: (path, part) => (parsed ??= parseYaml(source, 'ocm')).locate(path, part),
    });
  }
  return decodeDescriptor(withWordsAsText(parseYaml(withPlainSeparators(source), 'ocm')));
}

/** A file of one or more: a list, as `get` prints in JSON, or one YAML document each. */
export function parseDescriptors(source: SourceText): Descriptor[] {
  const isJson = tryParseJson(source.text) !== undefined;
  const parts = parseYamlDocuments(isJson ? source : withPlainSeparators(source), 'ocm')
    .map(withWordsAsText)
    .flatMap((whole) => (Array.isArray(whole.value) ? whole.value.map((_item, at) => partOf(whole, [at])) : whole));
  if (parts.length === 0) throw new InputError(`${source.file} holds no component descriptor. Check what wrote it.`);
  return parts.map(decodeDescriptor);
}

/** A writer of YAML 1.2 leaves `y` or `no` unquoted. Outside free-form data only text can be meant. */
function withWordsAsText(document: YamlDocument): Located {
  for (const { path, text: word } of document.booleanWords) {
    const [owner, key] = [partOf(document, path.slice(0, -1)).value, path.at(-1)];
    if (isObject(owner) && key !== undefined && !path.some((step) => FREE_FORM.includes(step))) owner[key] = word;
  }
  return document;
}

/**
 * To the OCM CLIs U+2028 and U+2029 are line breaks, as YAML 1.1 has it, so they indent what follows one. Here they
 * are text: the indentation goes, or moves to the front where the separator starts a line.
 */
function withPlainSeparators(source: SourceText): SourceText {
  const text = source.text.replace(
    /(\n?)([\u2028\u2029]+)( *)/g,
    (_all, lineStart: string, run: string, indent: string) => (lineStart ? lineStart + indent + run : run),
  );
  return text === source.text ? source : new SourceText(source.file, text);
}

function decodeDescriptor(document: Located): Descriptor {
  const { value } = document;
  if (isObject(value) && 'apiVersion' in value) return decodeV3(document);
  if (isObject(value) && 'meta' in value) return decodeV2(document);
  const message = 'this is not a component descriptor: it has neither "meta.schemaVersion" nor "apiVersion".';
  throw new InputError({ message, location: document.locate([]) });
}

function decodeV2(document: Located): Descriptor {
  const { meta: fullMeta, component, signatures, nestedDigests, ...root } = validate(v2Schema, document);
  const { schemaVersion: schema, ...meta } = fullMeta;
  const { repositoryContexts, resources, sources, componentReferences: references, ...others } = component;
  const [head, rest] = splitHead(others);
  const lists = { repositoryContexts, resources, sources, references, signatures, nestedDigests };
  return { schema, ...head, ...lists, unknown: { root, meta, component: rest } };
}

function decodeV3(document: Located): Descriptor {
  const checked = validate(v3Schema, document);
  const { apiVersion, kind, metadata, repositoryContexts, spec, signatures, nestedDigests, ...root } = checked;
  const { resources, sources, references, ...rest } = spec;
  const [head, component] = splitHead(metadata);
  const lists = { repositoryContexts, resources, sources, references, signatures, nestedDigests };
  return { schema: 'v3alpha1', ...head, ...lists, unknown: { root, component, spec: rest } };
}

type Head = Pick<Descriptor, 'name' | 'version' | 'creationTime' | 'labels' | 'provider'>;

/** The fields that both schemas keep side by side, and the unknown ones among them. */
function splitHead({ name, version, creationTime, labels, provider, ...unknown }: Head): [Head, JsonObject] {
  return [{ name, version, creationTime, labels, provider }, unknown];
}

export function nonEmpty<T extends Json>(items: T[] | undefined): T[] | undefined {
  return items?.length ? items : undefined;
}

/** The descriptor in its own schema. */
export function encodeDescriptor(descriptor: Descriptor): JsonObject {
  const { name, version, creationTime, labels, provider, repositoryContexts, resources, sources, references, unknown } =
    descriptor;
  const head = { name, version, creationTime, labels: nonEmpty(labels), ...unknown?.component };
  const tail = {
    signatures: nonEmpty(descriptor.signatures),
    nestedDigests: descriptor.nestedDigests,
    ...unknown?.root,
  };
  if (descriptor.schema === 'v2') {
    return {
      meta: { schemaVersion: 'v2', ...unknown?.meta },
      component: {
        ...head,
        provider: encodeV2Provider(provider),
        repositoryContexts,
        resources,
        sources,
        componentReferences: references,
      },
      ...tail,
    };
  }
  return {
    apiVersion: V3_API_VERSION,
    kind: 'ComponentVersion',
    metadata: { ...head, provider },
    repositoryContexts,
    spec: {
      resources: nonEmpty(resources),
      sources: nonEmpty(sources),
      references: nonEmpty(references),
      ...unknown?.spec,
    },
    ...tail,
  };
}

function encodeV2Provider(provider: Provider): string {
  const { name, labels, ...unknown } = provider;
  return labels?.length || Object.keys(unknown).length > 0 ? stringifyJson(provider) : name;
}

export function stringifyDescriptor(descriptor: Descriptor): string {
  return stringifyYaml(encodeDescriptor(descriptor), { sortKeys: true });
}
