import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from '@jest/globals';
import { tgzOf } from '../../support/archives.js';
import { certificate } from '../../support/certificates.js';
import { component, referenceTo, textResource } from '../../support/components.js';
import { section } from '../../support/configuration.js';
import { image, sha256 } from '../../support/images.js';
import {
  SHOP,
  chartPackage,
  packed,
  refused,
  shopWith,
  untar,
  versionIn,
  withAccess,
  withInput,
} from '../../support/packing.js';
import { TestRegistry } from '../../support/registry.js';
import { startS3 } from '../../support/s3.js';
import { basic, consumerConfig, hex, mavenFiles, redirectTo, sendBytes, serveFiles } from '../../support/web.js';

const CONFIG = ['--config', 'config.yaml'];

describe('wget', () => {
  const wget = (name, url, fields) => withInput(name, { type: 'wget', url, ...fields });

  test('sends what its fields say, and finds a media type', async () => {
    const site = await serveFiles({
      '/query': (_request, response) =>
        response.writeHead(200, { 'content-type': 'text/csv; charset=utf-8' }).end('a,b'),
      '/notes.json': '{}',
      '/moved': (_request, response) => response.writeHead(302, { location: '/notes.json' }).end('see there'),
    });
    const { resources, bytes } = await packed(
      shopWith([
        wget('posted', `${site.url}/query`, { verb: 'post', body: 'q=1', header: { 'X-Tag': ['a', 'b'] } }),
        wget('named', `${site.url}/notes.json`),
        wget('stayed', `${site.url}/moved`, { noredirect: true, mediaType: 'text/plain' }),
      ]),
    );
    expect(site.asked('/query')).toMatchObject([{ method: 'POST', body: 'q=1', headers: { 'x-tag': 'a, b' } }]);
    expect(Object.values(resources).map(({ access }) => access.mediaType)).toEqual([
      'text/csv',
      'application/json',
      'text/plain',
    ]);
    expect(String(bytes('stayed'))).toBe('see there');
  });

  test('resumes a broken download, but never joins two different contents', async () => {
    const [older, newer] = [randomBytes(3_000_000), randomBytes(3_000_000)];
    const answers =
      (...list) =>
      (request, response) =>
        (list.length > 1 ? list.shift() : list[0])(request, response);
    const send = (content, options) => (request, response) => sendBytes(request, response, content, options);
    const site = await serveFiles({
      '/resumed': answers(
        (_, response) => response.writeHead(503).end(),
        send(older, { cutAfter: 2_000_000 }),
        send(older),
      ),
      '/changed': answers(send(older, { cutAfter: 2_000_000 }), send(newer)),
      '/unlabelled': answers(send(older, { cutAfter: 2_000_000, headers: {} }), send(newer, { headers: {} })),
    });
    const names = ['resumed', 'changed', 'unlabelled'];
    const { bytes } = await packed(shopWith(names.map((name) => wget(name, `${site.url}/${name}`))));
    expect(names.map((name) => hex(bytes(name)))).toEqual([older, newer, newer].map((content) => hex(content)));
    expect(site.asked('/resumed').at(-1).headers.range).toMatch(/^bytes=[1-9]\d*-$/);
  });

  test('tries a stalled download again', async () => {
    const site = await serveFiles({
      '/slow': (_request, response) => {
        site.files['/slow'] = 'all of it';
        response.writeHead(200, { 'content-length': 9 }).write('all');
      },
    });
    const { bytes } = await packed(shopWith([wget('slow', `${site.url}/slow`)]), [], {
      env: { OCM_PIPELINE_IDLE_TIMEOUT: '1s' },
    });
    expect(String(bytes('slow'))).toBe('all of it');
  });

  test('never packs an error page, and keeps a query out of the message', async () => {
    const site = await serveFiles();
    const { code, problems } = await refused(shopWith([wget('gone', `${site.url}/gone?signature=abc123`)]));
    expect(code).toBe('NOT_FOUND');
    expect(problems[0].message).toContain(`resource "gone": cannot GET ${site.url}/gone: it does not exist`);
  });

  test("repeats a service's reason, wherever it has put it", async () => {
    const answers = {
      'pattern excluded': [404, {}, JSON.stringify({ errors: [{ status: 404, message: 'pattern excluded' }] })],
      'needs SSO': [403, { 'content-encoding': 'gzip' }, gzipSync('{"message":"needs SSO","url":"x"}')],
      'token revoked': [401, { 'npm-notice': 'token revoked' }],
      'it expired': [401, { 'www-authenticate': 'Bearer error="invalid_token", error_description="it expired"' }],
      quarantined: [
        403,
        {},
        `<html><head><style>${'p {} '.repeat(3000)}</style></head><body>quarantined</body></html>`,
      ],
    };
    const reasons = Object.keys(answers);
    const site = await serveFiles(
      Object.fromEntries(
        Object.values(answers).map(([status, headers, body], at) => [
          `/${at}`,
          (_request, response) => response.writeHead(status, headers).end(body),
        ]),
      ),
    );
    const { message } = await refused(shopWith(reasons.map((_, at) => wget(`file${at}`, `${site.url}/${at}`))));
    for (const reason of reasons) expect(message).toMatch(new RegExp(`[( ]${reason}\\)`));
  });

  test('names the host and the places searched, then logs in; changed content fails verification', async () => {
    const site = await serveFiles({ '/app': 'first' }, { authorization: basic('robot', 'site-pass-91c2') });
    const project = shopWith([withAccess('app', { type: 'wget', url: `${site.url}/app` })]).withKeys();
    const { code, message } = await refused(project);
    expect(code).toBe('UNAUTHORIZED');
    expect(message).toMatch(new RegExp(`No credentials for ${site.host} were found\\. Searched: .*type wget`));

    project.write({ 'config.yaml': consumerConfig('wget', site, { username: 'robot', password: 'site-pass-91c2' }) });
    await packed(project, CONFIG);
    await project.ok(['sign', SHOP, '--key', 'acme.key', ...CONFIG]);
    site.files['/app'] = 'second';
    const { error } = await project.run(['verify', SHOP, '--public-key', 'acme.pub', ...CONFIG]);
    expect(error).toMatchObject({ code: 'DIGEST_MISMATCH', message: expect.stringContaining('resource "app"') });
    const stored = project.files().filter((name) => name !== 'config.yaml');
    expect(stored.filter((name) => project.read(name).includes('site-pass-91c2'))).toEqual([]);
  });
});

