// A component whose images have been moved from one registry to another, for the tests of the deployment steps.
import { component, constructorOf, imageResource, referenceTo, textResource } from './components.js';
import { image } from './images.js';
import { Project } from './project.js';
import { TestRegistry } from './registry.js';

export const RULES = `kind: ConfigData
localization:
- resource: {name: web}
  file: shop/values.yaml
  fullyQualifiedRepository: image.repository
  tag: image.tag
configuration:
  defaults: {replicas: 1}
  schema: {type: object, additionalProperties: false, properties: {replicas: {type: integer}}}
  rules:
  - {value: (( replicas )), file: shop/values.yaml, path: replicas}
`;

export function chartFiles(imageRepository, folder = 'chart') {
  return {
    [`${folder}/Chart.yaml`]: 'apiVersion: v2\nname: shop\nversion: 2.1.0\nappVersion: "1.10"\n',
    [`${folder}/values.yaml`]: `replicas: 1\nimage:\n  repository: ${imageRepository} # upstream\n  tag: ""\n`,
    [`${folder}/templates/pod.yaml`]: [
      'kind: Pod',
      'apiVersion: v1',
      'metadata: {name: shop}',
      'spec:',
      '  containers:',
      '    - image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"',
      '      name: web',
      '',
    ].join('\n'),
  };
}

/** Signed by `acme.key`. `ref` is the version in `<target>/prod`, and `./gap.ctf` holds it too. */
export async function deliverShop() {
  const [upstream, target] = [await TestRegistry.start(), await TestRegistry.start()];
  const images = { web: image(), amd: image(), arm: image({ architecture: 'arm64' }), db: image() };
  const tool = (arch) =>
    imageResource('tool', upstream.seed(`acme/tool:${arch}`, images[arch]), { extraIdentity: { arch } });
  const project = new Project({
    ...chartFiles(`${upstream.host}/acme/web`),
    'manifests/pod.yaml': `kind: Pod\nspec:\n  containers:\n  - image: ${upstream.host}/acme/web:1.10\n`,
    'notes/README.md': 'Nothing to deploy.',
    'config.yaml': RULES,
    ...constructorOf(
      component('shop', {
        resources: [
          imageResource('web', upstream.seed('acme/web:1.10', images.web)),
          tool('amd'),
          tool('arm'),
          { name: 'chart', type: 'helmChart', input: { type: 'helm', path: 'chart' } },
          { name: 'manifests', type: 'directoryTree', input: { type: 'dir', path: 'manifests', compress: true } },
          { name: 'graph', type: 'blob', input: { type: 'file', path: 'manifests/pod.yaml' } },
          { name: 'notes', type: 'directoryTree', input: { type: 'dir', path: 'notes' } },
          { name: 'pod', type: 'yaml', input: { type: 'file', path: 'manifests/pod.yaml', compress: true } },
          { name: 'config', type: 'configData', input: { type: 'file', path: 'config.yaml', compress: true } },
        ],
        componentReferences: [referenceTo('store')],
      }),
      component('store', {
        resources: [
          imageResource('db', upstream.seed('library/db:7', images.db)),
          textResource('config', 'localization:\n- {resource: {name: db}, file: app.yaml, image: db}\n'),
        ],
      }),
    ),
  }).withKeys();
  const copy = { recursive: true, 'copy-resources': true };
  const after = (step) => `\${{ steps.${step}.outputs.ref }}`;
  const steps = {
    build: { uses: 'pack', with: { to: './build.ctf' } },
    sign: { uses: 'sign', with: { from: after('build'), key: 'acme.key' } },
    gap: { uses: 'transfer', with: { from: after('sign'), to: './gap.ctf', ...copy } },
    stage: { uses: 'transfer', with: { from: after('gap'), to: `${target.url}/stage`, ...copy } },
    prod: { uses: 'transfer', with: { from: after('stage'), to: `${target.url}/prod`, ...copy } },
  };
  const { ref } = (await project.write({ 'ocm-pipeline.yaml': { steps } }).ok()).steps.prod.outputs;
  return { project, upstream, target, images, ref };
}
