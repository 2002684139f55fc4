import { expect, test } from '@jest/globals';
import { applyHelmRelease, documentsOf, helm, kubectl } from '../support/flux.js';
import { image, push } from '../support/images.js';
import { describeWith } from '../support/outside.js';
import { Project, succeed } from '../support/project.js';
import { dockerRegistry, skopeo, startRealRegistry } from '../support/real-registry.js';

/** Stands in for Docker Hub, with small images under the names that the example's chart has. */
async function hubFor(project) {
  const hub = await startRealRegistry();
  const images = { 'library/busybox:1.37.0': image(), 'library/nginx:1.27.3': image() };
  for (const [name, content] of Object.entries(images)) await push(hub.url, name, content);
  project.write({ 'shop/values.yaml': project.read('shop/values.yaml').replace('docker.io', hub.host) });
  return { hub, digests: Object.values(images).map(({ digest }) => digest) };
}

describeWith([helm, kubectl, dockerRegistry, skopeo], 'from a chart alone', () => {
  test("the example leads, in 25 lines a side, to objects that name only the site's registry", async () => {
    const vendor = Project.example('chart');
    for (const file of ['vendor.yaml', 'site.yaml'])
      expect(vendor.read(file).trimEnd().split('\n').length).toBeLessThanOrEqual(25);
    const { hub, digests } = await hubFor(vendor);
    vendor.write({
      'vendor.yaml': vendor.read('vendor.yaml').replace('./shop,', `./shop, plain-http: "${hub.host}",`),
    });
    await vendor.ok('run vendor.yaml');
    expect(new Set(Object.values((await vendor.ok('run vendor.yaml')).statuses))).toEqual(new Set(['cached']));
    await hub.stop();

    const carried = ['site.yaml', 'out/shop.tar', 'keys/acme.pub'].map((name) => [name, vendor.bytes(name)]);
    const [site, registry] = [new Project(Object.fromEntries(carried)), await startRealRegistry()];
    await site.ok(`run site.yaml --var registry=${registry.url}/ocm`);

    const [source, release] = documentsOf(site.read('out/shop.yaml'));
    const inSite = { cwd: site.dir, env: site.env };
    await succeed(
      helm.path,
      ['pull', `${source.spec.url}@${source.spec.ref.digest}`, '--plain-http', '--untar'],
      inSite,
    );
    const [{ spec }] = await applyHelmRelease(site.path('shop'), release);
    const {
      initContainers: [page],
      containers: [server],
    } = spec.template.spec;
    expect([spec.replicas, page.image, server.image, page.env[1].value]).toEqual([
      2,
      `${registry.host}/ocm/library/busybox@${digests[0]}`,
      `${registry.host}/ocm/library/nginx@${digests[1]}`,
      `${registry.host}/ocm/library/nginx:1.27.3@${digests[1]}`,
    ]);
    expect(JSON.stringify(spec)).not.toContain(hub.host);
    for (const name of [page.image, server.image])
      await succeed(
        skopeo.path,
        ['--insecure-policy', 'copy', '--src-tls-verify=false', `docker://${name}`, 'dir:pulled'],
        inSite,
      );
  });

  test('init writes a pipeline that leaves the images out of the trial, and takes them into a release', async () => {
    const project = Project.example('chart');
    const { hub } = await hubFor(project);
    for (const name of ['Chart.yaml', 'values.yaml', 'templates/deployment.yaml'])
      project.write({ [`other/${name}`]: project.read(`shop/${name}`).replace('name: shop', 'name: till') });
    await project.ok('init');
    project.write({
      'ocm-pipeline.yaml': project
        .read('ocm-pipeline.yaml')
        .replace('path: other', `$&\n      plain-http: ${hub.host}`),
    });
    const resourcesOf = async (line) => {
      const [{ component }] = await project.descriptors((await project.ok(line)).outputs.ref);
      return component.resources.map(({ name }) => name);
    };
    const all = ['till', 'shop', 'library-busybox', 'library-nginx'];
    expect(await resourcesOf('run')).toEqual(['till', 'shop']);
    expect(await resourcesOf('run --var pack-images=true')).toEqual(all);
    expect(await resourcesOf(`run --var target=${hub.url}/released`)).toEqual(all);
  });
});
