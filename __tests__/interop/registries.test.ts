// Transfers against real registries, judged by real clients.
import { randomBytes, sign } from 'node:crypto';
import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from '@jest/globals';
import { certificate } from '../support/certificates.js';
import { component, constructorOf, imageResource } from '../support/components.js';
import { image, multiPlatformImage, push, sha256 } from '../support/images.js';
import { describeWith, tool } from '../support/outside.js';
import { Project, succeed, until } from '../support/project.js';
import { dockerRegistry, skopeo, startRealRegistry, startServer } from '../support/real-registry.js';
import { freePort, serve } from '../support/servers.js';

const [zot, oras, htpasswd] = ['zot', 'oras', 'htpasswd'].map(tool);
const LOGIN = 'robot:registry-pass-7f3a';
const loginFor = (host) => JSON.stringify({ auths: { [host]: { auth: btoa(LOGIN) } } });

/** Pulls every platform by digest, and gives the digest of what arrived. */
async function pull(project, reference, ...flags) {
  const folder = project.path(`pulled-${randomBytes(4).toString('hex')}`);
  const args = [
    '--insecure-policy',
    'copy',
    '--all',
    '--preserve-digests',
    '--src-tls-verify=false',
    ...flags,
    `docker://${reference}`,
    `dir:${folder}`,
  ];
  await succeed(skopeo.path, args, { env: project.env });
  return sha256(fs.readFileSync(`${folder}/manifest.json`));
}

async function signedProduct(source, images) {
  const resources = await Promise.all(
    Object.entries(images).map(async ([name, built]) =>
      imageResource(name, await push(source.url, `team/${name}:1`, built)),
    ),
  );
  const project = new Project(constructorOf(component('app', { resources }))).withKeys();
  await project.ok('pack --to build.ctf');
  await project.ok('sign build.ctf --key acme.key');
  return project;
}

describeWith([dockerRegistry, skopeo, htpasswd], 'docker-registry and skopeo', () => {
  test('the quickstart goes into a registry with a login; skopeo pulls its image', async () => {
    const project = Project.example('quickstart');
    project.write({ htpasswd: await succeed(htpasswd.path, ['-nbB', '-C', '4', ...LOGIN.split(':')]) });
    const registry = await startRealRegistry({ auth: { htpasswd: { realm: 'test', path: project.path('htpasswd') } } });
    const command = `run --var target=${registry.url}/ocm`;
    expect((await project.run(command)).error).toMatchObject({
      code: 'UNAUTHORIZED',
      message: expect.stringContaining(`docker login ${registry.host}`),
    });

    project.write({ [`${project.home}/.docker/config.json`]: loginFor(registry.host) });
    expect((await project.ok(command)).statuses).toMatchObject({
      build: 'cached',
      sign: 'cached',
      deliver: 'done',
      verify: 'done',
    });
    const [{ component: web }] = await project.descriptors(`${registry.url}/ocm//acme.org/shop/web:1.0.0`);
    const digest = `sha256:${web.resources[1].digest.value}`;
    expect(await pull(project, `${registry.host}/ocm/acme.org/shop/web/image:1.0.0`, `--src-creds=${LOGIN}`)).toBe(
      digest,
    );
  });

  test('images of every format keep their digest through an archive, and what is deleted is copied again', async () => {
    const [source, target] = await Promise.all([startRealRegistry(), startRealRegistry()]);
    const images = {
      plain: image(),
      docker: image({ format: 'docker' }),
      multi: multiPlatformImage(),
      list: multiPlatformImage({ format: 'docker' }),
    };
    const project = await signedProduct(source, images);
    await project.ok('transfer build.ctf gap.tar --copy-resources');
    await source.stop();
    const command = `transfer gap.tar ${target.url}/prod`;
    const { ref } = (await project.ok(command)).outputs;
    expect((await project.ok(command)).statuses.transfer).toBe('cached');

    for (const path of [
      `plain/manifests/${images.plain.digest}`,
      `multi/manifests/${images.multi.children[1].digest}`,
      `docker/blobs/${sha256(images.docker.layers[0])}`,
    ]) {
      expect((await fetch(`${target.url}/v2/prod/team/${path}`, { method: 'DELETE' })).status).toBe(202);
      expect((await project.ok(command)).statuses.transfer).toBe('done');
    }
    for (const [name, { digest }] of Object.entries(images))
      expect(await pull(project, `${target.host}/prod/team/${name}@${digest}`)).toBe(digest);
    await project.ok(`verify ${ref} --public-key acme.pub`);

    const hex = sha256(images.plain.layers[0]).slice(7);
    fs.writeFileSync(`${target.folder}/docker/registry/v2/blobs/sha256/${hex.slice(0, 2)}/${hex}/data`, 'x', {
      flag: 'r+',
    });
    expect((await project.run(`verify ${ref} --public-key acme.pub`)).error).toMatchObject({
      code: 'DIGEST_MISMATCH',
      message: expect.stringContaining('resource "plain"'),
    });
  });

  test('a kill in the middle of a large layer is finished by the same command', async () => {
    const [source, target] = await Promise.all([startRealRegistry(), startRealRegistry()]);
    const big = image({ layers: [gzipSync(randomBytes(96 << 20), { level: 0 })] });
    const project = await signedProduct(source, { big });
    const command = `transfer build.ctf ${target.url}/prod --copy-resources`;
    const running = project.start(command);
    const received = () =>
      (project.exists('.ocm-pipeline/blobs') ? project.files('.ocm-pipeline/blobs') : []).map(
        (name) => fs.statSync(project.path('.ocm-pipeline/blobs', name), { throwIfNoEntry: false })?.size,
      );
    await until(() => received().some((size) => size > 16 << 20));
    running.child.kill('SIGKILL');
    expect((await running.done).signal).toBe('SIGKILL');
    await project.ok(command);
    expect(await pull(project, `${target.host}/prod/team/big:1`)).toBe(big.digest);
  });
});

