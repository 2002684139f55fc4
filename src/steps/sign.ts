import * as z from 'zod';
import { stableJson } from '../base/json.js';
import { formatId } from '../descriptor/model.js';
import type { ComponentVersion } from '../repository/repository.js';
import { childrenFirst, counterpartsOf } from '../repository/selection.js';
import { parsePrivateKey, readPem } from '../signing/keys.js';
import { RSA_ALGORITHMS, rsaSigner } from '../signing/rsa.js';
import { signVersions } from '../signing/sign.js';
import { componentOutputs, handOn, observeVersions, openSources } from './components.js';
import { checkNotation, defineBuiltIn } from './define.js';
import { flag, fromOptions, hashOption, normalisationOption, word } from './options.js';

export const sign = defineBuiltIn({
  kind: 'sign',
  summary: 'Sign component versions where they lie.',
  example: './build.ctf --key acme.key',
  positionals: ['from'],
  options: z.object({
    ...fromOptions,
    key: word.describe('The private key: a path, or PEM text.'),
    signature: word.default('default').describe('The name of the signature. One of that name is replaced.'),
    algorithm: z.enum(RSA_ALGORITHMS).default('RSASSA-PKCS1-V1_5').describe('The signature algorithm.'),
    normalisation: normalisationOption.describe(
      'The normal form to sign. By default jsonNormalisation/v3, and only if both OCM CLIs would verify it.',
    ),
    hash: hashOption,
    recursive: flag("Also sign every referenced version. The root's signature covers them either way."),
  }),
  outputs: componentOutputs,
  credentials: ['key'],
  check: checkNotation({ from: 'reference', lookup: 'repository' }),

  async prepare(options, task) {
    const signer = rsaSigner(parsePrivateKey(await readPem(task, 'key', options.key), 'key'), options.algorithm);
    const { resolver, selected, roots } = await openSources(task, options);
    let versions: readonly ComponentVersion[] = options.recursive
      ? await resolver.closure(selected)
      : await childrenFirst(selected);
    task.observe('the key', signer.id);
    await observeVersions(resolver, versions);
    const signatureOf = ({ descriptor }: ComponentVersion) =>
      descriptor.signatures.find(({ name }) => name === options.signature);
    return {
      async run() {
        versions = await signVersions(resolver, versions, { ...options, signer, name: options.signature });
        const signed = counterpartsOf(roots, versions);
        return handOn(resolver, signed, signed[0] && signatureOf(signed[0])?.digest.value);
      },
      async probe() {
        const signatures = versions.map(signatureOf);
        return signatures.includes(undefined) ? undefined : stableJson(signatures);
      },
      preview: async () => versions.map(({ descriptor }) => `sign ${formatId(descriptor)} as "${options.signature}"`),
    };
  },
});
