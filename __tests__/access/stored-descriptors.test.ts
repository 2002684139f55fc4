// A stored descriptor may come from anyone. Every file and server here is the test's own.
import { pathToFileURL } from 'node:url';
import { expect, test } from '@jest/globals';
import { SHOP, chartPackage, packed, refused, shopWith, withAccess } from '../support/packing.js';
import { Project } from '../support/project.js';
import { consumerConfig, hex, mavenFiles, redirectTo, serveFiles } from '../support/web.js';

/** A version whose accesses were stored without being followed, and a way to download each. */
async function stored(accesses, files = {}) {
  const unread = { skipDigestGeneration: true, copyPolicy: 'byReference' };
  const project = shopWith(
    Object.entries(accesses).map(([name, access]) => withAccess(name, access, unread)),
    files,
  );
  await packed(project);
  const config = project.exists('config.yaml') ? ['--config', 'config.yaml'] : [];
  const download = (name, options) =>
    project.run(['download', SHOP, '--resource', name, '--to', `got/${name}`, ...config], options);
  return { project, download };
}

const loginsSeenBy = (server) => server.requests.flatMap(({ headers }) => headers.authorization ?? []);

test('it cannot make us read a local file or run a program', async () => {
  const folder = new Project({ 'private.txt': 'private' });
  folder.write(
    Object.fromEntries(Object.entries(mavenFiles({ '.jar': 'private' })).map(([name, text]) => [`.${name}`, text])),
  );
  const url = pathToFileURL(folder.dir).href;
  const accesses = {
    file: { type: 'File', uri: `${url}/private.txt` },
    maven: { type: 'maven', repoUrl: url, groupId: 'org.acme', artifactId: 'shop', version: '1.0' },
    npm: { type: 'npm', registry: url, package: 'shop', version: '1.0.0' },
    git: { type: 'git', repository: folder.dir },
    ocm: {
      type: 'ocm',
      ocmRepository: { type: 'ctf', filePath: folder.dir },
      component: 'acme.org/aa',
      version: '1',
      resourceRef: { resource: { name: 'aa' } },
    },
  };
  const { project, download } = await stored(accesses);
  for (const { error } of await Promise.all(Object.keys(accesses).map((name) => download(name))))
    expect(error).toMatchObject({
      code: 'UNSUPPORTED',
      message: expect.stringContaining('a stored descriptor may not ask for'),
    });
  expect(project.files().filter((name) => name.startsWith('got'))).toEqual([]);
});

test('nor can the answer of a server, nor a version that the own constructor points to', async () => {
  const folder = new Project({ 'private.txt': 'private' });
  const uri = pathToFileURL(folder.path('private.txt')).href;
  const site = await serveFiles({
    '/shop/1.0.0': JSON.stringify({ dist: { tarball: uri } }),
    '/index.yaml': JSON.stringify({ entries: { shop: [{ version: '1.0.0', urls: [uri] }] } }),
    '/moved': redirectTo(uri),
  });
  const { project: theirs } = await stored({ file: { type: 'File', uri } });
  const ocmRepository = { type: 'ctf', filePath: theirs.path('out.ctf') };
  const cases = [
    [{ type: 'npm', registry: site.url, package: 'shop', version: '1.0.0' }, 'not an HTTP address'],
    [{ type: 'helm', helmRepository: site.url, helmChart: 'shop:1.0.0' }, 'neither HTTP nor OCI'],
    [{ type: 'wget', url: `${site.url}/moved` }, 'which is refused'],
    [
      {
        type: 'ocm',
        ocmRepository,
        component: 'acme.org/shop',
        version: '1.0.0',
        resourceRef: { resource: { name: 'file' } },
      },
      'may not ask for',
    ],
  ];
  for (const [access, words] of cases)
    expect((await refused(shopWith([withAccess('taken', access)]))).message).toContain(words);
});

