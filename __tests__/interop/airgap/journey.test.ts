import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { expect, test } from '@jest/globals';
import { SHOP, flipBit, release } from '../../support/bundles.js';
import { image, push, referrer, sha256 } from '../../support/images.js';
import { legacy, v2 } from '../../support/ocm-clis.js';
import { describeWith, legacyCli, tool, v2Cli } from '../../support/outside.js';
import { Project, start, succeed } from '../../support/project.js';
import { dockerRegistry, skopeo, startRealRegistry } from '../../support/real-registry.js';
import { TestRegistry } from '../../support/registry.js';

const layer = (size) => gzipSync(randomBytes(size), { level: 0 });
const sha256sum = tool('sha256sum');

describeWith([dockerRegistry, skopeo], 'across the gap, with real registries', () => {
  test('a release and then a delta arrive without their source, verify, and are pulled by skopeo', async () => {
    const [source, site, project] = [await startRealRegistry(), await startRealRegistry(), new Project().withKeys()];
    const [base, old, fresh] = [layer(6_000_000), layer(1_000_000), layer(2_000_000)];
    const releases = { '1.0.0': image({ layers: [base, old] }), '2.0.0': image({ layers: [base, fresh] }) };
    const [data, bundles] = [randomBytes(50_000), []];
    for (const [version, app] of Object.entries(releases)) {
      const images = { app: await push(source.url, `team/app-${version[0]}:${version}`, app) };
      const ref = await release(project, version, { images, data, to: `${source.url}/ocm` });
      const flags = '--public-key acme.pub --since sent.json --receipt sent.json --volume-size 3MB';
      bundles.push((await project.ok(`export ${ref} ./out/${version}.tar ${flags}`)).outputs);
    }
    await source.stop();
    expect(bundles[0].bytes).toBeGreaterThan(base.length + old.length);
    expect(bundles[1].bytes / fresh.length).toBeLessThan(1.05);

    const early = await project.run(`import ${bundles[1].path} ${site.url}/site`);
    expect(early.error.message).toMatch(/lacks its base:\n.*came with the bundle 1\.0\.0\.tar/);
    expect((await (await fetch(`${site.url}/v2/_catalog`)).json()).repositories).toEqual([]);

    for (const [index, [version, app]] of Object.entries(releases).entries()) {
      const { outputs } = await project.ok(`import ${bundles[index].path} ${site.url}/site --public-key acme.pub`);
      expect(outputs.bytes).toBeLessThan(bundles[index].bytes);
      await project.ok(`verify ${outputs.ref} --public-key acme.pub`);
      const address = `docker://${site.host}/site/team/app-${version[0]}:${version}`;
      await succeed(
        skopeo.path,
        ['--insecure-policy', 'copy', '--src-tls-verify=false', address, `dir:${project.path(version)}`],
        { env: project.env },
      );
      expect(sha256(project.bytes(`${version}/manifest.json`))).toBe(app.digest);
      for (const content of app.layers)
        expect(sha256(project.bytes(`${version}/${sha256(content).slice(7)}`))).toBe(sha256(content));
    }
  });
});

describeWith([sha256sum], 'sha256sum', () => {
  test('checks the parts by their index, without a warning', async () => {
    const project = new Project();
    await project.ok(`export ${await release(project, '1.0.0')} ./out --volume-size 8kB`);
    const check = () =>
      start(sha256sum.path, ['--strict', '-c', 'bundle.tar.sha256'], { cwd: project.path('out') }).done;
    expect(await check()).toMatchObject({ code: 0, stderr: '', stdout: expect.stringContaining('bundle.tar.002: OK') });
    flipBit(project.path('out/bundle.tar.002'), 1);
    expect(await check()).toMatchObject({ code: 1, stdout: expect.stringContaining('bundle.tar.002: FAILED') });
  });
});

for (const [binary, driver] of [
  [legacyCli, legacy],
  [v2Cli, v2],
]) {
  describeWith([binary], `the OCM CLI in ${binary.name}`, () => {
    test('reads and verifies a whole bundle in each form', async () => {
      const [source, project, data] = [
        await TestRegistry.start({ referrers: true }),
        new Project().withKeys(),
        randomBytes(5000),
      ];
      const app = image({ layers: [layer(10_000)] });
      source.seed('app', referrer(app));
      const ref = await release(project, '1.0.0', { images: { app: source.seed('app:1', app) }, data });
      const forms = [
        './b.tar',
        './b.tgz',
        './folder',
        ...(binary === legacyCli ? ['./sets.tar --embed-as artifactSet'] : []),
      ];
      for (const form of forms) await project.ok(`export ${ref} ${form}`);
      source.stop();

      const cli = driver(project);
      for (const [index, form] of forms.entries()) {
        const inBundle = `${form.split(' ')[0]}//${SHOP}:1.0.0`;
        expect(await cli.verify(inBundle)).toMatchObject({ code: 0 });
        await cli.download(inBundle, 'data', `data-${index}`);
        expect(project.bytes(`data-${index}`)).toEqual(data);
      }
    });
  });
}
