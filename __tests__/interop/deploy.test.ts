import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { Ajv } from 'ajv';
import { parse } from 'yaml';
import { component, constructorOf, imageResource } from '../support/components.js';
import { chartFiles, deliverShop } from '../support/delivery.js';
import { documentsOf } from '../support/flux.js';
import { image, push } from '../support/images.js';
import { describeWith, legacyCli, named, tool, vectorPath, vectors } from '../support/outside.js';
import { deliverImages, pod } from '../support/pinning.js';
import { Project, succeed } from '../support/project.js';
import { dockerRegistry, skopeo, startRealRegistry } from '../support/real-registry.js';
import { TestRegistry } from '../support/registry.js';

const [helm, cue] = [tool('helm'), tool('cue')];
/** A folder with the CRDs of OCIRepository, HelmRelease and Kustomization, named as in Flux's repositories. */
const fluxCrds = named('FLUX_CRDS');
const inProject = (project) => ({ cwd: project.dir, env: project.env });

function vectorProject(name) {
  const project = new Project();
  fs.cpSync(vectorPath('config-data', name), project.path('in'), { recursive: true });
  return project;
}

describeWith([vectors], "ocm-controller's own rules", () => {
  const podinfo = image();
  let ref, moved;
  beforeAll(async () => {
    const registry = await TestRegistry.start();
    const resources = [imageResource('image', registry.seed('upstream/podinfo:6.2.3', podinfo))];
    const project = new Project(constructorOf(component('podinfo', { resources })));
    await project.ok('pack --to ./build.ctf');
    ({ ref } = (await project.ok(`transfer ./build.ctf ${registry.url}/site --copy-resources`)).outputs);
    moved = `${registry.host}/site/upstream/podinfo@${podinfo.digest}`;
  });

  const PODINFO = 'ghcr.io/stefanprodan/podinfo:6.2.3';
  test.each([
    [
      'backend',
      PODINFO,
      ['replicas=2'],
      {
        'deploy.yaml': [['replicas: 1', 'replicas: 2']],
        'configmap.yaml': [['This is a test message', 'Hello, world!']],
      },
    ],
    [
      'frontend',
      PODINFO,
      ['message=a: b'],
      {
        'deploy.yaml': [['Seconds: 60\n', 'Seconds: 60\n  replicas: 1\n']],
        'configmap.yaml': [
          ['#34577c', 'red'],
          ['This is a test message', 'a: b'],
        ],
      },
    ],
    ['redis', 'redis:6.0.1', ['replicas=2'], {}],
  ])('%s changes these values, and no other byte', async (name, original, values, changes) => {
    const project = vectorProject(name);
    await project.ok(['localize', ref, '--path', 'in', '--rules', 'in/config.yaml', '--to', 'localized']);
    await project.ok([
      'configure',
      '--path',
      'localized',
      '--rules',
      'in/config.yaml',
      '--to',
      'out',
      '--values',
      ...values,
    ]);
    expect(project.files('out')).toEqual(project.files('in'));
    expect(project.read('out/manifests/deploy.yaml')).toContain(`image: ${moved}\n`);
    for (const file of project.files('in/manifests')) {
      const replacements = [[`image: ${original}`, `image: ${moved}`], ...(changes[file] ?? [])];
      const expected = replacements.reduce(
        (text, [old, fresh]) => text.replace(old, fresh),
        project.read(`in/manifests/${file}`),
      );
      expect(project.read(`out/manifests/${file}`)).toBe(expected);
    }
  });
});

describeWith([vectors, cue], 'CUE', () => {
  test("ocm-controller's mapping example gives the containers", async () => {
    const project = vectorProject('cue-mapping');
    const constructor = parse(project.read('in/component.yaml'));
    // The images stay on Docker Hub, which a test must not ask for their digests.
    for (const resource of constructor.resources) if (resource.access) resource.skipDigestGeneration = true;
    await project.write({ 'in/component.yaml': constructor }).ok('pack in/component.yaml --to ./build.ctf');
    await project.ok('localize ./build.ctf --resource deployment --rules config --to out');

    const [before, after] = [project.read('in/deployment.yaml'), project.read('out/deployment.yaml')];
    expect(after.startsWith(before.slice(0, before.indexOf('initContainers')))).toBe(true);
    expect(parse(after).spec.template.spec).toEqual({
      initContainers: [{ name: 'bootstrap', image: 'docker.io/library/busybox:1.36.0', args: ['date'] }],
      containers: [
        { name: 'server', image: 'docker.io/library/nginx:1.23.3-alpine', ports: [{ containerPort: 8080 }] },
        { name: 'cache', image: 'docker.io/library/redis:7.0.8' },
      ],
    });

    project.write({
      'bad.yaml': 'localization:\n- file: d.yaml\n  mapping:\n    path: spec\n    transform: "out: nope"\n',
    });
    const { error } = await project.run('localize ./build.ctf --resource deployment --rules bad.yaml');
    expect(error.message).toMatch(/^bad.yaml:5:.*reference "nope" not found/);
  });

  test('values may be written in it', async () => {
    const project = vectorProject('backend').write({
      'values.cue': '#SchemaVersion: "v1.0.0"\nbackend: replicas: 2 + 2\n',
    });
    await project.ok('configure --path in --rules in/config.yaml --values-from values.cue --sub-path backend --to out');
    expect(parse(project.read('out/manifests/deploy.yaml')).spec.replicas).toBe(4);
  });
});

