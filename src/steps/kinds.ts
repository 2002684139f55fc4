import type { Kind } from '../pipeline/model.js';
import { check } from './check.js';
import { configure } from './configure.js';
import { deploy } from './deploy.js';
import { download } from './download.js';
import { exportKind } from './export.js';
import { get } from './get.js';
import { hash } from './hash.js';
import { importKind } from './import.js';
import { keygen } from './keygen.js';
import { localize } from './localize.js';
import { pack } from './pack.js';
import { render } from './render.js';
import { sign } from './sign.js';
import { snapshot } from './snapshot.js';
import { transfer } from './transfer.js';
import { verify } from './verify.js';

/** The subcommands, the actions, the JSON Schema and the reference page are all derived from this list. */
export const BUILT_IN_KINDS: readonly Kind[] = [
  pack,
  sign,
  verify,
  transfer,
  exportKind,
  importKind,
  get,
  download,
  check,
  hash,
  render,
  keygen,
  localize,
  configure,
  snapshot,
  deploy,
];
