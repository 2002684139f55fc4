import { expect, test } from '@jest/globals';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

test('the quickstart runs offline, and a second run only verifies', async () => {
  const project = Project.example('quickstart');
  const first = await project.ok();
  expect(first.statuses).toEqual({ key: 'done', build: 'done', sign: 'done', deliver: 'done', verify: 'done' });
  expect(first.outputs.ref).toBe(`${project.path('out/delivery.tar')}//acme.org/shop:1.0.0`);

  const second = await project.ok();
  expect(second.statuses).toEqual({
    key: 'cached',
    build: 'cached',
    sign: 'cached',
    deliver: 'cached',
    verify: 'done',
  });
  expect(second.steps.deliver.outputs).toEqual({ ...first.steps.deliver.outputs, bytes: 0, 'new-refs': [] });
});

test('delivered to a registry, its chart can be pointed to its image there', async () => {
  const [project, registry] = [Project.example('quickstart'), await TestRegistry.start()];
  await project.withKeys('keys/acme').ok(`run --var target=${registry.url}/ocm`);
  const web = `${registry.url}/ocm//acme.org/shop/web:1.0.0`;
  await project.ok(`localize ${web} --resource chart --to localized`, { env: { PATH: '' } });
  expect(project.read('localized/values.yaml')).toContain(
    `image: ${registry.host}/ocm/acme.org/shop/web/image@sha256:`,
  );
});