describe('npm', () => {
  const tarball = randomBytes(2000);
  async function registryWithoutVersionDocuments(published = tarball) {
    const site = await serveFiles({ '/shop.tgz': tarball }, { authorization: 'Bearer npm-token-5e1d' });
    const dist = {
      tarball: `${site.url}/shop.tgz`,
      integrity: `sha512-${Buffer.from(hex(published, 'sha512'), 'hex').toString('base64')}`,
    };
    site.files['/@acme/shop'] = JSON.stringify({
      'dist-tags': { latest: '1.10.0' },
      versions: { '1.10.0': { version: '1.10.0', dist } },
    });
    return site;
  }
  const projectFor = (site, version) => {
    const project = shopWith([
      withInput('package', { type: 'npm', registry: site.url, package: '@acme/shop', version }),
    ]);
    return project.write({ [`${project.home}/.npmrc`]: `//${site.host}/:_authToken=npm-token-5e1d\n` });
  };

  test('falls back to the package document as Nexus needs, logs in by .npmrc, and downloads once', async () => {
    const site = await registryWithoutVersionDocuments();
    const project = projectFor(site, 'latest');
    const { bytes, resources } = await packed(project);
    expect(bytes('package')).toEqual(tarball);
    expect(resources.package.access).toMatchObject({
      mediaType: 'application/x-tgz',
      referenceName: '@acme/shop:1.10.0',
    });
    expect((await packed(project)).statuses.pack).toBe('cached');
    expect(site.asked('/shop.tgz')).toHaveLength(1);
  });

  test('refuses a tarball that is not the published one, and a version that is not there', async () => {
    const site = await registryWithoutVersionDocuments(Buffer.from('other'));
    expect((await refused(projectFor(site, '1.10.0'))).code).toBe('DIGEST_MISMATCH');
    expect((await refused(projectFor(site, '^1'))).message).toContain('has no version "^1" of @acme/shop');
  });
});

