// Distinguished names, as the legacy CLI's `--issuer` takes them.
import type { X509Certificate } from 'node:crypto';
import { InputError } from '../base/errors.js';
import { suggest } from '../base/text/suggest.js';
import type { NameAttributes } from '../config/model.js';

const ATTRIBUTES = ['CN', 'O', 'OU', 'C', 'L', 'ST', 'STREET', 'POSTALCODE', 'SERIALNUMBER', 'EMAILADDRESS', 'DC'];

/** `CN=acme.org,O=Acme`, OpenSSL's `/CN=acme.org/O=Acme`, or a common name alone. */
export function parseName(text: string): NameAttributes {
  if (!text.includes('=')) return [['CN', text.trim()]];
  // A separator counts only before the next attribute, so "O=Acme, Inc." needs no escape.
  const separator = text.startsWith('/') ? /\/(?=\w+=)/ : /(?<!\\)[,+;](?=\s*\w+\s*=)/;
  return text
    .split(separator)
    .filter(Boolean)
    .map((part) => {
      const [, written = '', value = ''] = /^\s*([^=]*?)\s*=\s*(.*?)\s*$/s.exec(part) ?? [];
      const name = written.toUpperCase().replace(/^SN$/, 'SERIALNUMBER');
      if (!ATTRIBUTES.includes(name))
        throw new InputError(`"issuer" has the unknown attribute "${written}".${suggest(name, ATTRIBUTES)}`);
      if (value === '') throw new InputError(`"issuer" gives ${name} no value. Write it as CN=acme.org,O=Acme.`);
      return [name, value.replace(/^"(.*)"$/s, '$1').replace(/\\(.)/g, '$1')];
    });
}

export function formatName(attributes: NameAttributes): string {
  return JSON.stringify(attributes.map(([name, value]) => `${name}=${value}`).join(', '));
}

export function subjectOf(certificate: X509Certificate): NameAttributes {
  // Unlike `subject`, this form is not escaped text, so a value cannot pose as a further attribute.
  // In Node 20, `toLegacyObject` breaks TLS for the whole process unless that is loaded. Bundlers drop a bare import.
  process.getBuiltinModule('node:tls');
  const subject: object = certificate.toLegacyObject().subject ?? {};
  return Object.entries(subject).flatMap(([name, values]) =>
    [values as string | string[]].flat().map((value) => [name.toUpperCase(), value] as const),
  );
}

/** Whether the subject holds at least these attributes. */
export function hasName(certificate: X509Certificate, wanted: NameAttributes): boolean {
  const subject = subjectOf(certificate);
  return wanted.every(([name, value]) => subject.some(([own, ownValue]) => own === name && ownValue === value));
}
