import { createDecipheriv, createHash, createHmac, createPrivateKey, scryptSync, X509Certificate } from 'node:crypto';
import { ownValue, type Json } from '../../../base/json.js';
import { bytesOf, textOf } from '../bytes.js';
import { fail, Struct, type Callable } from '../values.js';
import { fixed, int, text, type Functions } from './define.js';

// The tables of the Master Password algorithm, version 3. Each letter of a shape stands for a class of characters.
const PASSWORD_SCOPE = 'com.lyndir.masterpassword';
const PASSWORD_SHAPES: Readonly<Record<string, string>> = {
  maximum: 'anoxxxxxxxxxxxxxxxxx axxxxxxxxxxxxxxxxxno',
  long: [
    'Cvcv Cvcv Cvcv',
    'Cvcc Cvcv Cvcv',
    'Cvcv Cvcc Cvcv',
    'Cvcv Cvcv Cvcc',
    'Cvcc Cvcc Cvcv',
    'Cvcv Cvcc Cvcc',
    'Cvcc Cvcv Cvcc',
  ]
    .flatMap((syllables) => [1, 2, 3].map((at) => syllables.split(' ').toSpliced(at, 0, 'no').join('')))
    .join(' '),
  medium: 'CvcnoCvc CvcCvcno',
  short: 'Cvcn',
  basic: 'aaanaaan aannaaan aaannaaa',
  pin: 'nnnn',
};
const CONSONANTS = 'BCDFGHJKLMNPQRSTVWXYZ';
const LETTERS = `AEIOUaeiou${CONSONANTS}${CONSONANTS.toLowerCase()}`;
const PASSWORD_CLASSES: Readonly<Record<string, string>> = {
  C: CONSONANTS,
  c: CONSONANTS.toLowerCase(),
  v: 'aeiou',
  a: LETTERS,
  n: '0123456789',
  o: "@&%?,=[]_:-+*$#!'^~;()/.",
  x: `${LETTERS}0123456789!@#$%^&*()`,
};

function derivePassword(counter: number, type: string, password: string, user: string, site: string): string {
  const shapes = ownValue(PASSWORD_SHAPES, type)?.split(' ');
  if (!shapes) return `cannot find password template ${type}`;
  const uint32 = (value: number): Buffer => Buffer.of(value >>> 24, value >>> 16, value >>> 8, value);
  const scoped = (name: Buffer): Buffer => Buffer.concat([Buffer.from(PASSWORD_SCOPE), uint32(name.length), name]);
  const key = scryptSync(bytesOf(password), scoped(bytesOf(user)), 64, { N: 32768, r: 8, p: 2, maxmem: 2 ** 26 });
  const seed = createHmac('sha256', key)
    .update(scoped(bytesOf(site)))
    .update(uint32(counter))
    .digest();
  const choose = (choices: ArrayLike<string>, at: number): string => choices[seed.readUInt8(at) % choices.length] ?? '';
  return Array.from(choose(shapes, 0), (letter, index) => choose(PASSWORD_CLASSES[letter] ?? '', index + 1)).join('');
}

/** AES-256-CBC. The key is the password, cut or filled up with zeros; the first block is the IV. */
function decryptAes(password: string, encoded: string): string {
  if (encoded === '') return '';
  const sealed = Buffer.from(encoded, 'base64');
  try {
    const key = Buffer.concat([bytesOf(password)], 32);
    const cipher = createDecipheriv('aes-256-cbc', key, sealed.subarray(0, 16));
    return textOf(Buffer.concat([cipher.update(sealed.subarray(16)), cipher.final()]));
  } catch {
    fail('the password is wrong, or the text does not come from encryptAES.');
  }
}

function adler32(subject: string): string {
  let [low, high] = [1, 0];
  for (const byte of bytesOf(subject)) {
    low = (low + byte) % 65521;
    high = (high + low) % 65521;
  }
  return String(high * 65536 + low);
}

class Certificate extends Struct {
  readonly type = 'sprig.certificate';
  readonly #certificate: string;
  readonly #key: string;

  constructor(encodedCertificate: string, encodedKey: string) {
    super();
    this.#certificate = Buffer.from(encodedCertificate, 'base64').toString();
    this.#key = Buffer.from(encodedKey, 'base64').toString();
    try {
      new X509Certificate(this.#certificate);
      createPrivateKey({ key: this.#key, passphrase: '' });
    } catch {
      fail('it needs a certificate and a private key, each as PEM in base64.');
    }
  }

  methods(): Functions {
    return { Cert: fixed([], () => this.#certificate), Key: fixed([], () => this.#key) };
  }

  toString(): string {
    return `{${this.#certificate} ${this.#key}}`;
  }

  override toJson(): Json {
    return { Cert: this.#certificate, Key: this.#key };
  }
}

function hasher(algorithm: string): Callable {
  return fixed([text], (subject) => createHash(algorithm).update(bytesOf(subject)).digest('hex'));
}

export const crypto: Functions = {
  sha1sum: hasher('sha1'),
  sha256sum: hasher('sha256'),
  sha512sum: hasher('sha512'),
  adler32sum: fixed([text], adler32),
  derivePassword: fixed([int, text, text, text, text], derivePassword),
  decryptAES: fixed([text, text], decryptAes),
  buildCustomCert: fixed([text, text], (certificate, key) => new Certificate(certificate, key)),
};