describe('maven', () => {
  const gav = { type: 'maven', groupId: 'org.acme', artifactId: 'shop', version: '1.0' };
  const files = () => mavenFiles({ '.pom': 'pom', '.jar': 'jar', '-sources.jar': 'sources' });

  test('takes the same files from a server and from a folder', async () => {
    const site = await serveFiles(files(), { authorization: basic('robot', 'maven-pass-77aa') });
    const folder = Object.fromEntries(Object.entries(files()).map(([name, content]) => [`repository${name}`, content]));
    const config = consumerConfig('MavenRepository', site, { username: 'robot', password: 'maven-pass-77aa' });
    const { bytes, resources } = await packed(
      shopWith(
        [
          withInput('served', { ...gav, repoUrl: site.url }),
          withInput('local', { ...gav, path: 'repository' }),
          withInput('jars', { ...gav, repoUrl: site.url, extension: 'jar' }),
        ],
        { ...folder, 'config.yaml': config },
      ),
      CONFIG,
    );
    expect(Object.keys(untar(bytes('served')))).toEqual(['shop-1.0-sources.jar', 'shop-1.0.jar', 'shop-1.0.pom']);
    expect(Object.keys(untar(bytes('jars')))).toEqual(['shop-1.0-sources.jar', 'shop-1.0.jar']);
    expect(resources.local.access).toEqual({ ...resources.served.access, referenceName: 'org.acme:shop:1.0' });
  });

  test('needs no listing for one file, and checks it against its checksum', async () => {
    const site = await serveFiles({
      ...files(),
      '/org/acme/shop/1.0/': (_, response) => response.writeHead(404).end(),
    });
    const one = () => shopWith([withInput('jar', { ...gav, repoUrl: site.url, classifier: '', extension: 'jar' })]);
    expect(String((await packed(one())).bytes('jar'))).toBe('jar');
    expect((await refused(shopWith([withInput('all', { ...gav, repoUrl: site.url })]))).message).toContain(
      'cannot be listed',
    );
    site.files['/org/acme/shop/1.0/shop-1.0.jar'] = 'changed';
    expect((await refused(one())).code).toBe('DIGEST_MISMATCH');
  });
});

