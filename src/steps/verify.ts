import * as z from 'zod';
import { Session } from '../repository/session.js';
import { hasEveryDigest } from '../signing/digester.js';
import { componentOutputs, handOn, markVerified, openSources } from './components.js';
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
    const outputs = await handOn(resolver, roots, signatures[0]?.digest.value);
    for (const [index, { repository, descriptor }] of roots.entries()) {
      // What such a descriptor leaves open could change without changing its digest. Only the signed one covers it.
      if (!hasEveryDigest(descriptor)) task.pin(repository.refOf(descriptor), signatures[index]?.digest.value ?? '');
    }
    for (const root of roots) markVerified(task, root);
    return outputs;
  },
});
