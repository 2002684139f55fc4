// The legacy repository's own cmds/demoplugin under both tools, and our test plugin under the legacy CLI.
import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { component, constructorOf, textResource } from '../../support/components.js';
import { section } from '../../support/configuration.js';
import { legacy } from '../../support/ocm-clis.js';
import { describeWith, legacyCli, named } from '../../support/outside.js';
import { callsOf, installShelf } from '../../support/plugins.js';
import { Project, temporaryFolder } from '../../support/project.js';
import { expectRefusal } from '../../support/signing.js';

const demoPlugin = named('OCM_DEMO_PLUGIN_BIN');
const refIn = (archive) => `./${archive}//acme.org/shop:1.0.0`;
const resourceIn = async (project, archive) => (await project.descriptors(refIn(archive)))[0].component.resources[0];
const projectWith = (resource) => new Project(constructorOf(component('shop', { resources: [resource] }))).withKeys();

describeWith([legacyCli, demoPlugin], 'the demo plugin', () => {
  /** It works in the temporary folder. */
  function setUp() {
    const access = { type: 'demo', path: 'data', mediaType: 'text/plain' };
    const project = projectWith({ name: 'data', type: 'testArtifact', version: '1.0.0', relation: 'external', access });
    project.env.TMPDIR = temporaryFolder();
    const config = section('plugin', { plugin: 'demo', config: { uploaders: { path: project.env.TMPDIR } } });
    project.write({ [`${project.env.TMPDIR}/data`]: 'demo data', [`${project.home}/.ocmconfig`]: config });
    fs.mkdirSync(`${project.home}/.ocm/plugins`, { recursive: true });
    fs.symlinkSync(demoPlugin.path, `${project.home}/.ocm/plugins/demo`);
    return project;
  }

  test('its access is packed, copied by value and verified as by the legacy CLI', async () => {
    const project = setUp();
    await project.ok('pack --to ./ours');
    await legacy(project).build('./theirs');
    expect(await resourceIn(project, 'ours')).toEqual(await resourceIn(project, 'theirs'));

    await project.ok(`sign ${refIn('ours')} --key acme.key`);
    await project.ok(`verify ${refIn('ours')} --public-key acme.pub`);
    await project.ok(`transfer ${refIn('ours')} ./our-copy --copy-resources`);
    await legacy(project).transfer(refIn('ours'), './their-copy', '--copy-resources');
    expect(await resourceIn(project, 'our-copy')).toEqual(await resourceIn(project, 'their-copy'));

    project.write({ [`${project.env.TMPDIR}/data`]: 'other data' });
    await expectRefusal(project, `verify ${refIn('ours')} --public-key acme.pub`, 'sha256:');
    project.remove(`${project.env.TMPDIR}/data`);
    await expectRefusal(project, `verify ${refIn('ours')} --public-key acme.pub`, [
      'the plugin "demo"',
      'no such file',
    ]);
    expect(await legacy(project).verify(refIn('our-copy'))).toMatchObject({ code: 0 });
  });

  test('its uploader gives what it gives the legacy CLI', async () => {
    const uploader = ['--copy-resources', '--uploader', 'plugin/demo:testArtifact={"type":"demo/v1","path":"up"}'];
    const results = [];
    for (const transfer of [
      (project) => project.ok(['transfer', refIn('a'), './b', ...uploader]),
      (project) => legacy(project).transfer(refIn('a'), './b', ...uploader),
    ]) {
      const project = setUp();
      await project.ok('pack --to ./a');
      await transfer(project);
      const folder = `${project.env.TMPDIR}/up`;
      results.push([
        await resourceIn(project, 'b'),
        project.files(folder).map((name) => [name, project.read(`${folder}/${name}`)]),
      ]);
    }
    expect(results[0]).toEqual(results[1]);
    expect(results[0][1]).toEqual([['temp file data', 'demo data']]);
  });
});

describeWith([legacyCli], 'our test plugin', () => {
  test('is called by us as by the legacy CLI, with the same result', async () => {
    const project = installShelf(projectWith(textResource('notes', 'the notes')));
    const uploader = ['--uploader', 'plugin/shelf/store:plainText={"row":"one"}'];
    const downloader = ['--downloader', 'plugin/shelf/shout:plainText={"ending":".loud"}'];
    await project.ok('pack --to ./a');
    await project.ok(['transfer', refIn('a'), './ours', ...uploader]);
    await legacy(project).transfer(refIn('a'), './theirs', ...uploader);
    expect(await resourceIn(project, 'ours')).toEqual(await resourceIn(project, 'theirs'));
    await project.ok(['download', refIn('ours'), '--resource', 'notes', '--to', 'out', ...downloader]);
    await legacy(project).download(refIn('ours'), 'notes', project.path('out'), ...downloader);
    for (const command of ['upload-put', 'download']) {
      const [ours, theirs] = callsOf(project, command).map((call) => ({ ...call, env: undefined }));
      expect(ours).toEqual(theirs);
    }
  });
});