describe('helm', () => {
  const [older, newer] = ['1.9.0', '1.10.0'].map((version) => chartPackage('shop', version));
  const release = (version, bytes) =>
    `  - version: ${version}\n    digest: ${hex(bytes)}\n    urls:\n    - shop-${version}.tgz\n`;
  const repository = () =>
    serveFiles({
      '/index.yaml': `apiVersion: v1\nentries:\n  other:\n${release('2.0.0', '')}  shop:\n${release('1.9.0', older)}${release('1.10.0', newer)}  zoo:\n${release('1.11.0', '')}generated: now\n`,
      '/shop-1.9.0.tgz': older,
      '/shop-1.9.0.tgz.prov': 'signed',
      '/shop-1.10.0.tgz': newer,
    });

  test('takes a version with its provenance, the newest of a range, and a package by its URL', async () => {
    const site = await repository();
    const chart = (name, fields) =>
      withInput(name, { type: 'helm', helmRepository: site.url, path: 'shop', ...fields });
    const { manifest, resources } = await packed(
      shopWith([
        chart('exact', { version: '1.9.0' }),
        chart('range', { version: '>=1.0, <2' }),
        chart('direct', { helmRepository: `${site.url}/shop-1.10.0.tgz`, path: undefined }),
      ]),
    );
    const layers = (name) => manifest(name).layers.map(({ digest }) => digest);
    expect(['exact', 'range', 'direct'].map(layers)).toEqual([
      [sha256(older), sha256('signed')],
      [sha256(newer)],
      [sha256(newer)],
    ]);
    expect(resources.range).toMatchObject({
      version: '1.10.0',
      access: { referenceName: 'acme.org/shop/shop:1.10.0' },
    });
    expect(site.asked('/index.yaml')).toHaveLength(1);
  });

  test('says what the repository has instead, and refuses a chart that its index does not describe', async () => {
    const site = await repository();
    const charts = (...names) =>
      shopWith(
        names.map((helmChart, at) => withAccess(`chart${at}`, { type: 'helm', helmRepository: site.url, helmChart })),
      );
    expect((await refused(charts('shp:1.9.0', 'shop:3.0.0'))).message).toMatch(
      /Did you mean "shop".*It has: 1.9.0, 1.10.0\./s,
    );
    site.files['/shop-1.9.0.tgz'] = newer;
    expect(await refused(charts('shop:1.9.0'))).toMatchObject({
      code: 'DIGEST_MISMATCH',
      message: expect.stringContaining(`but the index ${site.url}/index.yaml gives`),
    });
  });

  test("lets the resource's digest decide against a stale index, and against nothing else", async () => {
    const site = await repository();
    const project = shopWith([
      withAccess('chart', { type: 'helm', helmRepository: site.url, helmChart: 'shop:1.9.0' }),
    ]);
    await packed(project);
    site.files['/index.yaml'] = site.files['/index.yaml'].replace(hex(older), hex('stale'));
    await project.ok(`download ${SHOP} --resource chart --to chart.tgz`);
    expect(project.bytes('chart.tgz')).toEqual(older);
    site.files['/shop-1.9.0.tgz'] = newer;
    expect((await project.run(`check ${SHOP}`)).error.message).toContain("does not fit the resource's digest either");
  });

  test("without a digest, takes a whole chart from the index's own host, with a warning", async () => {
    const [site, elsewhere] = [await repository(), await serveFiles()];
    const rebuilt = (values) =>
      tgzOf({ 'shop/Chart.yaml': 'apiVersion: v2\nname: shop\nversion: 1.9.0\n', 'shop/values.yaml': values });
    const project = shopWith([
      withAccess('named', { type: 'helm', helmRepository: site.url, helmChart: 'shop:1.9.0' }),
      withInput('embedded', { type: 'helm', helmRepository: site.url, path: 'shop', version: '1.9.0' }),
    ]);
    for (const chart of [rebuilt('a: 1'), rebuilt('a: 2')]) {
      site.files['/shop-1.9.0.tgz'] = chart;
      const { stderr } = await project.ok('pack');
      expect(stderr).toContain(`but the chart has ${sha256(chart)}. It is whole`);
    }
    const damaged = Buffer.from(rebuilt('a: 3'));
    damaged[damaged.length - 6] ^= 1;
    elsewhere.files['/far.tgz'] = rebuilt('a: 4');
    const redirect = (_request, response) => response.writeHead(302, { location: `${elsewhere.url}/far.tgz` }).end();
    for (const answer of [damaged, Buffer.from('<html>'), redirect]) {
      site.files['/shop-1.9.0.tgz'] = answer;
      expect((await project.run('pack')).error.message).toContain(`but the index ${site.url}/index.yaml gives`);
    }
  });

  test("hands the repository's query to relative addresses only, and reads an index as Helm does", async () => {
    const [asked, elsewhere] = [[], await serveFiles()];
    const note = (request, response) => (asked.push(request.url), response.end(older));
    elsewhere.files['/far.tgz'] = note;
    const site = await serveFiles({
      '/charts/index.yaml': `entries:\n  near:\n  - description: "at the\nmargin"\n    version: 2024.01\n    urls: [near.tgz]\n  far:\n  - {version: 2024.1.0, urls: [//${elsewhere.host}/far.tgz]}\n`,
      '/charts/near.tgz': note,
    });
    const helmRepository = `${site.url}/charts?tenant=blue`;
    await packed(
      shopWith(
        ['near', 'far'].map((name) => withAccess(name, { type: 'helm', helmRepository, helmChart: `${name}:>=2024` })),
      ),
    );
    expect(asked.sort()).toEqual(['/charts/near.tgz?tenant=blue', '/far.tgz']);
  });
});