describeWith([vectors], 'the custom resource definitions', () => {
  /** Like `kubectl --validate=strict`: a field that the schema does not know is an error. */
  const closed = (schema) => ({
    ...schema,
    ...(schema.items && { items: closed(schema.items) }),
    ...(schema.properties && {
      properties: Object.fromEntries(Object.entries(schema.properties).map(([name, inner]) => [name, closed(inner)])),
      additionalProperties: schema['x-kubernetes-preserve-unknown-fields'] ?? false,
    }),
  });

  function problemsOf(object, folder) {
    const [group, version] = object.apiVersion.split('/');
    const file = `${group}_${object.kind.toLowerCase().replace(/y$/, 'ie')}s.yaml`;
    const home = folder === 'flux' ? fluxCrds.path : vectorPath('crds', folder);
    const { spec } = parse(fs.readFileSync(path.join(home, file), 'utf8'));
    const ajv = new Ajv({ strict: false, allErrors: true, validateFormats: false, unicodeRegExp: false });
    ajv.validate(
      closed(spec.versions.find(({ name, served }) => served && name === version).schema.openAPIV3Schema),
      object,
    );
    const hasRightScope = (spec.scope === 'Namespaced') === 'namespace' in object.metadata;
    return [...(ajv.errors ?? []), ...(hasRightScope ? [] : ['scope'])];
  }

  let shop;
  beforeAll(async () => {
    shop = await deliverShop();
    await shop.project.ok(`snapshot manifests ${shop.target.url}/flux/app`);
  });

  async function objectsOf(line) {
    const args = `deploy ${shop.ref} --public-key acme.pub --pull-secret login --controller ${line.replace('$', shop.target.url)}`;
    return documentsOf((await shop.project.ok(args)).steps.deploy.stdout);
  }

  async function expectAccepted(folder, count, line) {
    const objects = await objectsOf(line);
    expect(objects.map((object) => problemsOf(object, folder))).toEqual(Array(count).fill([]));
    expect(problemsOf({ ...objects[0], spec: { ...objects[0].spec, extra: 1 } }, folder)).toHaveLength(1);
  }

  const controllerCases = [
    ['controller', 5, 'ocm-controller --rules config --values replicas=2 --target-namespace shop'],
    ['controller', 5, 'ocm-controller --rules config --values-config-map site/shop.yaml'],
    ['controller', 3, 'ocm-controller --pin-images --values-config-map site --values-secret login'],
    ['controller', 3, 'ocm-controller --resource manifests --semver 1.x'],
    ['controller', 4, 'ocm-controller --resource manifests --rules store/config --path ./base'],
  ];
  test.each([['toolkit', 4, 'kro --resource store/config'], ['toolkit', 4, 'kro --semver ^1'], ...controllerCases])(
    'of %s accept the %i objects of %s',
    expectAccepted,
  );

  describeWith([fluxCrds], 'of Flux', () => {
    test.each([
      ['flux', 2, 'flux --values a=b --cosign-secret keys --target-namespace shop'],
      ['flux', 2, 'flux --values-config-map site --values-secret login/db.yaml'],
      ['flux', 2, 'flux --snapshot $/flux/app'],
      ['flux', 2, 'flux --snapshot $/flux/app --path ./base --target-namespace shop'],
    ])('of %s accept the %i objects of %s', expectAccepted);

    test('accept a range, patches and the strategy for hooks', async () => {
      const images = await deliverImages();
      const container = { image: `${images.from}/web:1`, args: [`--image=${images.from}/tool:3`] };
      const hook = pod('hook', [container], { annotations: { 'helm.sh/hook': 'pre-install' } });
      const chart = { 'Chart.yaml': 'apiVersion: v2\nname: app\nversion: 1.0.0\n', 'templates/hook.yaml': hook };
      const objects = documentsOf(
        (await shop.project.ok(`deploy ${shop.ref} --controller flux --semver 2.x`)).steps.deploy.stdout,
      );
      for (const files of [chart, { 'hook.yaml': hook }])
        objects.push((await (await images.snapshot(files)).deploy()).release);
      expect(objects.map((object) => problemsOf(object, 'flux'))).toEqual([[], [], [], []]);
    });

    // A FluxDeployer's schema leaves its template open, but Flux's does not.
    test.each(controllerCases.map(([, , line]) => line))('accept the template of %s', async (line) => {
      const { metadata, spec } = (await objectsOf(line)).at(-1);
      const source = { kind: 'OCIRepository', name: 'shop' };
      const made = [
        spec.helmReleaseTemplate && {
          apiVersion: 'helm.toolkit.fluxcd.io/v2',
          kind: 'HelmRelease',
          metadata,
          spec: { ...spec.helmReleaseTemplate, chartRef: source },
        },
        spec.kustomizationTemplate && {
          apiVersion: 'kustomize.toolkit.fluxcd.io/v1',
          kind: 'Kustomization',
          metadata,
          spec: { ...spec.kustomizationTemplate, sourceRef: source },
        },
      ];
      expect(made.filter(Boolean).map((object) => problemsOf(object, 'flux'))).toEqual([[]]);
    });

    test("accept the templates in the example's graph", () => {
      const graph = Project.example('deploy').read('resource-graph-definition.yaml');
      const { resources } = parse(graph.replace('${schema.spec.plainHttp}', 'false')).spec;
      const problems = resources.map(({ template }) =>
        problemsOf(
          { ...template, metadata: { namespace: 'default' } },
          template.kind === 'Resource' ? 'toolkit' : 'flux',
        ),
      );
      expect(problems).toEqual([[], [], [], []]);
    });
  });
});

