import { createHash, randomBytes } from 'node:crypto';
import { describe, expect, test } from '@jest/globals';
import { below, descriptorOf, localResource, tgzOf, v2Ctf } from '../../support/archives.js';
import { component, constructorOf, imageResource, textResource } from '../../support/components.js';
import { multiPlatformImage } from '../../support/images.js';
import { startMavenServer, startNpmServer } from '../../support/package-servers.js';
import { Project } from '../../support/project.js';
import { TestRegistry } from '../../support/registry.js';

const accessesIn = async (project, from) =>
  (await project.descriptors(from))[0].component.resources.map(({ access }) => access);

describe('npm', () => {
  const packageOf = (version, filler = '') =>
    tgzOf({ 'package/package.json': JSON.stringify({ name: '@acme/shop', version }), 'package/data': filler });
  const projectWith = (tarball) => {
    const input = { type: 'file', path: 'shop.tgz', mediaType: 'application/x-tgz' };
    const resources = [
      { name: 'package', type: 'npmPackage', input },
      { name: 'other', type: 'blob', input },
    ];
    return new Project({ ...constructorOf(component('shop', { resources })), 'shop.tgz': tarball }).withKeys();
  };

  test('a transfer publishes once, keeps the signature, repairs a loss, and only looks under plan', async () => {
    const tarball = packageOf('1.2.0', randomBytes(2_500_001));
    const [npm, project] = [await startNpmServer(), projectWith(tarball)];
    await project.ok('pack --to ./ctf');
    await project.ok('sign ./ctf --key acme.key');
    const transfer = `transfer ./ctf ./one ./two --uploader ocm/npmPackage=${npm.url}/`;
    expect((await project.cli(`${transfer} --plan`)).stdout).toContain(`publish @acme/shop@1.2.0 in ${npm.url}`);
    expect(npm.puts).toEqual([]);

    await project.ok(transfer);
    expect(npm.files.get('/@acme/shop/-/@acme/shop-1.2.0.tgz').equals(tarball)).toBe(true);
    expect(await accessesIn(project, './two')).toEqual([
      { type: 'npm', registry: npm.url, package: '@acme/shop', version: '1.2.0' },
      expect.objectContaining({ type: 'localBlob' }),
    ]);
    await project.ok('verify ./two --public-key acme.pub');
    expect((await project.ok(transfer)).statuses.transfer).toBe('cached');
    expect(npm.puts).toHaveLength(1);
    npm.files.clear();
    await project.ok(transfer);
    expect(npm.puts).toHaveLength(2);
  });

  test('packing follows the configuration, and an older version does not become the latest', async () => {
    const npm = await startNpmServer();
    const registrations = [{ name: 'ocm/npmPackage', config: { url: npm.url } }];
    for (const version of ['2.0.0', '1.0.0']) {
      const project = projectWith(packageOf(version));
      await project
        .write({ 'c.yaml': { type: 'uploader.ocm.config.ocm.software', registrations } })
        .ok('pack --config c.yaml');
    }
    expect(JSON.parse(npm.files.get('/@acme/shop'))['dist-tags']).toEqual({ latest: '2.0.0', uploaded: '1.0.0' });
  });

  test('a lost answer is no failure, but other content under the same version is', async () => {
    const npm = await startNpmServer();
    npm.answer = (request, proceed) =>
      request.method === 'PUT' && npm.puts.length === 0 ? (proceed(), [502]) : proceed();
    const pack = `pack --to ./ctf --uploader ocm/npmPackage=${npm.url}`;
    await projectWith(packageOf('1.0.0')).ok(pack);
    const other = projectWith(packageOf('1.0.0', 'other'));
    expect((await other.run(pack)).error).toMatchObject({
      code: 'CONFLICT',
      message: expect.stringContaining('@acme/shop@1.0.0'),
    });
    expect((await other.run('get ./ctf')).error.code).toBe('NOT_FOUND');
  });

  test.each([
    ['ocm/npmPackage=http://me:hunter2@127.0.0.1/', /^(?!.*hunter2).*holds a login/s, 2],
    ['ocm/npmPackage', /give the URL/, 2],
    ['ocm/npmPackages=x', /Did you mean "ocm\/npmPackage"/, 2],
    ['ocm/npmPackage:::high=x', /write each "uploader" as/, 2],
    ['ocm/npmPackage=http://127.0.0.1/', /is not an npm package/, 1],
  ])('%s is refused', async (uploader, message, exitCode) => {
    const { stderr, code } = await projectWith(tgzOf({ 'package/x': '' })).cli(`pack --uploader ${uploader}`);
    expect([code, stderr]).toEqual([exitCode, expect.stringMatching(message)]);
  });
});