test('gitHub resolves a ref, and sends its token to the API alone', async () => {
  const commit = hex('', 'sha1');
  const downloads = await serveFiles({ '/archive': 'tarball' });
  const api = await serveFiles(
    {
      '/api/v3/repos/acme/shop/commits/heads/main': commit,
      [`/api/v3/repos/acme/shop/tarball/${commit}`]: redirectTo(`${downloads.url}/archive`),
    },
    { authorization: 'Bearer github-token-3b7f' },
  );
  const access = { type: 'github/v1', repoUrl: `${api.url}/acme/shop.git`, ref: 'heads/main' };
  const config = consumerConfig('Github', api, { token: 'github-token-3b7f' });
  const { resources } = await packed(shopWith([withAccess('code', access)], { 'config.yaml': config }), CONFIG);
  expect(resources.code).toMatchObject({ access: { ...access, commit }, digest: { value: hex('tarball') } });
  expect(downloads.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
});

test('s3, ociBlob and ocm are digested where they lie, and copied by value', async () => {
  const [s3, registry, built] = [await startS3(), await TestRegistry.start(), image()];
  await s3.put('builds/app', 'object');
  registry.seed('app', built);
  const layer = { type: 'OCIImageLayer/v1', ref: `${registry.url}/app`, digest: sha256(built.layers[0]) };
  const library = component('library', {
    resources: ['linux', 'windows'].map((os) => textResource('cli', os, { extraIdentity: { os } })),
  });
  const pointer = {
    type: 'ocm',
    ocmRepository: { type: 'OCIRegistry', baseUrl: registry.url },
    component: 'acme.org/product',
    version: '1.0.0',
    resourceRef: { referencePath: [{ name: 'library' }], resource: { name: 'cli', os: 'linux' } },
  };
  const project = shopWith(
    [
      withAccess('first', { type: 's3', bucket: s3.bucket, key: 'builds/app', mediaType: 'text/plain' }),
      withAccess('second', { type: 'S3Bucket/v1', bucketName: s3.bucket, objectKey: 'builds/app', endpoint: s3.url }),
      withAccess('sized', { ...layer, size: 1000 }),
      withAccess('unsized', layer),
      withAccess('pointed', pointer),
      withInput('taken', pointer),
    ],
    { 'product.yaml': { components: [library, component('product', { references: [referenceTo('library')] })] } },
  );
  Object.assign(project.env, s3.env);
  await project.ok(`pack product.yaml --to ${registry.url}`);
  const expected = ['object', 'object', built.layers[0], built.layers[0], 'linux', 'linux'].map((content) =>
    hex(content),
  );
  const { resources } = await packed(project);
  expect(Object.values(resources).map(({ digest }) => digest.value)).toEqual(expected);
  await project.ok(`transfer ${SHOP} ./copy.ctf --copy-resources`);
  expect(Object.keys(resources).map((name) => hex(versionIn(project, 'copy.ctf').bytes(name)))).toEqual(expected);

  const wrong = shopWith([
    withAccess('object', { type: 's3', bucket: s3.bucket, key: 'absent' }),
    withAccess('layer', { ...layer, digest: sha256('absent'), size: 6 }),
    withAccess('pointed', { ...pointer, resourceRef: { ...pointer.resourceRef, resource: { name: 'cli' } } }),
  ]);
  expect((await refused(wrong, [], { env: s3.env })).message).toMatch(
    /absent does not exist.*is missing from.*more than one resource/s,
  );
});

test('s3 trusts the configured roots, and tries as often as is set', async () => {
  const root = await certificate('CN=Root', { ca: true, keys: 'root' });
  const { cert, key } = await certificate('CN=store', { by: root, usage: ['serverAuth'] });
  const site = await serveFiles({ '/bucket/app': 'object' }, { tls: { cert, key } });
  const access = { type: 's3', endpoint: site.url, region: 'us-east-1', bucket: 'bucket', key: 'app' };
  const config = section('rootcerts', { rootCertificates: [{ stringdata: root.cert }] });
  const project = () => shopWith([withAccess('app', access)], { 'config.yaml': config });
  expect((await packed(project(), CONFIG)).resources.app.digest.value).toBe(hex('object'));
  const withBundle = (file) => {
    const own = project().write({ 'ca.pem': root.cert });
    return own.run('pack', { env: { AWS_CA_BUNDLE: own.path(file) } });
  };
  expect((await withBundle('ca.pem')).code).toBe(0);
  expect((await withBundle('typo.pem')).error.message).toMatch(/AWS_CA_BUNDLE names \S*typo.pem/);

  site.files['/bucket/app'] = (_request, response) => response.writeHead(500).end();
  const { message } = await refused(project(), CONFIG, { env: { OCM_PIPELINE_RETRIES: '1' } });
  expect(message).toContain('Tried 2 times');
});

test('a file that an access names is embedded, since no later step may read it', async () => {
  const project = shopWith(
    [withAccess('notes', { type: 'File/v1alpha1', uri: 'file://my%20docs/notes.txt', digest: sha256('hello') })],
    {
      'my docs/notes.txt': 'hello',
    },
  );
  const { resources, bytes } = await packed(project);
  expect([String(bytes('notes')), resources.notes.access.mediaType]).toEqual(['hello', 'text/plain']);
  expect((await project.write({ 'my docs/notes.txt': 'other' }).run('pack --to ./out.ctf')).error.code).toBe(
    'DIGEST_MISMATCH',
  );
});
