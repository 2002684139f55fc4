import * as z from 'zod';
import { mapLimited } from '../base/concurrency.js';
import { formatId } from '../descriptor/model.js';
import { parsePublicKey, readPem } from '../signing/keys.js';
import { rsaVerifier } from '../signing/rsa.js';
import { Verification } from '../signing/verify.js';
import { componentOutputs, handOn, openSources } from './components.js';
import { checkNotation, defineBuiltIn } from './define.js';
import { flag, fromOptions, word } from './options.js';

const ROOTS_AT_ONCE = 8;

export const verify = defineBuiltIn({
  kind: 'verify',
  summary: "Check the signature, every resource's content and every reference.",
  example: 'registry.example.com/ocm//acme.org/shop:1.0.0 --public-key acme.pub',
  positionals: ['from'],
  options: z.object({
    ...fromOptions,
    'public-key': word.describe('The public key or a certificate: a path, or PEM text.'),
    signature: word.optional().describe('The name of the signature; by default any that the key has made.'),
    historic: flag('Also accept the normal forms of early OCM releases.'),
  }),
  outputs: componentOutputs,
  credentials: ['public-key'],
  check: checkNotation({ from: 'reference', lookup: 'repository' }),

  async run(options, task) {
    const verifier = rsaVerifier(
      parsePublicKey(await readPem(task, 'public-key', options['public-key']), 'public-key'),
    );
    const { resolver, roots } = await openSources(task, options);
    const verification = new Verification(resolver, { ...options, verifier });
    const signatures = await mapLimited(roots, ROOTS_AT_ONCE, async (root) => {
      const signature = await verification.verify(root);
      task.log(`signature "${signature.name}" of ${formatId(root.descriptor)} holds`);
      return signature;
    });
    return handOn(resolver, roots, signatures[0]?.digest.value);
  },
});