describeWith([dockerRegistry, helm, skopeo], 'a localized chart', () => {
  let site;
  beforeAll(async () => void (site = await startRealRegistry()));

  /** Renders the chart, pulls every image that it names, and gives those names. */
  async function pullImagesOf(project, ...chart) {
    const rendered = await succeed(helm.path, ['template', 'shop', ...chart], inProject(project));
    const images = Array.from(rendered.matchAll(/image: "?([^"\s]+)/g), ([, name]) => name);
    for (const name of images) {
      // A runtime ignores a tag beside a digest. skopeo refuses it.
      const pulled = name.replace(/:[^:/@]+@/, '@');
      const args = ['--insecure-policy', 'copy', '--src-tls-verify=false', `docker://${pulled}`, 'dir:pulled'];
      await succeed(skopeo.path, args, inProject(project));
    }
    return images;
  }

  test('from the example names only images at the site, as a folder and as a snapshot', async () => {
    const project = Project.example('deploy');
    await project.ok(['run', '--var', `registry=${site.url}/site`]);
    const images = await pullImagesOf(project, 'out/chart');
    expect(images).toEqual([expect.stringContaining(`${site.host}/site/acme.org/shop/image@sha256:`)]);
    expect(
      await pullImagesOf(project, `oci://${site.host}/site/charts/shop`, '--version', '1.0.0', '--plain-http'),
    ).toEqual(images);
  });

  describeWith([legacyCli], 'without rules', () => {
    test('needs no rules, whichever tool moved the version, and the legacy CLI verifies a recorded origin', async () => {
      const [upstream, web] = [await startRealRegistry(), image()];
      const resources = [
        imageResource('web', await push(upstream.url, 'acme/web:1.10', web)),
        { name: 'chart', type: 'helmChart', input: { type: 'helm', path: 'chart' } },
      ];
      const project = new Project({
        ...chartFiles(`${upstream.host}/acme/web`),
        ...constructorOf(component('shop', { resources })),
      }).withKeys();
      const ocm = (line) => succeed(legacyCli.path, line.split(' '), inProject(project));
      const at = (place) => `${site.url}/${place}//acme.org/shop:1.0.0`;
      await project.ok('pack --to ./build.ctf');
      await project.ok('sign ./build.ctf --key acme.key');
      await ocm(`transfer ctf --copy-resources ./build.ctf ${site.url}/theirs`);
      await project.ok('export ./build.ctf ./gap.tar');
      await upstream.stop();
      await project.ok(`import ./gap.tar ${site.url}/ours --public-key acme.pub`);
      await ocm(`transfer cv --copy-resources ${at('ours')} ${site.url}/mixed`);

      const [descriptor] = await project.descriptors(at('ours'));
      expect(descriptor.component.resources[0].access.originalReference).toBe(`${upstream.host}/acme/web:1.10`);
      expect(await ocm(`verify cv --signature default --public-key acme.pub ${at('ours')}`)).toContain(
        'successfully verified',
      );
      for (const place of ['ours', 'theirs', 'mixed']) {
        const { stderr } = await project.ok(`localize ${at(place)} --resource chart --strict --to ${place}`);
        expect(stderr.includes('matched by its path')).toBe(place !== 'ours');
        expect(await pullImagesOf(project, place)).toEqual([`${site.host}/${place}/acme/web:1.10@${web.digest}`]);
      }
    });
  });
});
