import { beforeAll, expect, test } from '@jest/globals';
import { applyHelmRelease, applyKustomization, helm, kubectl } from '../support/flux.js';
import { describeWith } from '../support/outside.js';
import { deliverImages, object, pod } from '../support/pinning.js';

const CHART = { 'Chart.yaml': 'apiVersion: v2\nname: app\nversion: 1.0.0\nappVersion: "1"\n' };
const byName = (objects) => Object.fromEntries(objects.map((found) => [found.metadata.name, found]));
const imagesOf = ({ spec }) => spec.containers.map(({ image }) => image);

describeWith([helm, kubectl], 'the pins, applied as Flux applies them', () => {
  let shop, from;
  beforeAll(async () => void ({ from } = shop = await deliverImages()));

  test('reach containers, arguments, variables, configuration, custom resources and hooks, and nothing else', async () => {
    const settings = `# as the vendor wrote it\nimage: ${from}/web:2\nport: 80\n`;
    const { folder, deploy } = await shop.snapshot({
      ...CHART,
      'values.yaml': { home: from, cache: { enabled: true } },
      'templates/pod.yaml': pod('{{ .Release.Name }}.{{ .Release.Namespace }}', [
        {
          image: '{{ .Values.home }}/web:{{ .Chart.AppVersion }}',
          args: ['-v', `--images=${from}/tool:3,${from}/web:2`],
        },
        { image: `${from}/web:2`, env: [{ name: 'HELPER_IMAGE', value: `${from}/tool:3` }] },
        `${from}/web:9`,
      ]),
      'templates/cache.yaml': `{{ if .Values.cache.enabled }}\n${JSON.stringify(pod('cache', ['redis:7']))}\n{{ end }}`,
      'templates/hook.yaml': pod('hook', [`${from}/job`], { annotations: { 'helm.sh/hook': 'pre-install' } }),
      'templates/test.yaml': pod('test', ['busybox:1'], { annotations: { 'helm.sh/hook': 'test' } }),
      'templates/map.yaml': object('ConfigMap', 'map', { data: { 'a/b.yaml': settings } }),
      'templates/custom.yaml': object('Database', 'custom', {
        apiVersion: 'acme.org/v1',
        spec: { image: { registry: from.replace(/\/.*/, ''), repository: 'acme/tool', tag: '3' } },
      }),
    });
    const { release, stderr } = await deploy('--target-namespace prod --values cache.enabled=false');
    const { 'prod-shop.prod': main, hook, map, custom, ...others } = byName(await applyHelmRelease(folder, release));
    expect(imagesOf(main)).toEqual([shop.pulled('web:1'), shop.pulled('web:2'), `${from}/web:9`]);
    expect(main.spec.containers[0].args).toEqual(['-v', `--images=${shop.named('tool:3')},${shop.named('web:2')}`]);
    expect(main.spec.containers[1].env[0].value).toBe(shop.named('tool:3'));
    expect(imagesOf(hook)).toEqual([shop.pulled('job:latest')]);
    expect(map.data['a/b.yaml']).toBe(settings.replace(`${from}/web:2`, shop.named('web:2')));
    const { registry, repository, tag } = custom.spec.image;
    expect([`${registry}/${repository}:${tag}`, others]).toEqual([shop.named('tool:3'), {}]);
    expect(stderr.match(/(?:the image|a hook) \S+/g)).toEqual(['a hook (Pod/hook)', `the image ${from}/web:9`]);
    expect((await deploy('--strict')).error.message).toMatch(/web:9 .* has another tag/);
  });

  test('reach a feature that values in the cluster switch on, and a chart that only the cluster can render', async () => {
    const { folder, deploy } = await shop.snapshot({
      ...CHART,
      'templates/pod.yaml': pod('web', [`${from}/web:{{ required \`give a tag\` .Values.tag }}`, `${from}/tool:3`]),
    });
    const { release, stderr } = await deploy('--values-config-map site');
    expect(stderr).toMatch(/is unchecked.*give a tag/);
    const [applied] = await applyHelmRelease(folder, { ...release, spec: { ...release.spec, values: { tag: '2' } } });
    expect(imagesOf(applied)).toEqual([shop.pulled('web:2'), shop.pulled('tool:3')]);
  });

  test('reach an object that only an upgrade has, and ask for no newer Flux where no hook needs it', async () => {
    const onUpgrade = (value, otherwise = '') =>
      `{{ if .Release.IsUpgrade }}\n${JSON.stringify(value)}\n{{ else }}\n${otherwise}\n{{ end }}`;
    const { folder, deploy } = await shop.snapshot({
      ...CHART,
      'templates/job.yaml': onUpgrade(pod('job', [{ image: `${from}/job`, args: [`--image=${from}/tool:3`] }])),
      'templates/web.yaml': onUpgrade(pod('web', [`${from}/web:2`]), JSON.stringify(pod('web', [`${from}/web:1`]))),
      'templates/hook.yaml': object('ConfigMap', 'hook', {
        metadata: { name: 'hook', annotations: { 'helm.sh/hook': 'pre-install' } },
      }),
    });
    const { release, stderr } = await deploy();
    const { job } = byName(await applyHelmRelease(folder, release, '--is-upgrade'));
    expect([imagesOf(job), job.spec.containers[0].args]).toEqual([
      [shop.pulled('job:latest')],
      [`--image=${shop.named('tool:3')}`],
    ]);
    expect(release.spec).not.toHaveProperty('postRenderStrategy');
    expect(stderr).toMatch(/web:2 .* only in an upgrade/);
  });

  test.each(['randNumeric 12', '$.Release.Revision'])('are refused for an object named with %s', async (part) => {
    const container = { image: `${from}/web:1`, args: [`--image=${from}/tool:3`] };
    const { deploy } = await shop.snapshot({
      ...CHART,
      'templates/pod.yaml': pod(`a{{ ${part} }}`, [container]),
    });
    expect((await deploy()).error.message).toMatch(/tool:3 .* renders its object differently each time/);
  });

  test("follow an overlay's own images and names", async () => {
    const { folder, deploy } = await shop.snapshot({
      'base/kustomization.yaml': { resources: ['pod.yaml'] },
      'base/pod.yaml': pod('web', [{ image: `${from}/tool:0`, args: [`--image=${from}/web:2`] }, 'helper']),
      'prod/kustomization.yaml': {
        resources: ['../base'],
        namePrefix: 'prod-',
        images: [
          { name: `${from}/tool`, newName: `${from}/web`, newTag: '1' },
          { name: 'helper', newName: `${from}/tool`, newTag: '3' },
        ],
      },
    });
    const [applied] = await applyKustomization(
      folder,
      (await deploy('--path ./prod --namespace apps --strict')).release,
    );
    expect([applied.metadata, imagesOf(applied), applied.spec.containers[0].args]).toEqual([
      { name: 'prod-web', namespace: 'apps' },
      [shop.pulled('web:1'), shop.pulled('tool:3')],
      [`--image=${shop.named('web:2')}`],
    ]);
  });

  test('are refused where the kustomization undoes them', async () => {
    const { deploy } = await shop.snapshot({
      'kustomization.yaml': { configMapGenerator: [{ name: 'settings', literals: [`image=${from}/web:1`] }] },
    });
    expect((await deploy()).error.message).toMatch(/web:1 .* the kustomization keeps a patch from it/);
  });

  test('tell namesakes apart, and an untagged image from a tagged one, in plain manifests', async () => {
    const inNamespace = (namespace, name) =>
      pod('twin', [{ image: `${from}/job`, args: [`--image=${from}/${name}`] }, `${from}/job:7`], { namespace });
    const { folder, deploy } = await shop.snapshot({
      'a.yaml': inNamespace('a', 'web:1'),
      'deep/list.yaml': { apiVersion: 'v1', kind: 'List', items: [inNamespace('b', 'web:2')] },
    });
    const applied = await applyKustomization(folder, (await deploy()).release);
    expect(applied.map((found) => [...imagesOf(found), ...found.spec.containers[0].args])).toEqual(
      ['web:1', 'web:2'].map((name) => [shop.named('job:latest'), `${from}/job:7`, `--image=${shop.named(name)}`]),
    );
  });
});
