import { createHash } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { tgzOf } from '../../support/archives.js';
import { component, constructorOf } from '../../support/components.js';
import { legacy } from '../../support/ocm-clis.js';
import { describeWith, legacyCli, tool } from '../../support/outside.js';
import { startMavenServer } from '../../support/package-servers.js';
import { Project, succeed } from '../../support/project.js';
import { startServer } from '../../support/real-registry.js';
import { freePort } from '../../support/servers.js';

const [verdaccio, npm, mvn] = ['verdaccio', 'npm', 'mvn'].map(tool);

describeWith([verdaccio, npm], 'Verdaccio', () => {
  test('takes our uploads with a token from .npmrc, and npm installs the newest', async () => {
    const project = new Project();
    const port = await freePort();
    const registry = `http://127.0.0.1:${port}`;
    const options = { cwd: project.dir, env: project.env };
    project.write({
      'verdaccio.yaml': {
        storage: project.path('storage'),
        auth: { htpasswd: { file: project.path('htpasswd') } },
        packages: { '**': { access: '$all', publish: '$authenticated' } },
        web: { enable: false },
      },
    });
    await startServer(verdaccio.path, ['--config', 'verdaccio.yaml', '--listen', registry], port, options);
    const login = {
      method: 'PUT',
      headers: { 'content-type': 'application/json' },
      body: '{"name":"robot","password":"pass-7f3a"}',
    };
    const { token } = await (await fetch(`${registry}/-/user/org.couchdb.user:robot`, login)).json();

    const input = { type: 'file', path: 'shop.tgz', mediaType: 'application/x-tgz' };
    project.write(constructorOf(component('shop', { resources: [{ name: 'package', type: 'npmPackage', input }] })));
    const pack = (version, text = version) => {
      const files = { 'package/package.json': JSON.stringify({ name: '@acme/shop', version }), 'package/text': text };
      return project
        .write({ 'shop.tgz': tgzOf(files) })
        .run(`pack --to ./ctf --force --uploader ocm/npmPackage=${registry}`);
    };
    expect((await pack('2.0.0')).error).toMatchObject({
      code: 'UNAUTHORIZED',
      message: expect.stringContaining('.npmrc'),
    });
    project.write({ [`${project.home}/.npmrc`]: `//127.0.0.1:${port}/:_authToken=${token}\n` });
    expect((await pack('2.0.0')).error).toBeUndefined();
    expect((await pack('2.0.0', 'changed')).error.code).toBe('CONFLICT');
    for (const version of ['2.0.0', '1.0.0']) expect((await pack(version)).error).toBeUndefined();
    await project.ok('download ./ctf --resource package');
    expect(project.bytes('package')).toEqual(project.bytes('shop.tgz'));

    project.write({ 'package.json': '{}' });
    const quiet = ['--no-audit', '--no-fund', '--no-update-notifier'];
    await succeed(npm.path, ['install', '@acme/shop', '--registry', registry, ...quiet], options);
    expect(project.read('node_modules/@acme/shop/text')).toBe('2.0.0');
  });
});

describeWith([legacyCli, mvn], 'a Maven version that the legacy CLI has embedded and signed', () => {
  test('is verified by it, and used by Maven, after our upload', async () => {
    const [source, target] = [await startMavenServer(), await startMavenServer()];
    const coordinates = '<groupId>org.acme</groupId><artifactId>parent</artifactId><version>1.0</version>';
    const pom = (body) => `<project><modelVersion>4.0.0</modelVersion>${body}<packaging>pom</packaging></project>`;
    source.files.set('/org/acme/parent/1.0/parent-1.0.pom', pom(coordinates));
    source.files.set('/org/acme/parent/1.0/parent-1.0.jar', 'classes');
    // The legacy CLI cannot read a file that has no checksum.
    for (const [file, content] of [...source.files])
      source.files.set(`${file}.sha1`, createHash('sha1').update(content).digest('hex'));
    const access = { type: 'maven', repoUrl: source.url, groupId: 'org.acme', artifactId: 'parent', version: '1.0' };
    const project = new Project({
      ...constructorOf(
        component('shop', { resources: [{ name: 'parent', version: '1.0', type: 'mavenPackage', access }] }),
      ),
      'pom.xml': pom(`<parent>${coordinates}<relativePath/></parent><artifactId>child</artifactId>`),
      'settings.xml': `<settings><mirrors><mirror><id>own</id><mirrorOf>*</mirrorOf><url>${target.url}</url></mirror></mirrors></settings>`,
    }).withKeys();
    const cli = legacy(project);
    await cli.build('./built');
    await cli.sign('./built//acme.org/shop:1.0.0');
    await cli.transfer('./built//acme.org/shop:1.0.0', './ctf', '--copy-resources');
    await project.ok(`transfer ./ctf ./out --uploader ocm/mavenPackage=${target.url}`);

    expect((await project.descriptors('./out'))[0].component.resources[0].access.type).toBe('maven');
    expect(await cli.verify('./out//acme.org/shop:1.0.0')).toMatchObject({ code: 0 });
    // This phase needs the parent and no plugin, so the mirror is all that Maven asks.
    const settings = [
      '--settings',
      'settings.xml',
      '--global-settings',
      'settings.xml',
      `-Dmaven.repo.local=${project.path('m2')}`,
    ];
    await succeed(mvn.path, ['--batch-mode', '--strict-checksums', ...settings, 'validate'], {
      cwd: project.dir,
      env: project.env,
    });
    expect(project.read('m2/org/acme/parent/1.0/parent-1.0.pom')).toBe(pom(coordinates));
  });
});
