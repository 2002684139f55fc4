import { expect, test } from '@jest/globals';
import { component, constructorOf, imageResource } from '../../support/components.js';
import { image } from '../../support/images.js';
import { Project } from '../../support/project.js';
import { TestRegistry } from '../../support/registry.js';

const SHARDS = ['1/3', '2/3', '3/3'];
const doneIn = ({ statuses }) => Object.keys(statuses).filter((id) => statuses[id] === 'done');

test('shards divide a matrix, and leave what follows to the last run', async () => {
  const steps = {
    each: { matrix: { region: ['a', 'b', 'c', 'd'] }, run: 'true', cache: { inputs: [] } },
    after: { needs: 'each', run: 'true' },
    last: { needs: 'after', if: '${{ always() }}', run: 'true' },
  };
  const project = new Project({ 'ocm-pipeline.yaml': { steps } });
  const shards = await Promise.all(SHARDS.map((shard) => project.ok(`run --shard ${shard}`)));
  expect(shards.map(doneIn)).toEqual([['each[a]', 'each[d]'], ['each[b]'], ['each[c]']]);
  expect(doneIn(await project.ok())).toEqual(['after', 'last']);
});

async function largeTransfer(furtherTargets = []) {
  const [source, target] = await Promise.all([TestRegistry.start(), TestRegistry.start()]);
  const images = Array.from({ length: 12 }, (_, index) => image({ layers: [Buffer.alloc(20_000, index)] }));
  const resources = images.map((built, index) => imageResource(`image-${index}`, source.seed(`app-${index}:1`, built)));
  const to = [`${target.url}/ocm`, ...furtherTargets];
  const steps = {
    build: { uses: 'pack' },
    push: { uses: 'transfer', with: { from: '${{ steps.build.outputs.ref }}', to, 'copy-resources': true } },
    check: { uses: 'check', with: { from: '${{ steps.push.outputs.refs }}' } },
  };
  const machine = () =>
    new Project({ ...constructorOf(component('shop', { resources })), 'ocm-pipeline.yaml': { steps } });
  const uploadsOf = (built) =>
    target.requests.filter(({ kind, received }) => kind === 'blobs/uploads' && received === 20_000).length /
    built.length;
  return { source, target, images, machine, uploadsOf };
}

test('shards on separate machines send each image once, and the last run only the descriptor', async () => {
  const { source, target, images, machine, uploadsOf } = await largeTransfer();
  const machines = SHARDS.map(machine);
  const shards = await Promise.all(SHARDS.map((shard, index) => machines[index].ok(`run --shard ${shard}`)));
  for (const { statuses, steps } of shards) {
    expect(statuses).toEqual({ build: 'done', push: 'done', check: 'skipped' });
    expect(steps.push.outputs.bytes).toBeGreaterThan(20_000);
  }
  expect(uploadsOf(images)).toBe(1);
  expect(target.manifest('ocm/component-descriptors/acme.org/shop', '1.0.0')).toBeUndefined();
  expect((await machines[0].ok('run --shard 1/3')).statuses).toEqual({
    build: 'cached',
    push: 'cached',
    check: 'skipped',
  });

  source.requests = [];
  const last = await machine().ok();
  expect(last.statuses.check).toBe('done');
  expect(uploadsOf(images)).toBe(1);
  expect(last.steps.push.outputs['bytes-saved']).toBeGreaterThan(12 * 20_000);
  expect(source.traffic.downloaded).toBe(0);
});

test('an archive among the targets is left to the last run, and does not stop the division', async () => {
  const { target, images, machine, uploadsOf } = await largeTransfer(['./copy.ctf']);
  const project = machine();
  expect((await project.ok('run --shard 1/3')).statuses.check).toBe('skipped');
  expect(uploadsOf(images)).toBeLessThan(1);
  expect(target.manifest('ocm/component-descriptors/acme.org/shop', '1.0.0')).toBeUndefined();
  expect(project.exists('copy.ctf')).toBe(false);
  expect((await project.ok()).outputs.refs).toHaveLength(2);
});
