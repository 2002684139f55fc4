import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { beforeAll, expect, test } from '@jest/globals';
import { parseAllDocuments } from 'yaml';
import { deliverShop } from '../support/delivery.js';
import { Project, keyPair } from '../support/project.js';
import { describeOnUnix } from '../support/systems.js';

let shop;
beforeAll(async () => void (shop = await deliverShop()));

const byKind = (yaml) =>
  Object.fromEntries(
    parseAllDocuments(yaml)
      .map((document) => document.toJS())
      .map((object) => [object.kind, object]),
  );
const deploy = (line, project = shop.project, options) => project.run(`deploy ${shop.ref} ${line}`, options);
const objects = async (line) => byKind((await shop.project.ok(`deploy ${shop.ref} ${line}`)).steps.deploy.stdout);
const decode = (base64) => Buffer.from(base64, 'base64').toString();

test('kro: the bootstrap objects, with the key and the secret', async () => {
  // Given the private key by mistake, it must still hand over only the public one.
  const all = await objects(
    '--controller kro --resource store/config --namespace apps --public-key acme.key --pull-secret login',
  );
  const { Repository, Component, Resource, Deployer } = all;
  expect(Object.keys(all)).toEqual(['Repository', 'Component', 'Resource', 'Deployer']);
  expect(Repository.spec.repositorySpec).toMatchObject({
    type: 'OCIRegistry',
    baseUrl: shop.target.url,
    subPath: 'prod',
  });
  expect(Component.spec).toMatchObject({
    component: 'acme.org/shop',
    semver: '1.0.0',
    repositoryRef: { name: Repository.metadata.name },
  });
  expect(Component.spec.verify.map(({ signature, value }) => [signature, decode(value)])).toEqual([
    ['default', keyPair().publicKey],
  ]);
  expect(Resource.spec.resource.byReference).toEqual({
    resource: { name: 'config' },
    referencePath: [{ name: 'store' }],
  });
  expect([Deployer.metadata, Deployer.spec.resourceRef]).toEqual([{ name: 'apps-shop' }, Resource.metadata]);
  for (const { spec } of Object.values(all))
    expect(spec.ocmConfig).toMatchObject([{ kind: 'Secret', name: 'login', namespace: 'apps' }]);
});

test('ocm-controller: a chain from the version to the FluxDeployer, tagged with the version of the chart', async () => {
  const all = await objects(
    '--controller ocm-controller --rules config --values replicas=3 --public-key acme.pub --pull-secret login',
  );
  const { ComponentVersion, Resource, Localization, Configuration, FluxDeployer } = all;
  expect(Object.values(all).map(({ spec }) => spec.sourceRef?.kind)).toEqual([
    undefined,
    'ComponentVersion',
    'Resource',
    'Localization',
    'Configuration',
  ]);
  expect(ComponentVersion.spec.repository).toEqual({ url: `${shop.target.url}/prod`, secretRef: { name: 'login' } });
  expect(decode(ComponentVersion.spec.verify[0].publicKey.value)).toBe(keyPair().publicKey);
  expect(Resource.spec.sourceRef.resourceRef).toEqual({ name: 'chart', version: '2.1.0' });
  expect(Localization.spec.configRef.resourceRef).toEqual({ name: 'config', version: '2.1.0' });
  expect(Configuration.spec.values).toEqual({ replicas: 3 });
  expect(FluxDeployer.spec.helmReleaseTemplate).toEqual({ interval: '10m' });

  const plain = await objects('--controller ocm-controller --resource manifests --target-namespace shop');
  expect(Object.keys(plain)).toEqual(['ComponentVersion', 'Resource', 'FluxDeployer']);
  expect(plain.FluxDeployer.spec.kustomizationTemplate).toEqual({
    interval: '10m',
    path: './',
    prune: true,
    targetNamespace: 'shop',
  });
});

