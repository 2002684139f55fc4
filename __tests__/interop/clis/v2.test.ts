// What only the v2 CLI does, and where it ends. docs/compatibility.md reports the results.
import { beforeAll, expect, test } from '@jest/globals';
import { certificate, signingChain } from '../../support/certificates.js';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../../support/components.js';
import { generic, section } from '../../support/configuration.js';
import { image, push, referrer } from '../../support/images.js';
import { legacy, v2 } from '../../support/ocm-clis.js';
import { describeWith, legacyCli, named, v2Cli } from '../../support/outside.js';
import { registryTools, startRegistries } from '../../support/product.js';
import { Project, succeed } from '../../support/project.js';
import { serveFiles } from '../../support/web.js';

const helm = named('HELM_BIN');
const SHOP = 'acme.org/shop:1.0.0';
const chart = { name: 'chart', type: 'helmChart', input: { type: 'helm', path: 'chart' } };

describeWith([v2Cli, legacyCli, helm, ...registryTools], 'the v2 CLI', () => {
  const app = image();
  const sbom = referrer(app);
  let registries, host, api;
  beforeAll(async () => {
    registries = await startRegistries();
    ({ host } = registries);
    await push(registries.plain, 'team/api:1.0', app);
    api = imageResource('api', `${host}/team/api:1.0`, { version: '1.0.0' });
  });

  function projectOf(...components) {
    const project = new Project({
      ...constructorOf(...components),
      'chart/Chart.yaml': { apiVersion: 'v2', name: 'store', version: '0.1.0' },
    }).withKeys();
    for (const name of ['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE']) project.env[name] = registries.certificate;
    return { project, cli: v2(project) };
  }
  const shopWith = (...resources) => projectOf(component('shop', { resources }));
  const twoLevels = () =>
    projectOf(component('db', { resources: [api] }), component('shop', { componentReferences: [referenceTo('db')] }));
  const referrersOf = async (repository, digest) => {
    const headers = { accept: 'application/vnd.oci.image.index.v1+json' };
    const response = await fetch(`${registries.plain}/v2/${repository}/manifests/${digest.replace(':', '-')}`, {
      headers,
    });
    return ((await response.json()).manifests ?? []).map((entry) => entry.digest).sort();
  };
  const pull = (project, address, version) =>
    succeed(helm.path, ['pull', `oci://${address}`, '--version', version], { cwd: project.dir, env: project.env });

  test('breaks a signature by renaming a digest, which we name and mend', async () => {
    const { project, cli } = twoLevels();
    await project.ok('pack --to ./built');
    await project.ok('sign ./built --key acme.key');
    await cli.transfer(`./built//${SHOP}`, './moved', '--copy-resources');
    const { error } = await project.run(`verify ./moved//${SHOP} --public-key acme.pub`);
    expect(error.message).toContain('renames ociArtifactDigest/v1 to genericBlobDigest/v1, here in resource "api"');
    expect((await project.ok(`diff ./built//${SHOP} ./moved//${SHOP}`)).outputs.changed).toBe(false);
    await project.ok('transfer ./built ./moved');
    await project.ok(`verify ./moved//${SHOP} --public-key acme.pub`);
  });

  test('breaks a signature by dropping creationTime, which we name, and leave out for it', async () => {
    const { project, cli } = projectOf(
      component('shop', { creationTime: '2026-01-31T12:00:00Z', resources: [textResource('notes', 'text')] }),
    );
    for (const [name, flags] of [
      ['plain', ''],
      ['made', ' --for v2'],
    ]) {
      await project.ok(`pack --to ./${name}${flags}`);
      await project.ok(`sign ./${name} --key acme.key${flags}`);
      await cli.transfer(`./${name}//${SHOP}`, `./${name}-moved`);
    }
    expect((await project.run('verify ./plain-moved --public-key acme.pub')).error.message).toContain(
      'drops "creationTime"',
    );
    await project.ok('verify ./made-moved --public-key acme.pub');
  });

  test('has published what we pack or transfer again, and its signature stays', async () => {
    const { project, cli } = twoLevels();
    await cli.build(`${host}/published`);
    await cli.sign(`${host}/published//${SHOP}`);
    for (const command of [
      `pack --to ${host}/published`,
      `pack --to ${host}/published --for v2`,
      'pack --to ./ours',
      `transfer ./ours ${host}/published`,
    ])
      await project.ok(command);
    await project.ok(`verify ${host}/published//${SHOP} --public-key acme.pub`);
    await cli.transfer(`${host}/published//${SHOP}`, './out');
  });

  test.each([
    ['./built', ''],
    ['./built', ' --for v2'],
    ['registry', ' --for v2'],
  ])("transfers the legacy CLI's three levels in %s once we have signed the root%s", async (place, flags) => {
    const { project, cli } = projectOf(
      component('base', { resources: [textResource('licence', 'text')] }),
      component('db', { componentReferences: [referenceTo('base')] }),
      component('shop', { componentReferences: [referenceTo('db')] }),
    );
    await legacy(project).build('./built');
    const repository = place === 'registry' ? `${host}/levels` : place;
    if (place === 'registry') await project.ok(`transfer ./built ${repository}`);
    await project.ok(`sign ${repository}//${SHOP} --key acme.key${flags}`);
    await cli.transfer(`${repository}//${SHOP}`, './moved');
    if (!flags) expect(await legacy(project).verify(`${repository}//${SHOP}`)).toMatchObject({ code: 0 });
  });

  test('transfers a child whose signed label has a version, if it was signed for it', async () => {
    const labels = [{ name: 'tier', value: 'gold', version: 'v1', signing: true }];
    const { project, cli } = projectOf(
      component('db', { labels }),
      component('shop', { componentReferences: [referenceTo('db')] }),
    );
    await project.ok('pack --to ./built');
    await project.ok(`sign ./built//${SHOP} --key acme.key --for v2`);
    await cli.transfer(`./built//${SHOP}`, './moved');
    expect(await cli.verify(`./moved//${SHOP}`)).toMatchObject({ code: 0 });
    await project.ok(`verify ./moved//${SHOP} --public-key acme.pub`);
  });

  test('embeds a chart without a name, which Helm pulls from where we push it', async () => {
    const { project, cli } = shopWith(chart);
    await cli.build('./built');
    await project.ok(`transfer ./built ${host}/named`);
    await pull(project, `${host}/named/acme.org/shop/store`, '0.1.0');
    await cli.transfer(`${host}/named//${SHOP}`, './gap', '--copy-resources');
    await cli.transfer(`./gap//${SHOP}`, `${host}/named-on`, '--copy-resources', '--upload-as', 'ociArtifact');
    await project.ok(`check ${host}/named-on//${SHOP}`);
  });

  test('and we each read the digest that the other gives a Helm access, and both CLIs take it once it is pushed', async () => {
    const { project, cli } = shopWith(chart);
    await project.ok(`pack --to ${host}/charts`);
    const access = { type: 'helm', helmRepository: `oci://${host}/charts/acme.org/shop`, helmChart: 'store:0.1.0' };
    project.write(
      constructorOf(component('shop', { resources: [{ name: 'chart', version: '0.1.0', type: 'helmChart', access }] })),
    );
    await cli.build('./theirs');
    await cli.sign(`./theirs//${SHOP}`);
    await project.ok('transfer ./theirs ./theirs-moved --copy-resources');
    await project.ok('verify ./theirs-moved --public-key acme.pub');

    await project.ok('pack --to ./ours');
    await project.ok('sign ./ours --key acme.key');
    await project.ok(`transfer ./ours ${host}/pushed --copy-resources --upload-as ociArtifact`);
    await pull(project, `${host}/pushed/acme.org/shop/store`, '0.1.0');
    for (const [name, other] of Object.entries({ v2: cli, legacy: legacy(project) })) {
      await other.transfer(`${host}/pushed//${SHOP}`, `./by-${name}`);
      await project.ok(`verify ./by-${name} --public-key acme.pub`);
    }
  });

  test('writes the same ownership referrer as we do', async () => {
    await push(registries.plain, 'team/owned:1.0', app);
    const { project, cli } = shopWith({
      ...imageResource('api', `${host}/team/owned:1.0`),
      version: '1.0.0',
      extraIdentity: { os: 'linux' },
      options: { ownershipPolicy: 'Always' },
    });
    await project.ok('pack --to ./ours');
    const ours = await referrersOf('team/owned', app.digest);
    await cli.build('./theirs');
    expect(ours).toHaveLength(1);
    expect(await referrersOf('team/owned', app.digest)).toEqual(ours);
  });

  test.each(['transfer', 'export'])('imports the referrers that %s has embedded for it', async (kind) => {
    const { project, cli } = shopWith({
      name: 'api',
      type: 'ociImage',
      input: { type: 'ociArtifact', path: `${host}/team/attested:1.0`, repository: '/api' },
      options: { ownershipPolicy: 'Always' },
    });
    await push(registries.plain, 'team/attested:1.0', app);
    await push(registries.plain, 'team/attested', sbom);
    const body = JSON.stringify({
      schemaVersion: 2,
      mediaType: 'application/vnd.oci.image.index.v1+json',
      manifests: [sbom.descriptor],
    });
    await fetch(`${registries.plain}/v2/team/attested/manifests/${app.digest.replace(':', '-')}`, {
      method: 'PUT',
      body,
      headers: { 'content-type': JSON.parse(body).mediaType },
    });
    await project.ok('pack --to ./built');
    await project.ok(`${kind} ./built ./gap.tar --for v2`);
    await cli.transfer(`./gap.tar//${SHOP}`, `${host}/${kind}`, '--copy-resources', '--upload-as', 'ociArtifact');
    expect(await referrersOf(`${kind}/api`, app.digest)).toEqual(
      expect.arrayContaining([sbom.digest, expect.not.stringContaining(sbom.digest)]),
    );
  });

  test('gives inline and compressed content the digests and media types that we give it for it', async () => {
    const value = { html: '<a>&', list: [1, 'yes'], empty: {} };
    const inputs = [
      ...['json', 'formattedJson'].map((form) => ({ type: 'utf8', [form]: value })),
      { type: 'utf8', yaml: { html: '<a>', list: [1, 'yes'] } },
      { type: 'utf8', text: '$GREETING a\\b', compress: true },
      { type: 'file', path: 'chart/Chart.yaml', mediaType: 'application/yaml', compress: true },
    ];
    const { project, cli } = shopWith(...inputs.map((input, index) => ({ name: `part${index}`, type: 'blob', input })));
    project.env.GREETING = 'hello';
    await cli.build('./theirs');
    await project.ok('pack --to ./ours --for v2');
    const partsIn = async (archive) =>
      (await project.descriptors(archive))[0].component.resources.map(({ digest, access }) => [
        digest,
        access.mediaType,
      ]);
    expect(await partsIn('./ours')).toEqual(await partsIn('./theirs'));
  });

  test("and we take its spellings, and a chart's name alone", async () => {
    const { project, cli } = shopWith();
    await succeed(helm.path, ['package', 'chart', '--destination', 'web'], { cwd: project.dir, env: project.env });
    await succeed(helm.path, ['repo', 'index', 'web'], { cwd: project.dir, env: project.env });
    const { url } = await serveFiles(
      Object.fromEntries(project.files('web').map((name) => [`/${name}`, project.bytes(`web/${name}`)])),
    );
    const origins = [
      { input: { type: 'File/v1', path: 'data.txt', mediaType: 'text/plain' } },
      { input: { type: 'UTF8/v1', text: 'text' } },
      { access: { type: 'OCIImage/v1', imageReference: api.access.imageReference } },
      { access: { type: 'Helm/v1', helmRepository: url, helmChart: 'store' } },
      { access: { type: 'Wget/v1', url: `${url}/index.yaml` } },
    ];
    const resources = origins.map((origin, index) => ({
      name: `part${index}`,
      type: 'blob',
      version: '1.0.0',
      ...origin,
    }));
    project.write({
      ...constructorOf(component('shop', { resources })),
      'data.txt': 'data',
    });
    await cli.build('./theirs');
    const { outputs } = await project.ok('pack --to ./ours --for v2');
    expect(outputs.digest).toBe((await project.ok('hash ./theirs')).outputs.digest);
  });

  test.each([
    ['a leaf certificate', 'RSASSA-PSS', 'Plain'],
    ['a chain', 'RSASSA-PSS', 'PEM'],
    ['a chain', 'RSASSA-PKCS1-V1_5', 'PEM'],
  ])("and we accept each other's signatures with %s, %s and %s", async (_kind, algorithm, policy) => {
    const { project, cli } = shopWith(textResource('notes', 'text'));
    const { root, intermediate, leaf } = await signingChain();
    const keys = (files, ...more) =>
      generic(
        section('credentials', {
          consumers: [
            {
              identity: { type: 'RSA/v1alpha1', algorithm, signature: 'default' },
              credentials: [{ type: 'RSACredentials/v1', ...files }],
            },
          ],
        }),
        ...more,
      );
    const signer = {
      type: 'RSASigningConfiguration/v1alpha1',
      signatureAlgorithm: algorithm,
      signatureEncodingPolicy: policy,
    };
    project.write({
      'chain.pem': leaf.cert + intermediate.cert,
      'root.pem': root.cert,
      'sign.yaml': keys(
        { privateKeyPEMFile: 'acme.key', publicKeyPEMFile: 'chain.pem' },
        ...(policy === 'PEM' ? [{ type: 'signing.config.ocm.software/v1alpha1', signer }] : []),
      ),
      'verify.yaml': keys({ publicKeyPEMFile: policy === 'PEM' ? 'root.pem' : 'chain.pem' }),
    });
    for (const archive of ['./ours', './theirs']) await cli.build(archive);
    await project.ok('sign ./ours --config sign.yaml');
    await cli.run('sign', 'cv', `./theirs//${SHOP}`, '--config', 'sign.yaml');
    await cli.run('verify', 'cv', `./ours//${SHOP}`, '--config', 'verify.yaml');
    const { code } = await project.ok('verify ./theirs --config verify.yaml');
    expect(code).toBe(0);
  });

  test('and we both reach an unknown certificate under its http settings', async () => {
    const { project, cli } = shopWith(api);
    project.write({ 'other.pem': (await certificate('CN=Other', { ca: true })).cert });
    for (const name of ['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE']) project.env[name] = project.path('other.pem');
    expect((await project.run('pack --to ./ours')).error.message).toContain('not trusted');
    const http = {
      type: 'http.config.ocm.software/v1alpha1',
      timeout: '1m',
      hosts: { [host]: { insecureSkipVerify: true } },
    };
    project.write({ '.ocmconfig': generic(http), 'plain.yaml': component('shop') });
    await cli.run('add', 'cv', '-c', 'plain.yaml', '-r', `${host}/unchecked`);
    await project.ok(`get ${host}/unchecked//${SHOP}`);
  });

  test.each([
    ['a list as the value of a label', { labels: [{ name: 'list', value: [1] }] }],
    ['a boolean as the value of a label', { labels: [{ name: 'flag', value: true }] }],
    [
      'a text file without a media type',
      { resources: [{ name: 'file', type: 'blob', input: { type: 'file', path: 'chart/Chart.yaml' } }] },
    ],
    ['a version with "+"', { version: '1.0.0+7', resources: [textResource('notes', 'text')] }],
    [
      'an embedded source',
      { sources: [{ name: 'code', version: '1.0.0', type: 'git', input: { type: 'dir', path: 'chart' } }] },
    ],
  ])('cannot handle %s by itself', async (_what, fields) => {
    const { cli } = projectOf(component('shop', fields));
    const ref = `./built//acme.org/shop:${fields.version ?? '1.0.0'}`;
    await expect(cli.build('./built').then(() => cli.transfer(ref, `${host}/limits`))).rejects.toThrow('exited with 1');
  });
});
