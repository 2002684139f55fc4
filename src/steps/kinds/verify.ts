import * as z from 'zod';
import { KEYS_FOLDER } from '../../base/files/walk.js';
import { Session } from '../../repository/session.js';
import { componentOutputs, handOn, openSources } from '../shared/components.js';
import { defineBuiltIn } from '../shared/define.js';
import { flag, fromOptions } from '../shared/options.js';
import { ISSUER_RULE, TRUST_CREDENTIALS, checkSigner, requiredTrust, trustOptions } from '../shared/trust.js';

const TRIAL_KEY = `${KEYS_FOLDER}/trial.pub`;

export const verify = defineBuiltIn({
  kind: 'verify',
  summary: "Check the signature, every resource's content and every reference.",
  example: 'registry.example.com/ocm//acme.org/shop:1.0.0 --public-key acme.pub',
  positionals: ['from'],
  options: z.object({
    ...fromOptions,
    ...trustOptions,
    content: z
      .enum(['all', 'manifests'])
      .optional()
      .describe(
        'With "all", the default, every byte is read. "manifests" reads no layer, and only asks whether each is there: enough before a transfer, which checks the bytes that it copies.',
      ),
    'allow-missing-platforms': flag(
      'Only warn where a registry lacks some platforms of a multi-platform image, as a filtered mirror does.',
    ),
  }),
  outputs: componentOutputs,
  credentials: TRUST_CREDENTIALS,
  check: checkSigner(async () => (await import('../../signing/verifiers.js')).trustMistake),
  rules: [ISSUER_RULE],

  async run(options, task) {
    const verifyRoots = await requiredTrust(await Session.open(task), options);
    const { resolver, roots } = await openSources(task, options);
    const readsLayers = options.content !== 'manifests';
    const signatures = await verifyRoots(resolver, roots, readsLayers ? 'content' : 'manifests');
    if (!readsLayers) task.log('every blob is there, but layers were not read, since "content" is "manifests"');
    // The pipeline of `init` falls back to its trial key, and only this step sees both the key and the target.
    const isTrialKey = options['public-key']?.replaceAll('\\', '/').endsWith(TRIAL_KEY);
    if (isTrialKey && roots.some(({ repository }) => repository.spec.type === 'registry'))
      task.warn(
        'a release in a registry is signed with the trial key of "init". For a real release, put your own key into SIGNING_KEY, or name it in the "sign" and "verify" steps.',
      );
    return handOn(resolver, roots, { digest: signatures[0]?.digest.value });
  },
});
