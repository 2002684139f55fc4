// For each access type, both tools record the same digest, and each verifies what the other signed.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from '@jest/globals';
import { component, textResource } from '../../support/components.js';
import { gitProgram, startGitServer } from '../../support/git-server.js';
import { image, push, sha256 } from '../../support/images.js';
import { describeWith, legacyCli, tool } from '../../support/outside.js';
import { chartPackage, shopWith, versionIn, withAccess } from '../../support/packing.js';
import { Project, ROOT, succeed } from '../../support/project.js';
import { dockerRegistry, startRealRegistry, startServer } from '../../support/real-registry.js';
import { moto, startMoto } from '../../support/s3.js';
import { freePort } from '../../support/servers.js';
import { consumerConfig, hex, mavenFiles, redirectTo, selfSigned, sendBytes, serveFiles } from '../../support/web.js';

async function expectAgreement(accesses, env = {}, config = undefined) {
  const project = shopWith(Object.entries(accesses).map(([name, access]) => withAccess(name, access))).withKeys();
  Object.assign(project.env, env);
  if (config) project.write({ [`${project.home}/.ocmconfig`]: config });
  const legacy = (line) => succeed(legacyCli.path, line.split(' '), { cwd: project.dir, env: project.env });
  const digests = (archive) =>
    Object.values(versionIn(project, archive).resources).map(({ name, digest }) => ({ name, ...digest }));

  await legacy('add componentversions --create --file ./theirs component-constructor.yaml');
  await legacy('sign componentversions --signature default --private-key acme.key ./theirs');
  await project.ok('pack --to ./ours');
  const expected = digests('./theirs');
  expect(expected.map(({ value }) => value?.length)).toEqual(Object.keys(accesses).map(() => 64));
  expect(digests('./ours')).toEqual(expected);

  await project.ok('verify ./theirs --public-key acme.pub');
  await project.ok('sign ./ours --key acme.key');
  await project.ok('transfer ./ours ./copied --copy-resources --embed-as artifactSet');
  expect(new Set(Object.values(versionIn(project, 'copied').resources).map(({ access }) => access.type))).toEqual(
    new Set(['localBlob']),
  );
  for (const archive of ['./ours', './copied'])
    expect(await legacy(`verify componentversions --signature default --public-key acme.pub ${archive}`)).toMatch(
      /successfully verified/,
    );
}

/** Text, noise, long runs and far repetitions, so that every kind of deflate block and match occurs. */
function variedContent() {
  const text = fs.readFileSync(`${ROOT}/package-lock.json`);
  const noise = randomBytes(150_000);
  const far = noise.subarray(0, 32_768);
  const skewed = Buffer.from(
    Array.from(randomBytes(200_000), (byte, at) => Math.clz32(byte * 256 + noise[at % noise.length])),
  );
  return Buffer.concat([
    text,
    noise,
    Buffer.alloc(300_000),
    far,
    far,
    skewed,
    fs.readFileSync(process.execPath).subarray(5e6, 6e6),
  ]);
}

describeWith([legacyCli], 'over HTTP', () => {
  test('wget, helm and gitHub', async () => {
    const chart = chartPackage('shop', '1.10.0');
    const commit = hex('a commit', 'sha1');
    const site = await serveFiles({
      '/manual.pdf': randomBytes(100_000),
      '/moved': redirectTo('/manual.pdf'),
      '/encoded': (request, response) =>
        sendBytes(request, response, gzipSync('plain'), { headers: { 'content-encoding': 'gzip' } }),
      '/echo': (request, response) => response.end(`${request.method} ${request.headers['x-flavour']}`),
      '/charts/shop-1.10.0.tgz': chart,
      '/charts/index.yaml': `apiVersion: v1\nentries:\n  shop:\n  - name: shop\n    version: 1.10.0\n    digest: ${hex(chart)}\n    urls:\n    - shop-1.10.0.tgz\n`,
      '/codeload': gzipSync(randomBytes(1000)),
    });
    site.files[`/api/v3/repos/acme/shop/tarball/${commit}`] = redirectTo(`${site.url}/codeload`);
    await expectAgreement({
      plain: { type: 'wget', url: `${site.url}/manual.pdf` },
      moved: { type: 'Wget/v1', URL: `${site.url}/moved` },
      encoded: { type: 'wget', url: `${site.url}/encoded` },
      posted: { type: 'wget', url: `${site.url}/echo`, verb: 'POST', header: { 'X-Flavour': ['mint'] } },
      chart: { type: 'helm', helmRepository: `${site.url}/charts`, helmChart: 'shop:1.10.0' },
      versioned: { type: 'Helm/v1', helmRepository: `${site.url}/charts/`, helmChart: 'shop', version: '1.10.0' },
      source: { type: 'gitHub', repoUrl: `${site.url}/acme/shop`, commit },
    });
  });

  test('maven: a whole version, a selection and one file', async () => {
    const site = await serveFiles(
      mavenFiles({
        '.pom': '<project/>',
        '.jar': variedContent(),
        '-sources.jar': randomBytes(70_000),
        '-empty.txt': '',
      }),
    );
    const gav = { type: 'maven', repoUrl: site.url, groupId: 'org.acme', artifactId: 'shop', version: '1.0' };
    await expectAgreement({
      whole: gav,
      jars: { ...gav, extension: 'jar' },
      poms: { ...gav, extension: 'pom' },
      unclassified: { ...gav, classifier: '' },
      sources: { ...gav, classifier: 'sources' },
      one: { ...gav, classifier: '', extension: 'jar' },
    });
  });
});

