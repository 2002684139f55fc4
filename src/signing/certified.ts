// RSA signatures whose key a certificate vouches for.
import type { KeyObject, X509Certificate } from 'node:crypto';
import { InputError } from '../base/errors.js';
import { stableJson } from '../base/json.js';
import type { Task } from '../base/task.js';
import type { NameAttributes } from '../config/model.js';
import { chainObjection, describeCertificate, flawOf, isIssuedBy, parseCertificates } from './certificates.js';
import { keyId } from './keys.js';
import { formatName, hasName } from './names.js';
import { PEM_MEDIA_TYPE, keyFlawOf, rsaObjection } from './rsa.js';
import type { Verifier } from './scheme.js';

const MOST_CERTIFICATES = 16;

interface CertificatePolicy {
  readonly roots: readonly X509Certificate[];
  /** What the signer's subject must hold. */
  readonly issuer?: NameAttributes;
  /** By default the time of the signature's timestamp, or else now. */
  readonly at?: Date;
  /** The signer's key, where that is known too. */
  readonly key?: KeyObject;
  /** The signer's certificates, to use in place of those in the signature. */
  readonly chain?: readonly X509Certificate[];
}

export function certifiedVerifier(task: Task, policy: CertificatePolicy): Verifier {
  const { roots, issuer, at, key } = policy;
  const fingerprints = [roots, policy.chain ?? []].map((list) => list.map(({ fingerprint256 }) => fingerprint256));
  return {
    id: stableJson([fingerprints, issuer, at?.getTime(), key && keyId(key)]),
    async objection(signature, signable) {
      const [leaf, ...others] = policy.chain ?? embeddedIn(signature.signature);
      if (!leaf) return 'it carries no usable certificate. Check it with the signer\'s "public-key" alone';
      const whose = describeCertificate(leaf);
      const flaw = keyFlawOf(leaf.publicKey);
      if (flaw) return `the key of ${whose} ${flaw}`;
      if (key && keyId(key) !== keyId(leaf.publicKey)) return `${whose} is for another key than "public-key"`;
      const { timestamp } = signable;
      if (!at && timestamp?.distrust) return timestamp.distrust;
      const broken = chainObjection(leaf, others, { roots, at: at ?? timestamp?.time ?? new Date() });
      if (broken && !at && timestamp) return `at the time of its timestamp, ${timestamp.time.toISOString()}, ${broken}`;
      if (broken)
        return broken.replace(/ expired on \S+$/, '$&. If it was valid at the signing, give that day as "valid-at"');
      if (issuer && !hasName(leaf, issuer)) return `it was made with ${whose}, but "issuer" is ${formatName(issuer)}`;
      const objection = rsaObjection(leaf.publicKey, signature, signable);
      if (objection === undefined) task.log(`signed with ${whose}`);
      return objection?.replace(/this key\..*/, () => whose);
    },
  };
}

function embeddedIn({ mediaType, value }: { mediaType: string; value: string }): X509Certificate[] {
  try {
    const chain = mediaType === PEM_MEDIA_TYPE ? parseCertificates(value, 'signature').slice(0, MOST_CERTIFICATES) : [];
    // A key of an unknown kind fails only when it is asked for.
    return chain[0]?.publicKey ? chain : [];
  } catch {
    return [];
  }
}

/** The PEM to put into a signature: the key's certificate, then its issuers. The v2 CLI rejects a root there. */
export function chainToEmbed(pem: string, key: KeyObject): string {
  const rest = new Set(parseCertificates(pem, 'certificate'));
  const leaf = [...rest].find((certificate) => keyId(certificate.publicKey) === keyId(key));
  if (!leaf) throw new InputError('"certificate" holds no certificate for "key". Give the one that was issued for it.');
  const chain: X509Certificate[] = [];
  for (let next: X509Certificate | undefined = leaf; next;) {
    const current: X509Certificate = next;
    const flaw = flawOf(current, { height: chain.length, at: new Date(), isRoot: isIssuedBy(current, current) });
    if (flaw) throw new InputError(`${describeCertificate(current)} ${flaw}, so no one would accept the signature.`);
    chain.push(current);
    rest.delete(current);
    next = [...rest].find((issuer) => isIssuedBy(current, issuer) && !isIssuedBy(issuer, issuer));
  }
  return chain.map(String).join('');
}
