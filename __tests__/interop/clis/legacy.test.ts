// What only the legacy CLI has, and where it ends. docs/compatibility.md reports the results.
import { beforeAll, expect, test } from '@jest/globals';
import { component, constructorOf, textResource } from '../../support/components.js';
import { legacy } from '../../support/ocm-clis.js';
import { describeWith, legacyCli } from '../../support/outside.js';
import { NOTES, SHOP, productProject, registryTools, startRegistries } from '../../support/product.js';
import { Project } from '../../support/project.js';

const WARNING = 'the legacy OCM CLI cannot read';

describeWith([legacyCli, ...registryTools], 'the legacy CLI', () => {
  let registries;
  beforeAll(async () => {
    registries = await startRegistries();
  });

  async function embedded(images) {
    const project = productProject(registries, images);
    await project.ok('pack --to ./built.ctf --templater none');
    await project.ok(`sign ./built.ctf//${SHOP} --key acme.key`);
    const { stderr } = await project.ok('transfer ./built.ctf ./embedded.tar --copy-resources');
    return { project, stderr, cli: legacy(project), ref: `./embedded.tar//${SHOP}` };
  }

  test('reads and transfers OCI images that are embedded as manifests, but cannot sign there', async () => {
    const { project, stderr, cli, ref } = await embedded(['oci-image', 'oci-multi']);
    expect(stderr).not.toContain(WARNING);
    expect(await cli.verify(ref)).toMatchObject({ code: 0 });
    await cli.transfer(ref, `${registries.host}/from-manifests`);
    await project.ok(`verify ${registries.host}/from-manifests//${SHOP} --public-key acme.pub`);
    await expect(cli.run('sign', 'cv', '-s', 'second', '-K', 'other.key', ref)).rejects.toThrow(
      'no layer found for local blob',
    );
  });

  test('gives words, dates and JSON the digest that we give them for it', async () => {
    const constructor = (time) => `name: acme.org/shop
version: 1.0.0
provider: {name: acme.org}
creationTime: ${time}
labels:
  - {name: words, signing: true, value: [no, yes, on, y, Off, 010, 2024-01-01, 2024-1-2 03:04:05.50, 2024-02-30]}
resources:
  - {name: json, type: blob, extraIdentity: {country: no}, input: {type: utf8, json: {a: no, b: "<&>", c: 1.10}}}
  - {name: formatted, type: blob, input: {type: utf8, formattedJson: {b: "<&>", a: [], n: 9007199254740993}}}
  - {name: yaml, type: blob, input: {type: utf8, yaml: {a: no, b: <&>, c: [1]}}}
  - {name: zipped, type: blob, input: {type: utf8, text: some text, compress: true}}
`;
    const project = new Project({ 'component-constructor.yaml': constructor('2026-01-31T12:00:00Z') });
    await legacy(project).build('./theirs');
    const [{ component: theirs }] = await project.descriptors('./theirs');
    // It takes the time from the clock, whatever the file says.
    project.write({ 'component-constructor.yaml': constructor(theirs.creationTime) });
    const { outputs } = await project.ok('pack --to ./ours --for legacy');
    const [{ component: ours }] = await project.descriptors('./ours');
    expect([ours.labels, ours.resources.map(({ digest }) => digest)]).toEqual([
      theirs.labels,
      theirs.resources.map(({ digest }) => digest),
    ]);
    expect(outputs.digest).toBe((await project.ok('hash ./theirs')).outputs.digest);
  });

  test.each(['docker-image', 'docker-multi'])('cannot read a %s embedded as manifests, and we warn', async (name) => {
    const { stderr, cli, ref } = await embedded([name]);
    expect(stderr).toContain(WARNING);
    expect(await cli.verify(ref)).toMatchObject({ code: 1, stderr: expect.stringContaining(name) });
  });

  test('adds its signature to ours where images are ArtifactSets', async () => {
    const project = productProject(registries);
    await project.ok('pack --to ./built.ctf --templater none --embed-as artifactSet');
    await project.ok(`sign ./built.ctf//${SHOP} --key acme.key`);
    const { stderr } = await project.ok('transfer ./built.ctf ./sets --copy-resources --embed-as artifactSet');
    expect(stderr).not.toContain(WARNING);
    await legacy(project).run('sign', 'cv', '-s', 'second', '-K', 'other.key', `./sets//${SHOP}`);
    for (const key of ['acme', 'other']) await project.ok(`verify ./sets//${SHOP} --public-key ${key}.pub`);
  });

  test('embeds images that we verify and download under the same names as it does', async () => {
    const project = productProject(registries);
    const [cli, ref] = [legacy(project), `./ctf//${SHOP}`];
    await cli.build('./built');
    await cli.sign(`./built//${SHOP}`);
    await cli.transfer(`./built//${SHOP}`, './ctf', '--copy-resources');
    await project.ok(`verify ${ref} --public-key acme.pub`);
    await cli.run('download', 'resources', '--recursive', '--download-handlers', '--outfile', 'theirs', ref);
    await project.ok(`download ${ref} --recursive --download-handlers --to ours`);
    expect(project.files('ours')).toEqual(project.files('theirs'));
    for (const name of project.files('ours').filter((file) => !/(?:oci|docker)-/.test(file)))
      expect([name, project.bytes(`ours/${name}`)]).toEqual([name, project.bytes(`theirs/${name}`)]);
  });

  test.each([
    ['jsonNormalisation/v1', 'SHA-256'],
    ['jsonNormalisation/v2', 'SHA-512'],
  ])('agrees with us about %s and %s, whoever signs', async (normalisation, hash) => {
    const project = productProject(registries, []);
    const cli = legacy(project);
    await cli.build('./theirs', 'directory', '--scheme', hash === 'SHA-256' ? 'v2' : 'ocm.software/v3alpha1');
    await cli.sign(`./theirs//${SHOP}`, '--normalization', normalisation, '--hash', hash);
    await project.ok(`verify ./theirs//${SHOP} --public-key acme.pub`);
    await project.ok('pack --to ./ours --templater none');
    await project.ok(`sign ./ours//${SHOP} --key acme.key --normalisation ${normalisation} --hash ${hash}`);
    expect(await cli.verify(`./ours//${SHOP}`)).toMatchObject({ code: 0 });
  });

  test('writes Unicode line separators in a way that we read back', async () => {
    const labels = ['a\u2028b', 'a\n\u2029b', 'a\nb\u2028c'].map((value, at) => ({
      name: `l${at}`,
      value,
      signing: true,
    }));
    const written = JSON.stringify({ components: [component('shop', { labels })] });
    const project = new Project({
      'component-constructor.yaml': written.replace(/[\u2028\u2029]/g, (c) => `\\u${c.charCodeAt(0).toString(16)}`),
    });
    await legacy(project).build('./ctf');
    expect((await project.descriptors('./ctf'))[0].component.labels).toEqual(labels);
  });

  test.each(['directory', 'tar', 'tgz'])(
    'makes a component archive (%s) that we verify and transfer',
    async (format) => {
      const project = new Project({ 'resources.yaml': textResource('notes', NOTES) }).withKeys();
      const cli = legacy(project);
      await cli.run(
        'create',
        'ca',
        '--type',
        format,
        '--file',
        'ca',
        '--provider',
        'acme.org',
        'acme.org/shop',
        '1.0.0',
      );
      await cli.run('add', 'resources', '--file', 'ca', 'resources.yaml');
      await cli.sign('./ca');
      await project.ok('download ./ca --resource notes --public-key acme.pub');
      expect(project.read('notes')).toBe(NOTES);
      await project.ok('transfer ./ca ./ctf');
      expect(await cli.verify('./ctf//acme.org/shop:1.0.0')).toMatchObject({ code: 0 });
    },
  );

  test('saves a version as an ArtifactSet that we read', async () => {
    const project = new Project(constructorOf(component('shop', { resources: [textResource('notes', NOTES)] })));
    await project.ok(`pack --to ${registries.plain}/sets`);
    const artifact = `${registries.plain}/sets/component-descriptors/acme.org/shop:1.0.0`;
    await legacy(project).run('download', 'artifacts', '--type', 'tgz', '--outfile', 'set.tgz', artifact);
    await project.ok('download ./set.tgz --resource notes');
    expect(project.read('notes')).toBe(NOTES);
  });
});
