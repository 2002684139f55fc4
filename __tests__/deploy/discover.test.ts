import { expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { component, constructorOf } from '../support/components.js';
import { image } from '../support/images.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

const SUM = `sha256:${'a'.repeat(64)}`;
const pod = (...images) => ({
  kind: 'Pod',
  metadata: { name: 'web' },
  spec: { containers: images.map((name) => ({ image: name })) },
});

test('finds images wherever objects name them, and nothing that only looks like one', async () => {
  const project = new Project({
    'in/app.yaml': `# image: quay.io/no/comment:1.0
kind: CronJob
metadata:
  name: job
  annotations: {note: "was quay.io/no/annotation:1.0", sidecar.example/proxyImage: "quay.io/yes/annotation:1"}
spec:
  initContainers: [{image: yes-init}, {image: auto}]
  volumes: [{image: {reference: "quay.io/yes/volume@${SUM}"}}]
  containers:
    - image: yes/container:1
      args:
        - --helper=quay.io/yes/flag:main
        - --solver-image
        - yes-next:2
        - --agent-image=yes/split-flag
        - --agent-image-tag=3
        - --cache=redis:6379
        - --taint=node.kubernetes.io/not-ready:NoSchedule
        - --limit=nvidia.com/gpu:1
        - --url=https://example.com/a:1.0
        - --chart=oci://ghcr.io/no/chart:1.0.0
        - --computed=$(REGISTRY)/no/computed:1.0
      env:
        - {name: RELATED_IMAGE_DB, value: "yes/variable:stable"}
        - {name: KAFKA_IMAGES, value: "3.7=quay.io/yes/list:a\\n3.8=quay.io/yes/list:b"}
        - {name: JOB_IMAGE_REPOSITORY, value: yes/split-variable}
        - {name: JOB_IMAGE_TAG, value: "4"}
        - {name: IMAGE_CACHE_HOST, value: "redis:6379"}
        - {name: SIDECAR_IMAGE, value: quay.io/maybe/untagged}
---
kind: Database
spec:
  imageName: ghcr.io/yes/custom:16
  backup: {repository: nvcr.io/yes, image: parts, version: 1.10}
  exporter: {image: {registry: quay.io, repository: yes/map, tag: v1}}
  source: {repository: "https://git.example/no/git", tag: v1}
  logo: {image: static/logo.png}
---
kind: ConfigMap
data:
  pod.yaml: "# image: no/comment:1\\nspec:\\n  containers:\\n  - image: yes-embedded\\n"
  template: "{{ if .x }}\\nimage: yes/template:1\\n# image: no/template:1\\n{{ end }}"
---
kind: Secret
data: {config: ${Buffer.from('{"helperImage": "yes/secret:1"}').toString('base64')}}
---
kind: CustomResourceDefinition
spec: {description: "such as quay.io/no/definition:1.0"}
---
kind: Pod
metadata: {annotations: {helm.sh/hook: test}}
spec: {containers: [{image: "no/test:1"}]}
`,
    'in/list.json': JSON.stringify({ kind: 'List', items: [pod('yes/json:1', 'docker.io/yes/container:1')] }),
    'in/values.yaml': 'image: no/values:1\n',
  });
  const { outputs, stderr, steps } = await project.ok('discover in');
  expect(outputs.images).toEqual([
    'ghcr.io/yes/custom:16',
    'nvcr.io/yes/parts:1.10',
    ...['annotation:1', 'flag:main', 'list:a', 'list:b', 'map:v1', `volume@${SUM}`].map((end) => `quay.io/yes/${end}`),
    ...['yes-embedded', 'yes-init', 'yes-next:2', 'yes/container:1', 'yes/json:1', 'yes/secret:1'],
    ...['yes/split-flag:3', 'yes/split-variable:4', 'yes/template:1', 'yes/variable:stable'],
  ]);
  expect(steps.discover.stdout).toBe(`${outputs.images.join('\n')}\n`);
  expect(stderr.match(/\S+(?= without a tag)/g)).toEqual(['quay.io/maybe/untagged']);
  expect(stderr.match(/\S+(?= is left out, since only "helm test")/g)).toEqual(['no/test:1']);
});

test('names resources by their path, and only rivals by host or tag; takes and leaves out what it is told', async () => {
  const project = new Project({
    'pod.yaml': pod(
      ...['nginx', 'grafana/grafana:11.0.0', 'quay.io/jetstack/cert-manager-controller:v1.16.0', 'x:1', 'old/a:1'],
      ...['postgres:15', 'postgres:16.1-alpine', 'ghcr.io/acme/web:1', 'quay.io/acme/web:1', 'a/b-c:1', 'a-b/c:1'],
    ),
  });
  const { stderr } = await project.ok(
    'discover pod.yaml --to out.yaml --exclude old/* --exclude typo --include my/own:2',
  );
  expect(parse(project.read('out.yaml')).resources.map(({ name, version }) => [name, version])).toEqual([
    [expect.stringMatching(/^docker-io-a-b-c-\w{8}$/), '1'],
    [expect.stringMatching(/^docker-io-a-b-c-\w{8}$/), '1'],
    ['ghcr-io-acme-web', '1'],
    ['grafana', '11.0.0'],
    ['my-own', '2'],
    ['nginx', undefined],
    ['postgres-15', '15'],
    ['postgres-16-1-alpine', '16.1-alpine'],
    ['quay-io-acme-web', '1'],
    ['jetstack-cert-manager-controller', 'v1.16.0'],
    ['x-image', '1'],
  ]);
  expect(stderr).toContain('"exclude" has "typo", which fits no image');
});

test('hands its file to pack, which runs again only when the images change', async () => {
  const registry = await TestRegistry.start();
  for (const tag of ['1.0', '2.0']) registry.seed(`acme/web:${tag}`, image());
  const project = new Project({
    'in/pod.yaml': pod(`${registry.host}/acme/web:1.0`),
    ...constructorOf(component('shop')),
    'ocm-pipeline.yaml': {
      steps: {
        find: { uses: 'discover', with: { path: 'in', 'plain-http': registry.host } },
        build: { uses: 'pack', with: { resources: '${{ steps.find.outputs.path }}', to: './build.ctf' } },
      },
    },
  });
  await project.ok();
  expect((await project.ok()).statuses).toEqual({ find: 'cached', build: 'cached' });
  await project.write({ 'in/pod.yaml': pod(`${registry.host}/acme/web:2.0`) }).ok();
  const [{ component: packed }] = await project.descriptors('./build.ctf');
  expect(packed.resources).toMatchObject([{ name: 'acme-web', version: '2.0', type: 'ociImage' }]);
});

test.each([
  ['a chart without Helm', { 'in/Chart.yaml': 'name: a' }, '', 'in cannot be rendered: "helm" is not on the PATH'],
  ['a kustomization without its program', { 'in/kustomization.yaml': '' }, '', 'neither "kustomize" nor "kubectl"'],
  ['nothing to deploy', { 'in/a.yaml': 'a: 1' }, '', 'in holds no chart, kustomization or manifest'],
  ['values without a chart', { 'in/a.yaml': pod('a') }, ' --values a=1', 'values are for a chart'],
  ['a malformed image', { 'in/a.yaml': pod('web:') }, '', 'spec.containers[0].image of Pod/web is "web:"'],
  ["a file of the user's", { 'in/a.yaml': pod('a') }, ' --to in/a.yaml', 'holds more than a list of images'],
])('refuses %s', async (_title, files, flags, message) => {
  const project = new Project(files);
  const { error } = await project.run(`discover in${flags}`, { env: { PATH: project.home } });
  expect(error.message).toContain(message);
});