test('flux: a chart or a snapshot, pinned by digest', async () => {
  const { OCIRepository, HelmRelease } = await objects(
    '--controller flux --values image.tag=2 --pull-secret login --cosign-secret keys',
  );
  expect(OCIRepository.spec).toMatchObject({
    url: `oci://${shop.target.host}/prod/acme.org/shop/shop`,
    insecure: true,
    secretRef: { name: 'login' },
    verify: { provider: 'cosign', secretRef: { name: 'keys' } },
  });
  expect(shop.target.manifest('prod/acme.org/shop/shop', OCIRepository.spec.ref.digest)).toBe(
    shop.target.manifest('prod/acme.org/shop/shop', '2.1.0'),
  );
  expect(HelmRelease.spec).toMatchObject({
    chartRef: { kind: 'OCIRepository', name: 'shop' },
    values: { image: { tag: '2' } },
  });

  const { digest } = (await shop.project.ok(`snapshot manifests ${shop.target.url}/flux/app:v1`)).outputs;
  const { steps } = await shop.project.ok(`deploy --controller flux --snapshot ${shop.target.url}/flux/app:v1`);
  const pinned = byKind(steps.deploy.stdout);
  expect(pinned.OCIRepository.spec.ref).toEqual({ digest });
  expect(pinned.Kustomization.spec).toMatchObject({ sourceRef: { kind: 'OCIRepository', name: 'app' }, prune: true });
});

test('a file is planned, cached and restored', async () => {
  const project = new Project();
  const line = '--controller flux --to out/';
  expect((await deploy(`${line} --plan`, project)).steps.deploy.details).toEqual([
    'generate OCIRepository default/shop',
    'generate HelmRelease default/shop',
    'write out/shop.yaml',
  ]);
  expect((await deploy(line, project)).outputs).toEqual({ path: project.path('out/shop.yaml') });
  expect((await deploy(line, project)).statuses.deploy).toBe('cached');
  expect((await deploy(line, project.write({ 'out/shop.yaml': '' }))).statuses.deploy).toBe('done');
});

test.each([
  ['--controller flux --public-key other.pub', 'does not hold'],
  ['--controller flux --resource manifests', 'push that with "snapshot"'],
  ['--controller kro --rules config', '"rules" does not apply to "controller: kro"'],
  [
    '--controller kro --resource chart',
    'resource "chart" of acme.org/shop:1.0.0 is a Helm chart, but "controller: kro" applies one plain YAML file. ' +
      'Name a ResourceGraphDefinition that installs the chart in "resource", or use "controller: flux".',
  ],
  ['--controller kro --resource web', 'is an OCI artifact, but'],
  ['--controller kro --resource manifests', 'is an archive of files, but'],
  ['--controller kro --resource notes', 'is an archive of files, but'],
  ['--controller kro --resource pod', 'Pack it without "compress".'],
  ['--controller ocm-controller --resource notes', 'holds neither a chart nor manifests'],
  ['--controller ocm-controller --resource pod --rules config', 'is a single file, but ocm-controller takes only'],
  ['--controller ocm-controller --resource web', 'is an OCI artifact, but ocm-controller takes only'],
  ['--controller ocm-controller --rules config --strict', '"repository:sha256:…" cannot be pulled'],
  ['--controller ocm-controller --resource manifests --rules store/config --strict', 'has no file "app.yaml"'],
  ['--controller ocm-controller --rules config --values replicas=2 --values-config-map site', 'from one place'],
  ['--controller ocm-controller --semver 1.x', 'as 1.0.0, and Flux refuses that for a chart of version 2.1.0'],
  ['--controller kro --semver 2.x', 'which leaves out 1.0.0'],
  ['--controller flux --semver 2.x --public-key acme.pub', 'that "public-key" has not checked'],
  ['--controller flux --values hosts[0]=a', 'Give the whole list'],
  ['--controller kro --name Shop_1', 'must be a Kubernetes name'],
  [
    '--controller ocm-controller --rules config --values replicas=many',
    'config:9:79: the value "replicas" must be integer',
  ],
])('deploy %s is refused', async (line, message) => {
  expect((await deploy(`${line} --to refused.yaml`, shop.project.withKeys('other'))).error.message).toContain(message);
  expect(shop.project.exists('refused.yaml')).toBe(false);
});

