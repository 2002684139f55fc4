import * as z from 'zod';
import { hashHex } from '../../base/streams/digest.js';
import { stableJson } from '../../base/json.js';
import { formatId } from '../../descriptor/model.js';
import type { ComponentVersion } from '../../repository/repository.js';
import { checkReferences, childrenFirst, counterpartsOf } from '../../repository/resolving/selection.js';
import { Session } from '../../repository/session.js';
import { DEFAULT_SIGNATURE, GPG_ALGORITHM, RSA_ALGORITHMS } from '../../signing/scheme.js';
import { componentOutputs, handOn, observeVersions, openSources } from '../shared/components.js';
import { defineBuiltIn } from '../shared/define.js';
import { flag, forOption, fromOptions, hashOption, normalisationOption, word } from '../shared/options.js';
import { PATH, REPOSITORY, amends, reads } from '../shared/places.js';
import { checkSigner } from '../shared/trust.js';

const service = z.url({ protocol: /^https?$/, error: 'must be an address that starts with https://.' }).optional();

export const sign = defineBuiltIn({
  kind: 'sign',
  summary: 'Sign component versions where they lie.',
  example: './build.ctf --key acme.key',
  positionals: ['from'],
  options: z.object({
    ...fromOptions,
    from: amends(REPOSITORY, fromOptions.from),
    key: reads(
      PATH,
      word
        .optional()
        .describe(
          'The private RSA or GPG key: a path, its text, awskms://… or hashivault://…. By default the configured one for this signature.',
        ),
    ),
    'signing-server': service.describe("The address of OCM's signing server, to sign with in place of a key."),
    'public-key': reads(
      PATH,
      word
        .optional()
        .describe('The public key that a remote key or the signing server must sign for: a path, or PEM text.'),
    ),
    passphrase: word.optional().describe('What opens the key, if it is protected.'),
    certificate: reads(
      PATH,
      word
        .optional()
        .describe("The key's certificate and its issuers, to put into the signature: a path, or PEM text."),
    ),
    signature: word.default(DEFAULT_SIGNATURE).describe('The name of the signature. One of that name is replaced.'),
    algorithm: z
      .enum([...RSA_ALGORITHMS, GPG_ALGORITHM])
      .optional()
      .describe(
        'By default RSASSA-PKCS1-V1_5 for an RSA key, and RSASSA-PSS for v2. With GPG, "key" may name a key of your keyring.',
      ),
    'tsa-url': service.describe(
      'An RFC 3161 authority, whose timestamp keeps the signature valid after its certificate expires.',
    ),
    keyless: flag(
      "Sign through Sigstore with the workflow's OIDC token. The signer and the digest enter a public log.",
    ),
    'identity-token': word.optional().describe("Keyless: an OIDC token to use in place of the workflow's."),
    'fulcio-url': service.describe("Keyless: the certificate authority; by default Sigstore's public one."),
    'rekor-url': service.describe("Keyless: the transparency log; by default Sigstore's public one."),
    normalisation: normalisationOption.describe(
      'The normal form to sign. By default jsonNormalisation/v3, and only if both OCM CLIs would verify it.',
    ),
    hash: hashOption,
    for: forOption,
    recursive: flag("Also sign every referenced version. The root's signature covers them either way."),
  }),
  outputs: componentOutputs,
  credentials: ['key', 'public-key', 'passphrase', 'certificate', 'identity-token'],
  check: checkSigner(async () => (await import('../../signing/signers.js')).signerMistake),

  async prepare(options, task) {
    const { signerFor } = await import('../../signing/signers.js');
    const signer = await signerFor(await Session.open(task), options);
    const { resolver, selected, roots } = await openSources(task, options);
    let versions: readonly ComponentVersion[] = options.recursive
      ? await resolver.closure(selected)
      : await childrenFirst(selected);
    // Other algorithms digest every level anew, which would vouch for a version that was swapped after its parent was packed.
    await checkReferences(resolver, versions);
    task.observe('the signer', signer.id);
    await observeVersions(resolver, versions);
    const signatureOf = ({ descriptor }: ComponentVersion) =>
      descriptor.signatures.find(({ name }) => name === options.signature);
    const outputs = () => {
      const signed = counterpartsOf(roots, versions);
      return handOn(resolver, signed, { digest: signed[0] && signatureOf(signed[0])?.digest.value });
    };
    return {
      async run() {
        const { signVersions } = await import('../../signing/sign.js');
        versions = await signVersions(resolver, versions, { ...options, signer, name: options.signature });
        return outputs();
      },
      recall: outputs,
      async probe() {
        const signatures = versions.map(signatureOf);
        if (!signatures.every((signature) => signature !== undefined)) return undefined;
        const key = signatures[0] && (await signer.currentId?.(signatures[0].digest));
        return stableJson(signatures) + (key ? hashHex(key) : '');
      },
      preview: async () => versions.map(({ descriptor }) => `sign ${formatId(descriptor)} as "${options.signature}"`),
    };
  },
});
