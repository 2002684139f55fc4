import type { Kind } from '../pipeline/model.js';
import { check } from './check.js';
import { download } from './download.js';
import { get } from './get.js';
import { hash } from './hash.js';
import { keygen } from './keygen.js';
import { pack } from './pack.js';
import { render } from './render.js';
import { sign } from './sign.js';
import { transfer } from './transfer.js';
import { verify } from './verify.js';

/** The subcommands, the actions, the JSON Schema and the reference page are all derived from this list. */
export const BUILT_IN_KINDS: readonly Kind[] = [
  pack,
  sign,
  verify,
  transfer,
  get,
  download,
  check,
  hash,
  render,
  keygen,
];
