// Keys, root certificates, and how to sign and verify.
import { X509Certificate } from 'node:crypto';
import * as z from 'zod';
import { findPemBlocks, formatPem, readPemFile } from '../pem.js';
import { text } from '../../base/schema.js';
import { baseType } from '../../descriptor/model.js';
import { isBlank } from '../confidential.js';
import { ANY_SIGNATURE, type NameAttributes, type SignatureProfile } from '../model.js';
import type { Part, Section } from '../part.js';

const word = z.string().optional();

/** The text, or else the absolute path: keys are read only when they are used. */
function contentOf(part: Part): { readonly text: string } | { readonly path: string } {
  const { path, data, stringdata } = part.fields({ path: word, data: word, stringdata: word });
  if (path) return { path: part.path(path) };
  // A YAML `!!binary` or a hurried author may leave the text as it is.
  const content = stringdata ?? (data?.includes('-----BEGIN') ? data : Buffer.from(data ?? '', 'base64').toString());
  if (content.includes('-----BEGIN')) return { text: content };
  part.lacks(
    ['path', 'data', 'stringdata'],
    'give a "path", PEM text in "stringdata", or the same in base64 in "data".',
  );
}

function keyOf(part: Part): string {
  const content = contentOf(part);
  return 'path' in content ? content.path : content.text;
}

/** Well-formed PEM for the certificates in a text. TLS would pass over a damaged one in silence. */
export function certificatesIn(part: Part, content: string): string[] {
  const blocks = findPemBlocks(content).filter(({ label }) => label === 'CERTIFICATE');
  try {
    if (blocks.length > 0) return blocks.map((block) => new X509Certificate(formatPem(block)).toString());
  } catch {
    // Worded below.
  }
  part.fail('this holds no whole certificate, from "-----BEGIN CERTIFICATE-----" to its end.');
}

async function addRootCertificates(part: Part): Promise<void> {
  const add = async (item: Part): Promise<void> => {
    const content = contentOf(item);
    const pem = 'path' in content ? await item.fileText(content.path, readPemFile) : content.text;
    part.draft.rootCertificates.push(...certificatesIn(item, pem));
  };
  for (const item of part.items('rootCertificates'))
    await add(item).catch((error: unknown) => item.forgiveBlank(error));
}

export const rootCertificates: Section = (part) => {
  part.knows('rootCertificates');
  return addRootCertificates(part);
};

const NAME_FIELDS = {
  commonName: 'CN',
  organization: 'O',
  organizationalUnit: 'OU',
  country: 'C',
  locality: 'L',
  province: 'ST',
  streetAddress: 'STREET',
  postalCode: 'POSTALCODE',
};

/** Unlike elsewhere, an unknown key or a blank is a mistake: passing over it would trust more signers than were meant. */
function issuerOf(part: Part): NameAttributes {
  const values = z.preprocess((value) => [value ?? []].flat(), z.array(text()));
  const given = isBlank(part.value) ? {} : part.read(z.partialRecord(z.enum(Object.keys(NAME_FIELDS)), values));
  const attributes = Object.entries(NAME_FIELDS).flatMap(([field, short]) =>
    (given[field] ?? []).filter(Boolean).map((value) => [short, value] as const),
  );
  if (attributes.length === 0) part.fail('this issuer is empty. Give at least its "commonName".');
  return attributes;
}

export const keys: Section = async (part) => {
  const { draft } = part;
  if (part.fields({ tsaURL: word }, 'privateKeys', 'publicKeys', 'issuers', 'rootCertificates').tsaURL)
    part.at('tsaURL').warn('"tsaURL" is ignored: a signature gets a timestamp only if "sign" is given "tsa-url".');
  for (const [name, item] of part.members('privateKeys'))
    item.unlessBlank(() => draft.describeSignature(name, { privateKey: keyOf(item), keysByAlgorithm: false }));
  for (const [name, item] of part.members('publicKeys'))
    item.unlessBlank(() => draft.describeSignature(name, { publicKey: keyOf(item), keysByAlgorithm: false }));
  for (const [name, item] of part.members('issuers')) draft.describeSignature(name, { issuer: issuerOf(item) });
  await addRootCertificates(part);
};

const NO_LOGIN = 'No browser is opened to log in: give "identity-token".';

/** The attribute `sigstore`. */
export const sigstoreServices: Section = (part) => {
  const url = z.url().optional();
  const { fulcioURL, rekorURL } = part.fields({ fulcioURL: url, rekorURL: url }, 'OIDCIssuer', 'OIDCClientID');
  part.ignores(['OIDCIssuer', 'OIDCClientID'], NO_LOGIN);
  part.draft.describeSignature(ANY_SIGNATURE, { fulcioUrl: fulcioURL, rekorUrl: rekorURL });
};

/** The v2 CLI's choice of a signer and a verifier. */
export const signing: Section = (part) => {
  const { signature = ANY_SIGNATURE } = part.fields({ signature: text().optional() }, 'signer', 'verifier');
  for (const role of ['signer', 'verifier']) {
    if (part.at(role).value !== null) part.draft.describeSignature(signature, handlerOf(part.at(role), role));
  }
};

function handlerOf(part: Part, role: string): SignatureProfile {
  const signsWith = (algorithm: string): SignatureProfile => (role === 'signer' ? { algorithm } : {});
  const { type } = part.read(z.object({ type: z.string() }));
  switch (baseType(type)) {
    case 'RSASigningConfiguration': {
      const { signatureAlgorithm = 'RSASSA-PSS', signatureEncodingPolicy } = part.fields({
        signatureAlgorithm: z.enum(['RSASSA-PSS', 'RSASSA-PKCS1-V1_5']).optional(),
        signatureEncodingPolicy: z.enum(['Plain', 'PEM']).optional(),
      });
      return role === 'signer' ? { algorithm: signatureAlgorithm, embedsChain: signatureEncodingPolicy === 'PEM' } : {};
    }
    case 'GPGSigningConfiguration': {
      const { keyFingerprint } = part.fields({ keyFingerprint: text().optional() }, 'hashAlgorithm');
      if (role === 'signer') part.ignores(['hashAlgorithm'], 'gpg chooses the hash.');
      return { ...signsWith('GPG'), gpgFingerprint: keyFingerprint };
    }
    case 'SigstoreSigningConfiguration': {
      const { signingConfig } = part.fields({ signingConfig: word }, 'issuer', 'clientID', 'signatureAlgorithm');
      part.ignores(['issuer', 'clientID'], NO_LOGIN);
      return { ...signsWith('Sigstore/v1alpha1'), servicesFile: signingConfig && part.path(signingConfig) };
    }
    case 'SigstoreVerificationConfiguration': {
      const given = part.fields({
        certificateIdentity: word,
        certificateIdentityRegexp: word,
        certificateOIDCIssuer: word,
        certificateOIDCIssuerRegexp: word,
        privateInfrastructure: z.boolean().optional(),
      });
      if (given.privateInfrastructure)
        part.warn('"privateInfrastructure" is ignored: a signature must be in a log that the trusted root names.');
      return {
        certificateIdentity: given.certificateIdentity,
        certificateIdentityRegexp: given.certificateIdentityRegexp,
        certificateOidcIssuer: given.certificateOIDCIssuer,
        certificateOidcIssuerRegexp: given.certificateOIDCIssuerRegexp,
      };
    }
    default:
      part.at('type').warn(`the ${role} "${type}" is ignored. Plugins of the v2 CLI cannot run here.`);
      return {};
  }
}
