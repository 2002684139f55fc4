// What needs no renderer. The interop tests apply the pins with the real Helm and kustomize.
import { beforeAll, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { namespaceFor } from '../../src/deploy/objects/namespace.js';
import { deliverImages, object, pod } from '../support/pinning.js';

const NO_PROGRAMS = { env: { PATH: '' } };
let shop, from;
beforeAll(async () => void ({ from } = shop = await deliverImages()));

const entry = (name, image) => ({
  name: `${from}/${name}`,
  newName: `${shop.to}/${image.split(':')[0]}`,
  digest: shop.digestOf(image),
});

test("manifests get a namespace, and each of the component's images its digest", async () => {
  const { deploy } = await shop.snapshot({
    'pod.yaml': pod('web.1', [
      { image: `${from}/web:1`, args: [`--image=${from}/web:2`] },
      `${from}/tool:3`,
      'redis:7',
    ]),
  });
  const { release, stderr } = await deploy('--namespace apps', NO_PROGRAMS);
  expect(release.spec).toMatchObject({
    targetNamespace: 'apps',
    images: [entry('web:1', 'web:1'), entry('tool', 'tool:3')],
    patches: [{ target: { kind: 'Pod', name: 'web\\.1' } }],
  });
  expect(parse(release.spec.patches[0].patch)).toEqual([
    { op: 'test', path: '/spec/containers/0/args/0', value: `--image=${from}/web:2` },
    { op: 'replace', path: '/spec/containers/0/args/0', value: `--image=${shop.named('web:2')}` },
  ]);
  expect(stderr).toContain('the image redis:7 in spec.containers[2].image of Pod/web.1 is not pinned');
  expect((await deploy('--strict', NO_PROGRAMS)).error.message).toContain('redis:7');
});

test('an image in a Secret is an error, unless pinning is switched off', async () => {
  const { deploy } = await shop.snapshot({
    'a.yaml': object('Secret', 'a', { stringData: { image: `${from}/web:1` } }),
  });
  expect((await deploy('', NO_PROGRAMS)).error.message).toContain('a patch would lay the Secret open');
  expect(Object.keys((await deploy('--no-pin-images', NO_PROGRAMS)).release.spec)).not.toContain('patches');
});

test('without Helm, images are pinned under the names that they came with, and the result is called unchecked', async () => {
  const { deploy } = await shop.snapshot({ 'Chart.yaml': 'apiVersion: v2\nname: app\nversion: 1.0.0\n' });
  const { release, stderr } = await deploy('', NO_PROGRAMS);
  expect(release.spec.postRenderers[0].kustomize.images).toEqual(
    expect.arrayContaining(['web:1', 'web:2', 'tool:3'].map((name) => entry(name, name))),
  );
  expect(stderr).toMatch(/is unchecked.*"helm" is not on the PATH/);
});

const custom = object('Issuer', 'x', { apiVersion: 'acme.org/v1' });
const definition = (scope) =>
  object('CustomResourceDefinition', 'issuers', { spec: { group: 'acme.org', names: { kind: 'Issuer' }, scope } });
const placed = (namespace) => pod('placed', [], { namespace });

test.each([
  ['all have one', [placed('a'), object('ClusterRole', 'x'), object('StorageClass', 'x')], undefined, 0],
  ['none has one', [custom], 'fallback', 0],
  ['the others agree', [object('Namespace', 'a'), pod('x', [])], 'a', 0],
  ['a definition says that one is needed', [placed('a'), custom, definition('Namespaced')], 'a', 0],
  ['a definition says that none is', [custom, definition('Cluster')], undefined, 0],
  ['a kind is unknown', [placed('a'), custom], undefined, 1],
])('the target namespace where %s', (_title, objects, namespace, doubtCount) => {
  const found = namespaceFor(objects, 'fallback');
  expect([found.namespace, found.doubts.length]).toEqual([namespace, doubtCount]);
});

test('no namespace is guessed where the others disagree', () => {
  expect(() => namespaceFor([placed('a'), placed('b'), pod('x', [])], 'c')).toThrow(
    'Pod/x has no namespace, while others lie in a and b',
  );
});
