import { once } from 'node:events';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, describe, expect, test } from '@jest/globals';
import { endpointOf } from '../../src/pack/docker/endpoint.js';
import { linkTo, tarOf } from '../support/archives.js';
import { component, constructorOf, textResource } from '../support/components.js';
import { image, multiPlatformImage, sha256 } from '../support/images.js';
import { packed, refused, shopWith, untar, withAccess, withInput } from '../support/packing.js';
import { Project, temporaryFolder } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';
import { hex } from '../support/web.js';
import { describeOnUnix, testOnUnix } from '../support/systems.js';

describe('from a registry', () => {
  test('every alias of the access is pinned, and written as both CLIs read it', async () => {
    const [registry, built] = [await TestRegistry.start(), image({ format: 'docker' })];
    const imageReference = registry.seed('app:1.0', built);
    const aliases = ['ociArtifact', 'ociArtifact/v1', 'ociRegistry', 'ociImage', 'OCIImage/v1'];
    const project = shopWith(aliases.map((type, index) => withAccess(`image${index}`, { type, imageReference })));
    const { resources } = await packed(project);
    expect(Object.values(resources).map(({ access }) => access)).toEqual(
      aliases.map(() => ({ type: 'ociArtifact', imageReference: `${imageReference}@${built.digest}` })),
    );
    expect(registry.traffic.downloaded).toBe(0);

    const moved = image();
    registry.seed('app:1.0', moved);
    expect((await packed(project)).resources.image0.digest.value).toBe(moved.digest.slice(7));
  });

  test('platforms keeps the whole index, a part of it, or one image', async () => {
    const registry = await TestRegistry.start();
    const built = multiPlatformImage({ architectures: ['amd64', 'arm64', 's390x'] });
    const path = registry.seed('app:1.0', built);
    const only = (name, platforms) => withInput(name, { type: 'ociImage', path, platforms });
    const project = shopWith([
      only('all', ['linux/']),
      only('two', ['linux/s390x', '/amd64']),
      only('one', ['linux/arm64']),
    ]);
    const { resources, manifest } = await packed(project);
    const [amd, arm, s390] = built.children.map(({ digest }) => digest);
    expect(resources.all.access).toMatchObject({
      localReference: built.digest,
      referenceName: 'acme.org/shop/all:1.0',
    });
    expect(manifest('two').manifests.map(({ digest }) => digest)).toEqual([amd, s390]);
    expect(resources.one.access.localReference).toBe(arm);
    expect((await refused(shopWith([only('none', ['windows/amd64'])]))).message).toContain(
      'It has: linux/amd64, linux/arm64, linux/s390x',
    );
  });

  test('copyPolicy embeds an access, and embed-as makes one blob of it with the same digest', async () => {
    const [registry, built] = [await TestRegistry.start(), image()];
    const access = { type: 'ociArtifact', imageReference: registry.seed('app:1.0', built) };
    const { resources, bytes } = await packed(shopWith([withAccess('app', access, { copyPolicy: 'byValue' })]), [
      '--embed-as',
      'artifactSet',
    ]);
    expect(resources.app.access.mediaType).toBe('application/vnd.oci.image.manifest.v1+tar+gzip');
    expect(resources.app.digest.value).toBe(built.digest.slice(7));
    expect(untar(bytes('app'))[`blobs/${built.digest.replace(':', '.')}`].content).toEqual(built.bytes);
  });
});

test('in a registry, a changed version needs overwrite, and an unchanged one keeps its signature', async () => {
  const registry = await TestRegistry.start();
  const saying = (text) => constructorOf(component('shop', { resources: [textResource('notes', text)] }));
  const project = new Project(saying('first')).withKeys();
  const { outputs } = await project.ok(`pack --to ${registry.url}/ocm`);
  await project.ok(`sign ${outputs.ref} --key acme.key`);
  project.remove('.ocm-pipeline');
  await project.ok(`pack --to ${registry.url}/ocm`);

  const { error } = await project.write(saying('second')).run(`pack --to ${registry.url}/ocm`);
  expect(error).toMatchObject({ code: 'CONFLICT', message: expect.stringMatching(/"overwrite".*notes/s) });
  await project.ok(`verify ${outputs.ref} --public-key acme.pub`);
  await project.ok(`pack --to ${registry.url}/ocm --overwrite`);
  const [{ component: stored, signatures = [] }] = await project.descriptors(outputs.ref);
  expect([stored.resources[0].digest.value, signatures]).toEqual([hex('second'), []]);
});

