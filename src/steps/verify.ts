import * as z from 'zod';
import { Session } from '../repository/session.js';
import { componentOutputs, handOn, openSources } from './components.js';
import { checkNotation, defineBuiltIn } from './define.js';
import { fromOptions } from './options.js';
import { TRUST_CREDENTIALS, requiredTrust, trustOptions } from './trust.js';

export const verify = defineBuiltIn({
  kind: 'verify',
  summary: "Check the signature, every resource's content and every reference.",
  example: 'registry.example.com/ocm//acme.org/shop:1.0.0 --public-key acme.pub',
  positionals: ['from'],
  options: z.object({ ...fromOptions, ...trustOptions }),
  outputs: componentOutputs,
  credentials: TRUST_CREDENTIALS,
  check: checkNotation({ from: 'reference', lookup: 'repository' }),

  async run(options, task) {
    const verifyRoots = await requiredTrust(await Session.open(task), options);
    const { resolver, roots } = await openSources(task, options);
    const signatures = await verifyRoots(resolver, roots);
    return handOn(resolver, roots, signatures[0]?.digest.value);
  },
});
