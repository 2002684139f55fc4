import { expect, test } from '@jest/globals';
import { parse, parseAllDocuments } from 'yaml';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

test('the deploy example ends with objects for a localized chart, and a second run writes nothing', async () => {
  const [project, registry] = [Project.example('deploy'), await TestRegistry.start()];
  const run = ['run', '--var', `registry=${registry.url}/site`];
  const { steps } = await project.ok(run);

  const imageDigest = registry.repository('site/acme.org/shop/image').tags.get('1.0.0');
  expect(parse(project.read('out/chart/values.yaml'))).toEqual({
    image: `${registry.host}/site/acme.org/shop/image@${imageDigest}`,
    replicas: 3,
    greeting: 'Welcome to the harbour shop',
  });
  const objectsIn = (file) => parseAllDocuments(project.read(file)).map((document) => document.toJS());
  expect(objectsIn('out/flux.yaml')).toMatchObject([
    { spec: { url: `oci://${registry.host}/site/charts/shop`, ref: { digest: steps.snapshot.outputs.digest } } },
    { kind: 'HelmRelease' },
  ]);
  const component = objectsIn('out/kro.yaml').find(({ kind }) => kind === 'Component');
  const [chart] = parse(project.read('resource-graph-definition.yaml')).spec.resources;
  expect(chart.template.spec.componentRef.name).toBe(component.metadata.name);

  const writes = registry.writes.length;
  expect(new Set(Object.values((await project.ok(run)).statuses))).toEqual(new Set(['cached']));
  expect(registry.writes).toHaveLength(writes);
});