/** zot with TLS, trusting the tokens of a small service here. */
async function startZot(project) {
  const ca = await certificate('CN=Private CA', { ca: true });
  const tls = await certificate('CN=registry', { by: ca, usage: ['serverAuth'] });
  const issued = [];
  const tokens = await serve(
    (request, response) => {
      if (request.headers.authorization !== `Basic ${btoa(LOGIN)}`) return void response.writeHead(401).end();
      const scopes = new URL(request.url, 'https://localhost').searchParams
        .getAll('scope')
        .flatMap((scope) => scope.split(' '));
      const access = scopes
        .map((scope) => scope.split(':'))
        .map(([type, name, actions = '']) => ({ type, name, actions: actions.split(',') }));
      const now = Math.floor(Date.now() / 1000);
      const body = [
        { alg: 'RS256', typ: 'JWT' },
        { access, iat: now, exp: now + 60 },
      ]
        .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
        .join('.');
      issued.push(...scopes);
      response.end(
        JSON.stringify({
          token: `${body}.${sign('sha256', Buffer.from(body), ca.key).toString('base64url')}`,
          expires_in: 60,
        }),
      );
    },
    { tls: { cert: tls.cert, key: tls.key } },
  );
  const port = await freePort();
  const http = {
    address: '127.0.0.1',
    port: String(port),
    tls: { cert: project.path('tls.crt'), key: project.path('tls.key') },
    auth: { bearer: { realm: `${tokens.url}/token`, service: 'zot', cert: project.path('ca.crt') } },
  };
  const config = {
    distSpecVersion: '1.1.0',
    storage: { rootDirectory: project.path('zot'), gc: false },
    http,
    log: { level: 'error' },
  };
  const host = `127.0.0.1:${port}`;
  project.write({
    'ca.crt': ca.cert,
    'tls.crt': tls.cert,
    'tls.key': tls.key,
    'zot.json': JSON.stringify(config),
    [`${project.home}/.docker/config.json`]: loginFor(host),
  });
  project.env.NODE_EXTRA_CA_CERTS = project.path('ca.crt');
  await startServer(zot.path, ['serve', project.path('zot.json')], port, { env: project.env });
  return { host, issued };
}

describeWith([zot, oras, dockerRegistry, skopeo], 'zot, with the referrers API, tokens and TLS', () => {
  test('oras finds the referrers: by tag at docker-registry, by the API at zot, and back through an archive', async () => {
    const [source, far] = await Promise.all([startRealRegistry(), startRealRegistry()]);
    const base = randomBytes(5000);
    const images = {
      web: multiPlatformImage(),
      one: image({ layers: [base] }),
      two: image({ layers: [base, randomBytes(9)] }),
    };
    const project = await signedProduct(source, images);
    const { host, issued } = await startZot(project);
    const runOras = (...args) => succeed(oras.path, args, { env: project.env, cwd: project.dir });
    project.write({ 'sbom.json': '{}' });
    const attached = JSON.parse(
      await runOras(
        'attach',
        '--plain-http',
        '--artifact-type',
        'application/spdx+json',
        '--format',
        'json',
        `${source.host}/team/web:1`,
        'sbom.json',
      ),
    ).digest;
    const discover = async (...args) =>
      JSON.parse(await runOras('discover', '--format', 'json', ...args)).referrers.map(({ digest }) => digest);

    const command = `transfer build.ctf ${host}/prod --copy-resources`;
    const { ref } = (await project.ok(command)).outputs;
    expect(
      await discover('--ca-file', 'ca.crt', '--distribution-spec', 'v1.1-referrers-api', `${host}/prod/team/web:1`),
    ).toEqual([attached]);
    expect(await runOras('repo', 'tags', '--ca-file', 'ca.crt', `${host}/prod/team/web`)).toBe('1\n');
    expect(issued).toContain('repository:prod/team/web:pull,push');
    for (const [name, { digest }] of Object.entries(images))
      expect(await pull(project, `${host}/prod/team/${name}:1`, `--src-creds=${LOGIN}`)).toBe(digest);
    expect((await project.ok(command)).statuses.transfer).toBe('cached');
    await project.ok(`verify ${ref} --public-key acme.pub`);

    await project.ok(`transfer ${ref} gap.tgz --copy-resources`);
    await project.ok(`transfer gap.tgz ${far.url}/site`);
    expect(await discover('--plain-http', `${far.host}/site/team/web:1`)).toEqual([attached]);
  });

  test('the quickstart runs against it', async () => {
    const project = Project.example('quickstart');
    const { host } = await startZot(project);
    expect((await project.ok(`run --var target=${host}/ocm`)).outputs.ref).toBe(`${host}/ocm//acme.org/shop:1.0.0`);
  });

  test("its refusal of Docker's format names the media type, and no version appears", async () => {
    const project = await signedProduct(await startRealRegistry(), { docker: image({ format: 'docker' }) });
    const { host } = await startZot(project);
    expect((await project.run(`transfer build.ctf ${host} --copy-resources`)).error.message).toContain(
      'media type application/vnd.docker.distribution.manifest.v2+json',
    );
    expect((await project.run(`get ${host}//acme.org/app:1.0.0`)).error.code).toBe('NOT_FOUND');
  });
});
