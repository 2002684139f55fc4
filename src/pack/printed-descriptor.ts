// A whole descriptor, as `get` prints it, read as the constructor of its version.
import { isObject, tryParseJson, type Json, type JsonObject } from '../base/json.js';
import { partOf, type Located } from '../base/yaml/reader.js';

const objectAt = (document: Located, key: string): JsonObject | undefined => {
  const { value } = partOf(document, [key]);
  return isObject(value) ? value : undefined;
};

/** `undefined` for any other document. Where the version has been, and who has signed it, is no part of building it. */
export function componentOfDescriptor(document: Located): Located | undefined {
  const [meta, component, metadata, spec] = ['meta', 'component', 'metadata', 'spec'].map((key) =>
    objectAt(document, key),
  );
  if (meta && component) {
    const { repositoryContexts, provider, ...fields } = component;
    return { ...partOf(document, ['component']), value: { ...fields, provider: providerOf(provider) } };
  }
  if (!metadata || partOf(document, ['kind']).value !== 'ComponentVersion') return undefined;
  return {
    value: { ...metadata, ...spec, meta: { configuredSchemaVersion: partOf(document, ['apiVersion']).value } },
    locate: (path, part) => document.locate([String(path[0]) in (spec ?? {}) ? 'spec' : 'metadata', ...path], part),
  };
}

/** Schema v2 writes a provider with labels as JSON in a text. */
function providerOf(provider: Json | undefined): Json | undefined {
  const parsed = typeof provider === 'string' ? tryParseJson(provider) : undefined;
  return isObject(parsed) ? parsed : provider;
}

export function hasSignatures(document: Located): boolean {
  const { value } = partOf(document, ['signatures']);
  return Array.isArray(value) && value.length > 0;
}
