import * as z from 'zod';
import { Session } from '../repository/session.js';
import { componentOutputs, handOn, openSources } from './components.js';
import { defineBuiltIn } from './define.js';
import { fromOptions } from './options.js';
import { ISSUER_RULE, TRUST_CREDENTIALS, checkSigner, requiredTrust, trustOptions } from './trust.js';

export const verify = defineBuiltIn({
  kind: 'verify',
  summary: "Check the signature, every resource's content and every reference.",
  example: 'registry.example.com/ocm//acme.org/shop:1.0.0 --public-key acme.pub',
  positionals: ['from'],
  options: z.object({ ...fromOptions, ...trustOptions }),
  outputs: componentOutputs,
  credentials: TRUST_CREDENTIALS,
  check: checkSigner(async () => (await import('../signing/verifiers.js')).trustMistake),
  rules: [ISSUER_RULE],

  async run(options, task) {
    const verifyRoots = await requiredTrust(await Session.open(task), options);
    const { resolver, roots } = await openSources(task, options);
    const signatures = await verifyRoots(resolver, roots);
    return handOn(resolver, roots, { digest: signatures[0]?.digest.value });
  },
});
