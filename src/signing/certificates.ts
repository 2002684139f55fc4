// Whether a certificate may sign in the name of a trusted root: RFC 5280's path validation, without revocation.
import { X509Certificate } from 'node:crypto';
import { ASN1Obj, X509Certificate as ParsedCertificate } from '@sigstore/core';
import { InputError } from '../base/errors.js';
import { findPemBlocks, formatPem } from '../config/pem.js';
import { formatName, subjectOf } from './names.js';

interface Purpose {
  readonly name: string;
  /** Its extended key usage. */
  readonly usage: string;
  /** Whether the signer's own certificate must name it, rather than just not exclude it. */
  readonly isExplicit: boolean;
  /** The option that names the roots. */
  readonly option: string;
}

const CODE_SIGNING: Purpose = {
  name: 'code signing',
  usage: '1.3.6.1.5.5.7.3.3',
  isExplicit: false,
  option: 'ca-cert',
};
export const TIME_STAMPING: Purpose = {
  name: 'timestamps',
  usage: '1.3.6.1.5.5.7.3.8',
  isExplicit: true,
  option: 'tsa-ca-cert',
};
const ANY_USAGE = '2.5.29.37.0';
const NAME_CONSTRAINTS = '2.5.29.30';
/** Key identifiers, usages, alternative names, constraints, revocation lists and policies. */
const UNDERSTOOD_EXTENSIONS = [14, 15, 17, 19, 30, 31, 32, 35, 37].map((last) => `2.5.29.${last}`);
/** With MD2, MD4, MD5 or SHA-1. */
const WEAK_SIGNATURES = /^1\.2\.840\.(?:113549\.1\.1\.[2-5]|10045\.4\.1|10040\.4\.3)$|^1\.3\.14\.3\.2\.29$/;
const DIRECTORY_NAME_TAG = 4;

interface ChainPolicy {
  readonly roots: readonly X509Certificate[];
  /** The moment at which every certificate must be valid. */
  readonly at: Date;
  readonly purpose?: Purpose;
}

export function parseCertificates(pem: string, option: string): X509Certificate[] {
  try {
    return findPemBlocks(pem)
      .filter(({ label }) => label === 'CERTIFICATE')
      .map((block) => new X509Certificate(formatPem(block)));
  } catch (cause) {
    throw new InputError(`"${option}" holds a damaged certificate. Check that it was copied in full.`, { cause });
  }
}

export function isIssuedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  return certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);
}

export function describeCertificate(certificate: X509Certificate): string {
  return `the certificate ${formatName(subjectOf(certificate))}`;
}

/** Why no path leads from the leaf to a root, or `undefined` if one does. */
export function chainObjection(
  leaf: X509Certificate,
  intermediates: readonly X509Certificate[],
  { roots, at, purpose = CODE_SIGNING }: ChainPolicy,
): string | undefined {
  // Each is tried once, so that certificates which sign each other cannot keep the search going.
  const untried = new Set([...roots, ...intermediates]);
  const climb = (certificate: X509Certificate, height: number): string | undefined => {
    const isRoot = roots.some((root) => root.raw.equals(certificate.raw));
    const flaw = flawOf(certificate, { height, at, isRoot, purpose });
    if (flaw !== undefined) return `${describeCertificate(certificate)} ${flaw}`;
    if (isRoot) return undefined;
    let objection: string | undefined;
    for (const issuer of untried) {
      if (!isIssuedBy(certificate, issuer)) continue;
      untried.delete(issuer);
      const above = climb(issuer, height + 1);
      if (above === undefined) return undefined;
      objection ??= above;
    }
    return (
      objection ?? `${describeCertificate(certificate)} does not lead to a trusted root. Check "${purpose.option}"`
    );
  };
  return climb(leaf, 0);
}

/** `height` is 0 for the signer's own certificate. */
export function flawOf(
  certificate: X509Certificate,
  {
    height,
    at,
    isRoot,
    purpose = CODE_SIGNING,
  }: Omit<ChainPolicy, 'roots'> & { readonly height: number; readonly isRoot: boolean },
): string | undefined {
  const [from, to] = [new Date(certificate.validFrom), new Date(certificate.validTo)];
  if (!(from <= at)) return `is not valid before ${from.toISOString()}`;
  if (!(at <= to)) return `expired on ${to.toISOString()}`;
  // Node's name for the extended key usage.
  const usages = certificate.keyUsage as readonly string[] | undefined;
  const isUnlimited = (!usages || usages.includes(ANY_USAGE)) && !(purpose.isExplicit && height === 0);
  if (!isUnlimited && !usages?.includes(purpose.usage)) return `is not meant for ${purpose.name}`;
  if (height > 0 && !certificate.ca) return 'is no authority, and may not issue others';
  try {
    return extensionFlawOf(ParsedCertificate.parse(Buffer.from(certificate.raw)), height, isRoot, purpose);
  } catch {
    return 'is not well formed';
  }
}

/** Some timestamp authorities have only the second bit, non-repudiation. */
function maySign({ extKeyUsage }: ParsedCertificate, purpose: Purpose): boolean {
  const bits = extKeyUsage ? ASN1Obj.parseBuffer(Buffer.from(extKeyUsage.value)).toBitString() : [];
  return bits[0] === 1 || (purpose === TIME_STAMPING && bits[1] === 1);
}

function extensionFlawOf(
  parsed: ParsedCertificate,
  height: number,
  isRoot: boolean,
  purpose: Purpose,
): string | undefined {
  if (!isRoot && WEAK_SIGNATURES.test(parsed.root.subs[1]?.subs[0]?.toOID() ?? ''))
    return 'was issued with a broken hash, such as SHA-1';
  if (height === 0 && parsed.extKeyUsage && !maySign(parsed, purpose)) return 'is not meant for signing';
  const allowedBelow = parsed.extBasicConstraints?.pathLenConstraint;
  if (allowedBelow !== undefined && height - 1 > allowedBelow) return 'may not have so many authorities below it';

  const strange = parsed.extensions
    .map((extension) => extension.subs[0]?.toOID() ?? '')
    .find((oid) => !UNDERSTOOD_EXTENSIONS.includes(oid) && parsed.extension(oid)?.critical);
  if (strange) return `has the critical extension ${strange}, which is not supported`;
  // Limits on host names and addresses do not matter, since a signer is known by its subject alone.
  const constraints = parsed.extension(NAME_CONSTRAINTS);
  const subtrees = constraints
    ? ASN1Obj.parseBuffer(Buffer.from(constraints.value)).subs.flatMap(({ subs }) => subs)
    : [];
  return subtrees.some(({ subs }) => subs[0]?.tag.number === DIRECTORY_NAME_TAG)
    ? 'limits the subjects below it, which is not supported'
    : undefined;
}