describeOnUnix('from a stand-in for the Docker daemon', () => {
  const layer = tarOf({ 'etc/motd': 'hello' });
  const pulled = gzipSync(tarOf({ app: 'binary' }));
  const configOf = (architecture) => JSON.stringify({ architecture, os: 'linux', rootfs: { type: 'layers' } });
  const servers = [];
  afterAll(() => servers.forEach((server) => server.close()));

  async function startDaemon(architectures, before = async () => undefined) {
    const socket = `${temporaryFolder()}/daemon.sock`;
    const exported = [];
    const server = http.createServer(async (request, response) => {
      const [, name, action] = /^\/images\/(.*)\/(json|get)$/.exec(request.url);
      await before(action, response);
      if (action === 'json')
        return response.writeHead(architectures[name] ? 200 : 404).end(JSON.stringify({ Id: architectures[name] }));
      exported.push(name);
      const contents = JSON.stringify([{ Config: 'config.json', Layers: ['a/layer.tar', 'b/layer.tar', 'blobs/c'] }]);
      const layers = { 'a/layer.tar': layer, 'b/layer.tar': linkTo('../a/layer.tar'), 'blobs/c': pulled };
      response.end(tarOf({ ...layers, 'config.json': configOf(name), 'manifest.json': contents }));
    });
    servers.push(server);
    await once(server.listen(socket), 'listening');
    return { exported, host: `unix://${socket}`, options: { env: { DOCKER_HOST: `unix://${socket}` } } };
  }

  test('docker and dockermulti make OCI images, and export only what has changed', async () => {
    const daemon = await startDaemon({ 'acme/app:2.0': 'amd64', app: 'arm64' });
    const project = shopWith([
      withInput('tagged', { type: 'docker', path: 'acme/app:2.0' }),
      withInput('untagged', { type: 'ociArtifact', path: 'DockerDaemon::app' }),
      withInput('both', { type: 'dockermulti', variants: ['acme/app:2.0', 'app'], repository: 'images/app' }),
    ]);
    const { resources, manifest, blob } = await packed(project, [], daemon.options);
    expect(Object.values(resources).map(({ access }) => access.referenceName)).toEqual([
      'acme.org/shop/acme/app:2.0',
      'acme.org/shop/untagged:1.0.0',
      'acme.org/shop/images/app:1.0.0',
    ]);
    const { config, layers, annotations } = manifest('tagged');
    expect(config.digest).toBe(sha256(configOf('amd64')));
    expect(gunzipSync(blob(layers[0].digest))).toEqual(layer);
    expect(layers.map(({ digest }) => digest)).toEqual([layers[0].digest, layers[0].digest, sha256(pulled)]);
    expect(annotations).toEqual({ 'software.ocm/component-version': 'acme.org/shop:1.0.0' });
    expect(manifest('both').manifests.map(({ platform }) => platform.architecture)).toEqual(['amd64', 'arm64']);

    daemon.exported.length = 0;
    expect((await packed(project, [], daemon.options)).statuses.pack).toBe('cached');
    expect(daemon.exported).toEqual([]);
  });

  test.each([
    ['never answers', () => undefined],
    ['stops in the middle of its answer', (response) => response.write('{')],
  ])('a daemon that %s is given up on', async (_how, begin) => {
    const daemon = await startDaemon({}, (_action, response) => new Promise(() => begin(response)));
    const project = shopWith([withInput('app', { type: 'docker', path: 'app:1' })]);
    const { error } = await project.run('pack', { env: { ...daemon.options.env, OCM_PIPELINE_IDLE_TIMEOUT: '300ms' } });
    expect(error).toMatchObject({ code: 'NETWORK', message: expect.stringContaining(`${daemon.host} went silent.`) });
  });

  test('an export may be silent for longer than the idle timeout', async () => {
    const daemon = await startDaemon({ app: 'amd64' }, (action) => action === 'get' && sleep(2500));
    const project = shopWith([withInput('app', { type: 'docker', path: 'app' })]);
    const { manifest } = await packed(project, [], { env: { ...daemon.options.env, OCM_PIPELINE_IDLE_TIMEOUT: '2s' } });
    expect(manifest('app').config.digest).toBe(sha256(configOf('amd64')));
  });

  test('the current context names the daemon; a missing image and a missing daemon are explained', async () => {
    const daemon = await startDaemon({});
    const project = shopWith([withInput('app', { type: 'docker', path: 'app:1' })]);
    project.write({
      [`${project.home}/.docker/config.json`]: '{"currentContext":"desktop"}',
      [`${project.home}/.docker/contexts/meta/${hex('desktop')}/meta.json`]: JSON.stringify({
        Endpoints: { docker: { Host: daemon.host } },
      }),
    });
    expect((await refused(project)).message).toContain(`${daemon.host} has no image app:1. Build or pull it first.`);
    const env = { DOCKER_HOST: `unix://${project.path('absent.sock')}` };
    expect((await refused(project, [], { env })).message).toContain('absent.sock cannot be reached (ENOENT). Start it');
  });
});

testOnUnix('the current context counts in a config.json that Windows has saved', async () => {
  const host = 'unix:///nowhere/desktop.sock';
  const { dir } = new Project({
    'config.json': Buffer.from('\ufeff{"currentContext":"desktop"}\r\n', 'utf16le'),
    [`contexts/meta/${hex('desktop')}/meta.json`]: JSON.stringify({ Endpoints: { docker: { Host: host } } }),
  });
  expect(await endpointOf({ DOCKER_CONFIG: dir })).toEqual({ host });
});
