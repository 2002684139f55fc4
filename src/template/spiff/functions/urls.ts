import path from 'node:path';
import { folderOf } from '../../go/functions/paths.js';
import { parseUrl, percentDecode } from '../../go/functions/urls.js';
import { listOf, mapOf, type Value } from '../values.js';
import { takes, type Builtins } from './builtin.js';

export const urls: Builtins = {
  basename: takes(1, 1, (args) => path.posix.basename(pathIn(args.string(0))) || '/'),
  dirname: takes(1, 1, (args) => folderOf(pathIn(args.string(0)) || '/')),
  parseurl: takes(1, 1, (args) => urlFields(args.string(0))),
};

/** The path of a URL, or else the text itself. */
function pathIn(written: string): string {
  try {
    return parseUrl(written).path;
  } catch {
    return written;
  }
}

function urlFields(url: string): Value {
  const parts = parseUrl(url);
  const query = new URLSearchParams(parts.query);
  const port = /:(\d+)$/.exec(parts.host)?.[1];
  const [username, password] = parts.userinfo.split(':').map(percentDecode);
  return mapOf([
    ...(['scheme', 'path', 'fragment', 'query'] as const).map((name) => [name, parts[name]] as const),
    ['host', parts.hostname],
    ['port', port === undefined ? undefined : BigInt(port)],
    ['values', mapOf([...new Set(query.keys())].map((name) => [name, listOf(query.getAll(name))]))],
    ['userinfo', parts.userinfo ? mapOf(Object.entries({ username, password })) : undefined],
  ]);
}