test('credentials stay with the host that they are for', async () => {
  const commit = hex('', 'sha1');
  const other = await serveFiles({
    '/file': 'content',
    '/shop.tgz': chartPackage('shop', '1.0.0'),
    [`/api/v3/repos/acme/shop/tarball/${commit}`]: 'content',
    '/bucket/key': 'content',
  });
  const home = await serveFiles({
    '/moved': redirectTo(`${other.url}/file`),
    '/shop/1.0.0': JSON.stringify({ dist: { tarball: `${other.url}/file` } }),
    '/index.yaml': JSON.stringify({ entries: { shop: [{ version: '1.0.0', urls: [`${other.url}/shop.tgz`] }] } }),
  });
  const configurations = [
    ...['wget', 'NpmRegistry', 'HelmChartRepository', 'Github'].map((type) =>
      consumerConfig(type, home, { token: 'home-token-c04e' }),
    ),
    consumerConfig('S3', undefined, { awsAccessKeyID: 'own-key', awsSecretAccessKey: 'own-secret-19fe' }),
  ].flatMap((config) => config.configurations);
  const accesses = {
    wget: { type: 'wget', url: `${home.url}/moved`, header: { Host: [other.host] } },
    npm: { type: 'npm', registry: home.url, package: 'shop', version: '1.0.0' },
    helm: { type: 'helm', helmRepository: home.url, helmChart: 'shop:1.0.0' },
    github: { type: 'gitHub', repoUrl: `${home.url}/acme/shop`, apiHostname: other.host, commit },
    bucket: { type: 's3', endpoint: other.url, bucket: 'bucket', key: 'key', region: 'us-east-1' },
  };
  const { download } = await stored(accesses, {
    'config.yaml': { type: 'generic.config.ocm.software/v1', configurations },
  });
  const env = { AWS_ACCESS_KEY_ID: 'own-key', AWS_SECRET_ACCESS_KEY: 'own-secret-19fe' };
  const results = await Promise.all(Object.keys(accesses).map((name) => download(name, { env })));
  expect(results.map(({ error }) => error)).toEqual(results.map(() => undefined));
  expect(loginsSeenBy(home)).toEqual(Array(3).fill('Bearer home-token-c04e'));
  expect(home.asked('/moved')[0].headers.host).toBe(home.host);
  expect(loginsSeenBy(other)).toEqual([]);
});

test('it cannot change anything in the name of the user', async () => {
  const site = await serveFiles({ '/item': 'content' });
  const request = (verb) => ({ type: 'wget', url: `${site.url}/item`, verb });
  const config = consumerConfig('wget', site, { identityToken: 'site-token-8d2a' });
  const { download } = await stored({ remove: request('DELETE'), post: request('POST') }, { 'config.yaml': config });
  expect((await download('remove')).error.message).toContain('may only GET or POST');
  await download('post');
  expect(site.requests.map(({ method }) => method)).toEqual(['POST']);
  expect(loginsSeenBy(site)).toEqual([]);
});

test('resources that point to each other end in an error', async () => {
  const to = (name) => ({ type: 'ocm', resourceRef: { resource: { name } } });
  const { download } = await stored({ ping: to('pong'), pong: to('ping') });
  expect((await download('ping')).error).toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining('circle'),
  });
});

test('a login is never written into one', async () => {
  const url = 'http://127.0.0.1:1/file';
  const { problems, stderr } = await refused(
    shopWith([
      withAccess('address', { type: 'wget', url: url.replace('//', '//robot:url-pass-6a1b@') }),
      withAccess('header', { type: 'wget', url, header: { Authorization: ['Bearer header-token-0f3c'] } }),
      withAccess('bare', { type: 'gitHub', repoUrl: 'url-pass-6a1b@127.0.0.1:1/acme/shop', ref: 'main' }),
      withAccess('chart', { type: 'helm', helmRepository: 'oci://robot:url-pass-6a1b@127.0.0.1:1', helmChart: 'a:1' }),
      withAccess('nested', {
        type: 'ocm',
        ocmRepository: { type: 'OCIRegistry', baseUrl: 'http://robot:url-pass-6a1b@127.0.0.1:1' },
        resourceRef: { resource: { name: 'aa' } },
      }),
      withAccess('harmless', { type: 'git', repository: 'ssh://git@127.0.0.1:1/shop' }),
    ]),
  );
  expect(problems.map(({ message }) => message.split(' holds a login')[0])).toEqual([
    '"url"',
    '"header.Authorization"',
    '"repoUrl"',
    '"helmRepository"',
    '"ocmRepository.baseUrl"',
  ]);
  expect(stderr + JSON.stringify(problems)).not.toMatch(/url-pass|header-token/);
});