describe('Maven', () => {
  const FOLDER = '/org/acme/shop/1.0';
  const FILES = { 'shop-1.0.pom': '<project/>', 'shop-1.0.jar': 'classes', 'shop-1.0-sources.jar': 'sources' };
  const GAV = { groupId: 'org.acme', artifactId: 'shop', version: '1.0' };

  async function signedProject() {
    const source = await startMavenServer();
    for (const [name, content] of Object.entries(FILES)) source.files.set(`${FOLDER}/${name}`, content);
    const resource = { name: 'library', type: 'mavenPackage', access: { type: 'maven', repoUrl: source.url, ...GAV } };
    const project = new Project(constructorOf(component('shop', { resources: [resource] }))).withKeys();
    await project.ok('pack --to ./ctf');
    await project.ok('sign ./ctf --key acme.key');
    return project;
  }
  const transferTo = ({ url }) => `transfer ./ctf ./out --copy-resources --uploader ocm/mavenPackage=${url}`;

  test('a stopped upload resumes, the POM comes last, and the signature holds', async () => {
    const [project, maven] = [await signedProject(), await startMavenServer()];
    maven.answer = (request, proceed) => (request.method === 'PUT' && maven.puts.length === 7 ? [400] : proceed());
    expect((await project.run(transferTo(maven))).error.code).toBe('REJECTED');
    maven.answer = (_request, proceed) => proceed();
    await project.ok(transferTo(maven));
    expect(
      maven.puts.filter((path) => /\.(?:jar|pom)$/.test(path)).map((path) => path.slice(FOLDER.length + 1)),
    ).toEqual(['shop-1.0-sources.jar', 'shop-1.0.jar', 'shop-1.0.pom']);
    for (const hash of ['md5', 'sha1', 'sha256', 'sha512'])
      expect(String(maven.files.get(`${FOLDER}/shop-1.0.jar.${hash}`))).toBe(
        createHash(hash).update('classes').digest('hex'),
      );
    expect(await accessesIn(project, './out')).toEqual([{ type: 'maven', repoUrl: maven.url, ...GAV }]);
    await project.ok('verify ./out --public-key acme.pub');
    expect((await project.ok(transferTo(maven))).statuses.transfer).toBe('cached');
  });

  test('a file that differs stops the upload before anything is sent; no listing is an error too', async () => {
    const [project, maven] = [await signedProject(), await startMavenServer()];
    maven.files.set(`${FOLDER}/shop-1.0.pom`, 'another');
    expect((await project.run(transferTo(maven))).error.code).toBe('CONFLICT');
    expect(maven.puts).toEqual([]);
    maven.files.clear();
    maven.lists = false;
    expect((await project.run(transferTo(maven))).error.message).toContain('keeplocalblob');
    await project.ok(`${transferTo(maven)} -X keeplocalblob=true`);
    await project.ok('verify ./out --public-key acme.pub');
  });

  const embedding = (tarball) => {
    const resource = localResource('library', tarball, { type: 'mavenPackage', mediaType: 'application/x-tgz' });
    resource.access.referenceName = 'org.acme:shop:1.0';
    return new Project(below('ctf', v2Ctf(descriptorOf({ resources: [resource] }), { blobs: [tarball] })));
  };

  test('an archive that reading back would not reproduce stays in the component too', async () => {
    const [project, maven] = [embedding(tgzOf(FILES)), await startMavenServer()];
    await project.ok(transferTo(maven));
    expect(String(maven.files.get(`${FOLDER}/shop-1.0.jar`))).toBe('classes');
    expect(await accessesIn(project, './out')).toMatchObject([
      { type: 'localBlob', globalAccess: { repoUrl: maven.url } },
    ]);
  });

  test('files of another artifact are not published', async () => {
    const [project, maven] = [embedding(tgzOf({ ...FILES, 'maven-metadata.xml': '' })), await startMavenServer()];
    expect((await project.run(transferTo(maven))).error.message).toContain('"maven-metadata.xml"');
    expect(maven.puts).toEqual([]);
  });
});

test('images go to their own registry, also when the target had them embedded', async () => {
  const [source, images, app] = [await TestRegistry.start(), await TestRegistry.start(), multiPlatformImage()];
  const resources = [imageResource('app', source.seed('team/app:1.0', app)), textResource('notes', 'notes')];
  const project = new Project(constructorOf(component('shop', { resources })));
  await project.ok('pack --to ./built');
  await project.ok('transfer ./built ./ctf --copy-resources --embed-as artifactSet');
  await project.ok('transfer ./ctf ./out');
  project.write({
    'images.yaml': { repository: { type: 'OCIRegistry', baseUrl: images.url }, namespacePrefix: 'mirror' },
  });
  const transfer = 'transfer ./ctf ./out --uploader ocm/ociArtifacts=@images.yaml';
  await project.ok(transfer);
  expect(images.holds('mirror/team/app', app)).toBe(true);
  expect(await accessesIn(project, './out')).toMatchObject([
    { type: 'ociArtifact', imageReference: `${images.url}/mirror/team/app:1.0@${app.digest}` },
    { type: 'localBlob' },
  ]);
  expect((await project.ok(transfer)).statuses.transfer).toBe('cached');
});