test('an option may wait for an earlier step, but a key is never left without a version to check', async () => {
  const nothing = '${{ steps.first.outputs.ref }}';
  const steps = {
    first: { run: 'true' },
    files: { uses: 'localize', with: { from: shop.ref, resource: nothing }, if: '${{ false }}' },
    objects: {
      uses: 'deploy',
      with: { controller: 'flux', snapshot: `${shop.target.url}/flux/app`, 'public-key': 'acme.pub' },
    },
  };
  const { code, error } = await new Project({ 'ocm-pipeline.yaml': { steps } }).run('validate');
  expect([code, error.problems.map(({ message }) => message)]).toEqual([2, ['"public-key" needs "from". Add that.']]);
});

describeOnUnix('apply, against a stand-in for kubectl', () => {
  const withKubectl = (script) => {
    const project = new Project({ 'bin/kubectl': `#!${process.execPath}\nconst fs = require('fs');\n${script}` });
    fs.chmodSync(project.path('bin/kubectl'), 0o755);
    return [project, { env: { PATH: project.path('bin') } }];
  };

  test('hands over the objects, every time', async () => {
    const kubectl = withKubectl(
      `fs.writeFileSync('call.json', JSON.stringify([process.argv.slice(2), fs.readFileSync(0, 'utf8')])); console.log('shop serverside-applied');`,
    );
    const [project] = kubectl;
    const line = '--controller kro --to shop.yaml --apply --kube-context prod;x';
    await deploy(line, ...kubectl);
    project.remove('call.json');
    expect((await deploy(line, ...kubectl)).stderr).toContain('shop serverside-applied');
    expect(JSON.parse(project.read('call.json'))).toEqual([
      ['apply', '--server-side', '--field-manager=ocm-pipeline', '--context=prod;x', '-f', '-'],
      project.read('shop.yaml'),
    ]);
  });

  test('a var may switch it off while the context stays, but a context alone is a mistake', async () => {
    const [project, options] = withKubectl(`fs.writeFileSync('called', '');`);
    const given = { from: shop.ref, controller: 'kro', to: 'shop.yaml', 'kube-context': 'prod' };
    const steps = { objects: { uses: 'deploy', with: { ...given, apply: '${{ vars.apply }}' } } };
    project.write({ 'ocm-pipeline.yaml': { vars: { apply: false }, steps } });
    for (const line of ['run', 'run --var apply=false']) await project.ok(line, options);
    expect([project.exists('shop.yaml'), project.exists('called')]).toEqual([true, false]);

    const { code, error } = await deploy('--controller kro --kube-context prod', project, options);
    expect([code, error.message]).toEqual([2, '"kube-context" needs "apply". Add that.']);
  });

  test('reports a refusal, and a missing kubectl', async () => {
    const [project, options] = withKubectl(`console.error('no matches for kind "Deployer"'); process.exit(1);`);
    expect((await deploy('--controller kro --apply', project, options)).error).toEqual({
      code: 'COMMAND_FAILED',
      message: 'kubectl apply failed with exit code 1: no matches for kind "Deployer"',
    });
    project.remove('bin/kubectl');
    expect((await deploy('--controller kro --apply', project, options)).error.message).toContain(
      'needs "kubectl" on the PATH',
    );
  });
});

