// Whom to trust: the options of `verify`, and of the steps in which verifying is optional.
import type * as z from 'zod';
import { mapLimited } from '../../base/async/concurrency.js';
import { InputError } from '../../base/errors.js';
import { text } from '../../base/schema.js';
import { formatId, type Signature } from '../../descriptor/model.js';
import type { Kind } from '../../pipeline/file/model.js';
import { guard } from '../../pipeline/kind/options.js';
import type { ComponentVersion } from '../../repository/repository.js';
import type { Resolver } from '../../repository/resolving/resolver.js';
import { Session } from '../../repository/session.js';
import type { VerifyOptions } from '../../signing/verify.js';
import { handOnVerified } from './components.js';
import { checkNotation } from './define.js';
import { flag, readableBy, word } from './options.js';
import { PATH, reads } from './places.js';
import type { Mistake, Rule } from './rules.js';

const ROOTS_AT_ONCE = 8;

const optional = (description: string, schema = word): z.ZodOptional<z.ZodString> =>
  guard(schema.optional().describe(description));

const regexp = readableBy(RegExp);

// None is a list, since an empty list counts as not given: an unset secret must not switch verifying off.
export const trustOptions = {
  'public-key': reads(
    PATH,
    optional(
      "The signer's public key, certificate or GPG key: a path, or its text. Or a GPG fingerprint, awskms://… or hashivault://….",
    ),
  ),
  signature: optional('The name of the signature to check; by default any that the signer has made.'),
  'ca-cert': reads(
    PATH,
    optional("The root certificates that the signer's certificate must lead to: a path, or PEM text."),
  ),
  'tsa-ca-cert': reads(
    PATH,
    optional(
      'The roots that a timestamp\'s authority must lead to: a path, or PEM text. By default "ca-cert" and the system\'s.',
    ),
  ),
  issuer: optional('What the subject of the signer\'s certificate must hold, such as "CN=acme.org,O=Acme".'),
  'valid-at': word
    .refine(
      (day) => /^\d{4}-\d\d-\d\d(?:T.+(?:Z|[+-]\d\d:\d\d))?$/.test(day) && !Number.isNaN(Date.parse(day)),
      'must be a day such as 2026-01-31, or a time such as 2026-01-31T12:00:00Z.',
    )
    .optional()
    .describe(
      'The day or time at which the certificates must have been valid; by default that of the timestamp, or now.',
    ),
  'certificate-identity': optional("Keyless: the signer's e-mail address or workflow URL, exactly."),
  'certificate-identity-regexp': optional(
    'Keyless: a regular expression for the signer. Anchor it with ^ and $.',
    regexp,
  ),
  'certificate-oidc-issuer': optional(
    'Keyless: who vouches for the signer, such as https://token.actions.githubusercontent.com.',
  ),
  'certificate-oidc-issuer-regexp': optional('Keyless: a regular expression for who vouches for the signer.', regexp),
  'trusted-root': reads(
    PATH,
    optional("Keyless: Sigstore's trusted_root.json, to verify offline. By default the public one is fetched."),
  ),
  historic: flag('Also accept the normal forms of early OCM releases.'),
};

/** For a step's `credentials`. What they stand for enters the fingerprint instead. */
export const TRUST_CREDENTIALS = ['public-key', 'ca-cert', 'tsa-ca-cert', 'trusted-root'];

type TrustOptions = z.infer<z.ZodObject<typeof trustOptions>>;

const TRUST_NAMES = Object.keys(trustOptions) as (keyof TrustOptions)[];

/** Whether any option says whom to trust. Where verifying is optional, that asks for it. */
function asksToVerify(options: TrustOptions): boolean {
  return TRUST_NAMES.some((name) => options[name] !== undefined && options[name] !== false);
}

export const ISSUER_RULE: Rule<TrustOptions> = {
  reads: ['issuer'],
  require: async ({ issuer }) => issuer && (await import('../../signing/names.js')).parseName(issuer),
};

/** For the steps in which verifying is optional. */
export const TRUST_RULES: readonly Rule<TrustOptions>[] = [
  {
    reads: TRUST_NAMES,
    dependsOnMachine: true,
    async require(options, task) {
      if (!asksToVerify(options)) return;
      const { trustMistake } = await import('../../signing/verifiers.js');
      const mistake = trustMistake(await Session.open(task), options.signature, (name) => options[name] !== undefined);
      if (mistake) throw new InputError(mistake.message);
    },
  },
  ISSUER_RULE,
];

type MistakeFinder = (
  session: Session,
  signature: string | undefined,
  isGiven: (option: string) => boolean,
) => Mistake | undefined;

/** A `check` for `sign` and `verify`: the notation, options that contradict each other, and a signer that is named nowhere. */
export function checkSigner(loadFinder: () => Promise<MistakeFinder>): NonNullable<Kind['check']> {
  return async (options, task, deferred = []) => {
    const problems = await checkNotation({ from: 'reference', lookup: 'repository' })(options, task);
    if (deferred.some((option) => ['signature', 'keyless', '*'].includes(option))) return problems;
    const isOff = (value: unknown): boolean => value === false || (typeof value === 'string' && /^false$/i.test(value));
    const isGiven = (option: string): boolean => deferred.includes(option) || !isOff(options[option] ?? false);
    const signature = text().safeParse(options.signature).data;
    const mistake = (await loadFinder())(await Session.open(task), signature, isGiven);
    return mistake ? [...problems, mistake] : problems;
  };
}

/** Fails unless each root has a signature that holds, and resolves to those signatures. Later steps are bound by it. */
type VerifyRoots = (
  resolver: Resolver,
  roots: readonly ComponentVersion[],
  depth?: VerifyOptions['depth'],
) => Promise<Signature[]>;

/** Reads the keys now, as `prepare` must, and gives the function that verifies. */
export async function requiredTrust(
  session: Session,
  options: TrustOptions & { readonly 'allow-missing-platforms'?: boolean },
): Promise<VerifyRoots> {
  const verifier = await (await import('../../signing/verifiers.js')).verifierFor(session, options);
  session.task.observe('the trusted signer', verifier.id);
  const { Verification } = await import('../../signing/verify.js');
  return async (resolver, roots, depth) => {
    const { signature: name, historic, 'allow-missing-platforms': allowsMissingPlatforms } = options;
    const verification = new Verification(resolver, {
      verifier,
      signature: name,
      historic,
      depth,
      allowsMissingPlatforms,
    });
    const isSpread = new Set(roots.map(({ repository }) => repository.name)).size > 1;
    const signatures = await mapLimited(roots, ROOTS_AT_ONCE, async (root) => {
      const signature = await verification.verify(root);
      const where = isSpread ? ` in ${root.repository.name}` : '';
      session.task.log(`signature "${signature.name}" of ${formatId(root.descriptor)} holds${where}`);
      return signature;
    });
    await handOnVerified(resolver, roots, { isWhole: true });
    return signatures;
  };
}

/** Like `requiredTrust`, but `undefined` if no option asks for verifying. */
export async function optionalTrust(session: Session, options: TrustOptions): Promise<VerifyRoots | undefined> {
  return asksToVerify(options) ? requiredTrust(session, options) : undefined;
}
