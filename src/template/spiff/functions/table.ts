import { addresses } from './addresses.js';
import type { Builtin } from './builtin.js';
import { collections } from './collections.js';
import { encodings } from './encodings.js';
import { conversions, mathematics } from './numbers.js';
import { chance } from './random.js';
import { system } from './system.js';
import { text } from './text.js';
import { urls } from './urls.js';
import { validation } from './validation.js';
import { versions } from './versions.js';
import { writing } from './writing.js';

const GROUPS = [
  text,
  urls,
  collections,
  conversions,
  mathematics,
  chance,
  encodings,
  versions,
  addresses,
  validation,
  system,
  writing,
];

export const BUILTINS: ReadonlyMap<string, Builtin> = new Map(GROUPS.flatMap((group) => Object.entries(group)));

/** Keys, certificates, password hashes and encryption. docs/spiff.md lists them. */
export const UNSUPPORTED: ReadonlySet<string> = new Set([
  ...['bcrypt', 'bcrypt_check', 'md5crypt', 'md5crypt_check', 'encrypt', 'decrypt'],
  ...['x509genkey', 'x509publickey', 'x509cert', 'x509parsecert', 'wggenkey', 'wgpublickey'],
]);