// The legacy CLI writes its user and umask into its archive of a commit; ours always has those of root.
const asRoot = { name: 'root with umask 022', path: process.getuid() === 0 && process.umask() === 0o022 };

describeWith([legacyCli, gitProgram, asRoot], 'a real git repository', () => {
  test('git', async () => {
    const server = await startGitServer();
    const deep = 'folder-with-a-long-name/'.repeat(5);
    server.tree.write({ 'run.sh': 'echo hello\n' });
    fs.chmodSync(server.tree.path('run.sh'), 0o755);
    fs.symlinkSync('run.sh', server.tree.path('start'));
    await server.commit({ 'a/b.txt': 'b', 'a.txt': 'a', 'a-b': '', 'data.bin': variedContent().subarray(0, 700_000) });
    await server.git('tag', '--annotate', '--message', 'One', 'v1');
    const commit = await server.commit({ [`${deep}file`]: 'split', ['n'.repeat(120)]: 'long', 'grüße/ü.txt': 'pax' });
    await expectAgreement({
      branch: { type: 'git', repository: server.url, ref: 'refs/heads/main' },
      head: { type: 'git', repository: server.url, ref: 'HEAD' },
      tag: { type: 'Git/v1alpha1', repository: server.url, ref: 'refs/tags/v1' },
      commit: { type: 'git', repository: server.url, ref: 'refs/heads/main', commit },
    });
  });
});

describeWith([legacyCli, moto], 'moto_server', () => {
  test('s3 in both versions', async () => {
    const s3 = await startMoto();
    await s3.put('builds/shop.bin', randomBytes(200_000));
    await expectAgreement(
      {
        first: { type: 's3', region: 'us-east-1', bucket: s3.bucket, key: 'builds/shop.bin' },
        second: { type: 'S3/v2', region: 'us-east-1', bucketName: s3.bucket, objectKey: 'builds/shop.bin' },
      },
      { AWS_ENDPOINT_URL: s3.url },
      consumerConfig('S3', undefined, { awsAccessKeyID: 'test-access-key', awsSecretAccessKey: 'test-secret-key' }),
    );
  });
});

describeWith([legacyCli, tool('verdaccio'), tool('npm')], 'Verdaccio', () => {
  test('npm, with and without a scope', async () => {
    const port = await freePort();
    const registry = `http://127.0.0.1:${port}`;
    const home = new Project({
      // Without uplinks it asks no other registry.
      'verdaccio.yaml': {
        storage: './storage',
        packages: { '**': { access: '$all', publish: '$all' } },
        web: { enable: false },
      },
      'plain/package.json': JSON.stringify({ name: 'shop', version: '1.10.0' }),
      'scoped/package.json': JSON.stringify({ name: '@acme/shop', version: '2.0.0' }),
    });
    const options = { cwd: home.dir, env: home.env };
    await startServer(
      tool('verdaccio').path,
      ['--config', 'verdaccio.yaml', '--listen', `127.0.0.1:${port}`],
      port,
      options,
    );
    for (const folder of ['./plain', './scoped'])
      await succeed(
        'npm',
        ['publish', folder, '--registry', registry, `--//127.0.0.1:${port}/:_authToken=any`, '--no-update-notifier'],
        options,
      );
    await expectAgreement({
      plain: { type: 'npm', registry, package: 'shop', version: '1.10.0' },
      scoped: { type: 'NPM/v1', registry, package: '@acme/shop', version: '2.0.0' },
    });
  });
});

describeWith([legacyCli, dockerRegistry, tool('helm'), tool('openssl')], 'a real registry', () => {
  test('ociArtifact, ociBlob, helm and ocm', async () => {
    const plain = await startRealRegistry();
    const origin = new Project({
      'library.yaml': component('library', { resources: [textResource('notes', 'read me')] }),
      'shop.tgz': chartPackage('shop', '1.0.0'),
    });
    const options = { cwd: origin.dir, env: origin.env };
    // For a blob and a chart, the legacy CLI speaks only HTTPS.
    await selfSigned(origin);
    const tls = { certificate: origin.path('cert.pem'), key: origin.path('key.pem') };
    const { host } = await startRealRegistry({
      storage: { filesystem: { rootdirectory: plain.folder } },
      http: { tls },
    });
    const pushed = image();
    await push(plain.url, 'shop:1.0', pushed);
    await succeed('helm', ['push', 'shop.tgz', `oci://${plain.host}/charts`, '--plain-http'], options);
    await origin.ok(`pack library.yaml --to ${plain.url}/ocm`);
    const [layer] = pushed.layers;
    await expectAgreement(
      {
        image: { type: 'ociArtifact', imageReference: `${host}/shop:1.0` },
        layer: {
          type: 'ociBlob',
          ref: `${host}/shop`,
          mediaType: 'application/gzip',
          digest: sha256(layer),
          size: layer.length,
        },
        chart: { type: 'helm', helmRepository: `oci://${host}/charts`, helmChart: 'shop:1.0.0' },
        notes: {
          type: 'ocm',
          ocmRepository: { type: 'OCIRegistry', baseUrl: host, subPath: 'ocm' },
          component: 'acme.org/library',
          version: '1.0.0',
          resourceRef: { resource: { name: 'notes' } },
        },
      },
      { SSL_CERT_FILE: tls.certificate, NODE_EXTRA_CA_CERTS: tls.certificate },
    );
  });
});
