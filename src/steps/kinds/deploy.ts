import path from 'node:path';
import * as z from 'zod';
import { once } from '../../base/async/concurrency.js';
import { measureFile } from '../../base/files/digests.js';
import { statOf, writeFileAtomically } from '../../base/files/files.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import { versionFilter } from '../../descriptor/versions.js';
import { Session } from '../../repository/session.js';
import { defineBuiltIn } from '../shared/define.js';
import {
  checkNeeds,
  oneVersion,
  openComponent,
  requireNeeds,
  valuesOptions,
  type Need,
} from '../shared/deployment-options.js';
import { flag, fromOptions, readableBy, word } from '../shared/options.js';
import { IMAGE, PATH, reads, writes } from '../shared/places.js';
import { chartRenderOptions } from '../shared/render-options.js';
import { TRUST_CREDENTIALS, optionalTrust, trustOptions } from '../shared/trust.js';

const CONTROLLERS = ['kro', 'ocm-controller', 'flux'] as const;

const label = (longest: number) =>
  z
    .string()
    .max(longest)
    .regex(/^[a-z0-9](?:[a-z0-9-]*[a-z0-9])?$/, 'must be a Kubernetes name: lower-case letters, digits and "-".');
const secretName = z
  .string()
  .regex(/^[a-z0-9](?:[a-z0-9.-]{0,251}[a-z0-9])?$/, 'must be the name of a Secret, not its content.');

const valuesHolders = (kind: string) =>
  z
    .array(
      z
        .string()
        .regex(/^[a-z0-9](?:[a-z0-9.-]{0,251}[a-z0-9])?(?:\/[\w.-]+)?$/, `must be the name of a ${kind}, or name/key.`),
    )
    .optional()
    .describe(`${kind}s in "namespace" with further values, each as name[/key]; the key is values.yaml by default.`);

const optionsSchema = z.object({
  ...fromOptions,
  from: oneVersion.optional(),
  controller: z
    .enum(CONTROLLERS)
    .describe('What runs in the cluster: the OCM v2 controllers with kro, ocm-controller, or Flux alone.'),
  resource: word
    .optional()
    .describe('What to deploy, as [reference/]name[,key=value]; by default the only chart, or for kro the only blob.'),
  snapshot: reads(IMAGE, word.optional().describe('For flux, instead of "resource": the "ref" of a snapshot step.')),
  rules: word.optional().describe('For ocm-controller: the resource that holds the ConfigData.'),
  ...valuesOptions,
  'values-config-map': valuesHolders('ConfigMap'),
  'values-secret': valuesHolders('Secret'),
  'pin-images': z
    .boolean()
    .optional()
    .describe(
      'Have Flux replace each image with the copy in "from", by digest. It is on by default only if "controller" is flux.',
    ),
  'kube-version': chartRenderOptions['kube-version'],
  'api-versions': chartRenderOptions['api-versions'],
  strict: flag('Fail instead of warning where an image is not pinned, or where the cluster may fail.'),
  semver: readableBy(versionFilter)
    .optional()
    .describe('Let the cluster follow the newest version in this range, such as ">=1.2, <2", instead of one version.'),
  name: label(53).optional().describe("The objects' name; by default the last part of the component's."),
  namespace: label(63).default('default').describe('The namespace of the objects.'),
  'target-namespace': label(63).optional().describe('The namespace that Flux deploys to.'),
  path: word.optional().describe('For manifests: the folder among them that Flux applies.'),
  interval: z
    .string()
    .regex(/^(?:\d+(?:\.\d+)?(?:ms|s|m|h))+$/, 'must be a duration such as 30s, 10m or 1h.')
    .default('10m')
    .describe('How often the controllers look again.'),
  'pull-secret': secretName.optional().describe('The Secret in "namespace" that logs in to the registry.'),
  'public-key': trustOptions['public-key'],
  signature: trustOptions.signature,
  'cosign-secret': secretName
    .optional()
    .describe('For flux: the Secret with the cosign keys that must have signed the artifact.'),
  to: writes(
    PATH,
    word
      .optional()
      .describe('The file to write, or a folder for <name>.yaml; without it and "apply", standard output.'),
  ),
  apply: flag('Hand the objects to "kubectl apply --server-side".'),
  'kube-context': word.optional().describe('The kubectl context to apply them in; by default the current one.'),
});

type Options = z.infer<typeof optionsSchema>;

const NEEDS: readonly Need[] = [
  { anyOf: ['from', 'snapshot'] },
  { anyOf: ['from'], because: 'public-key' },
  { anyOf: ['public-key'], because: 'signature' },
];

/** Only as written does "apply" that a var has switched off differ from one that was forgotten. */
const CONTEXT_NEED: Need = { anyOf: ['apply'], because: 'kube-context' };

