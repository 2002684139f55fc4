import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { PipelineError } from '../errors.js';
import { statOf } from './files.js';

/** A folder that ships in the package's root, which lies a different number of levels above each build. */
export async function shippedFolder(name: 'schemas' | 'transfer-scripts'): Promise<string> {
  for (let at = path.dirname(fileURLToPath(import.meta.url)); at !== path.dirname(at); at = path.dirname(at)) {
    if (await statOf(path.join(at, name))) return path.join(at, name);
  }
  throw new PipelineError('NOT_FOUND', `this installation lacks its folder ${name}/. Install it again.`);
}
