import type { Callable } from '../values.js';
import { builtins } from './builtins.js';
import { casing } from './casing.js';
import { crypto } from './crypto.js';
import { dicts } from './dicts.js';
import { documents } from './documents.js';
import { encodings } from './encodings.js';
import { lists } from './lists.js';
import { logic } from './logic.js';
import { numbers } from './numbers.js';
import { paths } from './paths.js';
import { regexes } from './regexes.js';
import { strings } from './strings.js';
import { times } from './times.js';
import { urls } from './urls.js';
import { versions } from './versions.js';

const GROUPS = [
  builtins,
  logic,
  strings,
  casing,
  numbers,
  lists,
  dicts,
  documents,
  encodings,
  crypto,
  paths,
  urls,
  regexes,
  versions,
  times,
];

export const FUNCTIONS: ReadonlyMap<string, Callable> = new Map(GROUPS.flatMap((group) => Object.entries(group)));

/** Functions that people know from sprig and Helm, under the reason why they are not here. */
const LEFT_OUT: Readonly<Record<string, string>> = {
  'it yields something else on each run, but packing is reproducible. Make the value beforehand and give it in "values".':
    'ago bcrypt date dateInZone dateModify date_in_zone date_modify encryptAES genCA genCAWithKey genPrivateKey ' +
    'genSelfSignedCert genSelfSignedCertWithKey genSignedCert genSignedCertWithKey getHostByName htmlDate ' +
    'htmlDateInZone htpasswd now randAlpha randAlphaNum randAscii randBytes randInt randNumeric shuffle uuidv4',
  'set "addenv: true" and write .NAME to read a variable.': 'env expandenv',
  'it belongs to Helm. A defined template is used with {{ template "name" . }}.': 'include tpl',
};

export function whyLeftOut(name: string): string | undefined {
  const reason = Object.entries(LEFT_OUT).find(([, names]) => names.split(' ').includes(name))?.[0];
  return reason && `the function "${name}" is not offered: ${reason}`;
}