/** An option that would have no effect is refused, rather than ignored. */
const FOREIGN_OPTIONS: Readonly<Record<Options['controller'], readonly (keyof Options)[]>> = {
  kro: [
    'snapshot',
    'rules',
    'values',
    'values-from',
    'sub-path',
    'values-config-map',
    'values-secret',
    'pin-images',
    'kube-version',
    'api-versions',
    'target-namespace',
    'path',
    'cosign-secret',
  ],
  'ocm-controller': ['snapshot', 'cosign-secret'],
  flux: ['rules'],
};

function requireConsistency(options: Options, context: z.RefinementCtx): void {
  const refuse = (option: keyof Options, message: string): void =>
    context.addIssue({ code: 'custom', path: [option], message });
  for (const option of FOREIGN_OPTIONS[options.controller])
    if (options[option] !== undefined)
      refuse(option, `does not apply to "controller: ${options.controller}". Remove it.`);
  if (options.snapshot && options.resource) refuse('resource', 'and "snapshot" exclude each other. Keep one.');
  for (const other of ['semver', 'rules'] as const)
    if (options['pin-images'] && options[other]) refuse('pin-images', `and "${other}" exclude each other. Keep one.`);
  if (options.controller === 'flux' && options.semver && options['public-key'])
    refuse(
      'semver',
      'lets Flux take charts that "public-key" has not checked. Remove one, or use an OCM controller, which checks each version.',
    );
  // Docker's notation would take a bare word, such as a step's id, for an image on Docker Hub.
  if (options.snapshot?.includes('/') === false)
    refuse('snapshot', 'names no registry. Give the "ref" of a snapshot step, such as ghcr.io/acme/shop:1.0.0.');
}

export const deploy = defineBuiltIn({
  kind: 'deploy',
  summary: 'Write, and on request apply, the Kubernetes objects that deploy a version.',
  example: 'registry.example.com/ocm//acme.org/shop:1.0.0 --controller flux --to shop.yaml',
  positionals: ['from'],
  options: optionsSchema.superRefine(requireConsistency),
  outputs: { path: 'The file that holds the objects.' },
  credentials: TRUST_CREDENTIALS,
  check: checkNeeds([...NEEDS, CONTEXT_NEED]),

  async prepare(options, task) {
    requireNeeds(NEEDS, options);
    const { blueprintFor, describeObject, stringifyObjects, trustFor } = await import('../../deploy/deploy.js');
    const { from, apply, 'public-key': publicKey, signature: signatureName } = options;
    const session = await Session.open(task);
    const verifyRoots = await optionalTrust(session, {
      'public-key': publicKey,
      signature: signatureName,
      historic: false,
    });
    const tree = from && (await openComponent(task, { ...options, from }));
    if (tree) task.observe(`component ${tree.root.repository.refOf(tree.root.descriptor)}`, tree.root.manifestDigest);
    const blueprint = await blueprintFor(options.controller, session, tree, options);
    const file = options.to && (await fileFor(task, options.to, blueprint.name));
    if (file) task.observe('the target', file);

    const build = once(async () => {
      // Content is pinned by the digests, and whoever pulls it checks it.
      const [signature] = (tree && (await verifyRoots?.(tree.resolver, [tree.root], 'digests'))) ?? [];
      return blueprint.objects(signature && publicKey ? await trustFor(task, publicKey, signature) : undefined);
    });
    const probe = async (written: string) =>
      (await statOf(written))?.isFile() ? (await measureFile(task, written)).digest : undefined;
    return {
      async run() {
        const yaml = stringifyObjects(await build());
        if (file) await writeFileAtomically(file, yaml);
        if (apply) await (await import('../../deploy/kubectl.js')).applyObjects(task, yaml, options['kube-context']);
        if (!file && !apply) task.print(yaml);
        return { path: file };
      },
      // Only applying again shows that a cluster still has the objects.
      probe: file && !apply ? () => probe(file) : undefined,
      async delivered() {
        const files = file ? [{ place: file, items: [], changed: true }] : [];
        if (!apply) return files;
        const place = `the cluster of ${options['kube-context'] ?? 'the current context'}`;
        return [{ place, items: (await build()).map(describeObject), changed: true }, ...files];
      },
      preview: async () => [
        ...(await build()).map((object) => `${apply ? 'apply' : 'generate'} ${describeObject(object)}`),
        ...(file ? [`write ${displayPath(file)}`] : []),
      ],
    };
  },
});

async function fileFor(task: Task, to: string, name: string): Promise<string> {
  const isFolder = /[/\\]$/.test(to) || (await statOf(task.path(to)))?.isDirectory();
  return isFolder ? path.join(task.path(to), `${name}.yaml`) : task.path(to);
}
