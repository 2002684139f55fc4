// An access in the user's own constructor, which becomes part of a descriptor that strangers will read.
import type { Problem } from '../base/errors.js';
import {
  Numeral,
  definedEntries,
  isObject,
  mapScalars,
  type Json,
  type JsonObject,
  type JsonPath,
} from '../base/json.js';
import { check } from '../base/schema.js';
import { suggest } from '../base/text/suggest.js';
import type { Task } from '../base/task.js';
import type { Located } from '../base/yaml/reader.js';
import { inSchemaSpelling, knownSpelling } from '../access/fields.js';
import { accessTypeOf, isNone } from '../access/table.js';
import { localDigestsOf } from '../descriptor/local-access.js';
import type { AccessSpec, ArtifactKind } from '../descriptor/model.js';

/** Over HTTP a user name alone may be a token. Elsewhere, as in `ssh://git@…`, only a password is secret. */
const URL_WITH_LOGIN = /^(?:\w+:\/\/)?https?:\/\/[^/]*@|^\w+:\/\/[^/@]*:[^/]*@(?!sha\d)/i;
/** These fields take an address without its scheme too. */
const BARE_ADDRESS_FIELD = /^(?:repoUrl|baseUrl)$/i;
const SECRET_HEADER = /^(?:authorization|cookie|private-token|x-api-key)$/i;

/** Gives the access as it is to be stored. Its mistakes go to `problems`. */
export function readAccess(
  access: AccessSpec,
  kind: ArtifactKind,
  written: Located,
  task: Pick<Task, 'warn'>,
  problems: Problem[],
): AccessSpec {
  // Only this spelling keeps the resource's digest out of the normal form.
  if (isNone(access)) return { ...access, type: 'none' };
  const type = accessTypeOf(access);
  if (!type) return access;
  if (type.isLocal) {
    const message = `"${access.type}" points into a stored version, and needs a "localReference". To embed content, use "input".`;
    if (!localDigestsOf(access)[0]) problems.push({ message, location: written.locate(['type']) });
    return access;
  }
  for (const problem of check(type.schema, inSchemaSpelling(type.schema, written)).problems ?? []) {
    // A source is often a mere note of where the code lies, and the legacy CLI stores any.
    if (kind === 'resource') problems.push(problem);
    else task.warn(`${problem.message} The source is stored, but cannot be fetched.`, problem.location);
  }
  problems.push(...secretsIn(access, written));
  const fields = definedEntries(access).map(([key, value]): [string, Json] => {
    const known = knownSpelling(type.schema, key);
    if (known === undefined && key !== 'type' && key !== 'originalReference') {
      const hint = suggest(key, Object.keys(type.schema.shape));
      task.warn(
        `${access.type} has no field "${key}"; it is stored, but has no effect.${hint}`,
        written.locate([key], 'key'),
      );
    }
    return [key, known === undefined || known === 'size' ? value : storedForm(known, value)];
  });
  return { ...Object.fromEntries(fields), type: access.type };
}

/** The OCM CLIs refuse a number where they expect text, as in `version: 1.10`, and a header that is no list. */
function storedForm(field: string, value: Json): Json {
  const text = mapScalars(value, (item) => (typeof item === 'number' || item instanceof Numeral ? String(item) : item));
  if (field !== 'header' || !isObject(text)) return text;
  return Object.fromEntries(definedEntries(text).map(([name, values]) => [name, [values].flat()]));
}

function loginPaths(fields: JsonObject, parent: JsonPath = []): JsonPath[] {
  return definedEntries(fields).flatMap(([key, value]) => {
    const path = [...parent, key];
    if (String(parent[0]).toLowerCase() === 'header') return SECRET_HEADER.test(key) ? [path] : [];
    if (isObject(value)) return loginPaths(value, path);
    if (typeof value !== 'string') return [];
    const isBare = BARE_ADDRESS_FIELD.test(key) && /^[^/]*@[^/:]*(?::\d+)?(?:\/|$)/.test(value);
    return isBare || URL_WITH_LOGIN.test(value) ? [path] : [];
  });
}

function secretsIn(access: AccessSpec, written: Located): Problem[] {
  return loginPaths(access).map((path) => {
    const location = written.locate(path);
    return {
      message: `"${path.join('.')}" holds a login, which would be published with the descriptor. Move it to .ocmconfig, or use "input".`,
      location: location && { ...location, excerpt: undefined },
    };
  });
}