test('a range and values in the cluster reach each controller in its own words', async () => {
  const kro = await objects('--controller kro --semver ^1');
  expect(kro.Component.spec).toMatchObject({ semver: '^1', downgradePolicy: 'Deny' });

  const flux = await objects('--controller flux --semver ~2.1 --values-config-map site --values-secret login/db.yaml');
  expect(flux.OCIRepository.spec.ref).toEqual({ semver: '~2.1' });
  expect(flux.HelmRelease.spec.postRenderers).toBeUndefined();
  expect(flux.HelmRelease.spec.valuesFrom).toEqual([
    { kind: 'ConfigMap', name: 'site', valuesKey: 'values.yaml' },
    { kind: 'Secret', name: 'login', valuesKey: 'db.yaml' },
  ]);

  const ranged = await objects('--controller ocm-controller --resource manifests --semver 1.x');
  expect(ranged.ComponentVersion.spec.version).toEqual({ semver: '1.x' });
  expect(ranged.Resource.spec.sourceRef.resourceRef).toEqual({ name: 'manifests' });

  const { Configuration, FluxDeployer } = await objects(
    '--controller ocm-controller --rules config --values-config-map site/shop',
  );
  expect([Configuration.spec.values, FluxDeployer.spec.helmReleaseTemplate.valuesFrom]).toEqual([undefined, undefined]);
  expect(Configuration.spec.valuesFrom).toEqual({ configMapSource: { sourceRef: { name: 'site' }, key: 'shop' } });
});

test('rules that ocm-controller will stumble over are warned of at their line', async () => {
  const { code, stderr } = await deploy('--controller ocm-controller --rules config');
  expect([code, stderr]).toEqual([0, expect.stringMatching(/config:3:3.*writes "sha256:…" to image.tag/)]);
});

test('values take their types from the chart, its schema, its conditions and its sub-charts', async () => {
  const chart = (name, more = '') => `apiVersion: v2\nname: ${name}\nversion: 1.0.0\n${more}`;
  const project = new Project({
    'db/Chart.yaml': chart('db'),
    'db/values.yaml': 'port: 1\nuser: ""\nglobal: {region: ""}\n',
    'app/Chart.yaml': chart('app', 'dependencies:\n- {name: db, alias: store}\n- {name: redis, condition: redis.on}\n'),
    'app/charts/redis/Chart.yaml': chart('redis'),
    'app/charts/redis/values.yaml': 'tls: true\nmode: ""\n',
    'app/values.yaml':
      'debug: true\ndebug: true\nratio: 1\nhosts: []\nlimits: {a: 1}\nimage: {tag: 1.25}\ngrafana.ini: {id: ""}\nauto: "-"\n',
    'app/values.schema.json': JSON.stringify({
      properties: {
        size: { $ref: '#/$defs/size' },
        auto: { type: ['string', 'boolean'] },
        ids: { additionalProperties: { type: 'string' } },
      },
      $defs: { size: { anyOf: [{ type: 'integer' }, { $ref: '#/$defs/size' }] } },
    }),
  });
  // The tar of macOS would add a "._" file for each file's attributes.
  const env = { ...process.env, COPYFILE_DISABLE: '1' };
  execFileSync('tar', ['czf', 'app/charts/db-1.0.0.tgz', 'db'], { cwd: project.dir, env });
  const { ref } = (await project.ok(`snapshot app ${shop.target.url}/typed`)).outputs;
  const given = [
    ...['redis.on=false', 'redis.tls=no', 'redis.mode=false', 'store.port=1234567', 'store.user=7', 'global.region=1'],
    ...['debug=False', 'ratio=0.5', 'hosts=["a"]', 'limits=null', 'image.tag=1.30', 'grafana.ini.id=3', 'auto=false'],
    ...[
      'size=1234567',
      'ids.a=1',
      'new.flag=false',
      'new.count=0',
      'new.password=1234',
      'podAnnotations.a\\.io/b=true',
    ],
  ];
  const line = ['deploy', '--controller', 'flux', '--snapshot', ref];
  const { steps } = await project.ok([...line, ...given.flatMap((value) => ['--values', value])]);
  expect(byKind(steps.deploy.stdout).HelmRelease.spec.values).toEqual({
    redis: { on: false, tls: false, mode: 'false' },
    store: { port: 1234567, user: '7' },
    global: { region: '1' },
    debug: false,
    ratio: 0.5,
    hosts: ['a'],
    limits: null,
    image: { tag: '1.30' },
    'grafana.ini': { id: '3' },
    auto: false,
    size: 1234567,
    ids: { a: '1' },
    new: { flag: false, count: 0, password: '1234' },
    podAnnotations: { 'a.io/b': 'true' },
  });
});
