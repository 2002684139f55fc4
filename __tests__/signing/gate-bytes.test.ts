import { randomBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { textResource } from '../support/components.js';
import { outputOf } from '../support/gates.js';
import { image, sha256 } from '../support/images.js';
import { promotion } from '../support/promotion.js';
import { TestRegistry } from '../support/registry.js';

const LAYER_BYTES = 1200 * 1024;

/** A signed product of two images in `dev`, and a pipeline that verifies it before each of two transfers. */
async function gated(content, flags = '') {
  const images = Object.fromEntries(
    ['web', 'api'].map((name) => [name, image({ layers: [randomBytes(LAYER_BYTES)] })]),
  );
  const { project, target: dev } = await promotion({ images, resources: [textResource('notes', 'notes')] });
  const [staging, production] = [await TestRegistry.start(), await TestRegistry.start()];
  await project.withKeys().ok('sign build.ctf --key acme.key');
  const { ref } = (await project.ok(`transfer build.ctf ${dev.url} --copy-resources --state-dir other${flags}`))
    .outputs;
  const verify = (from) => ({ uses: 'verify', with: { from, 'public-key': 'acme.pub', content } });
  const transfer = (after, { url }) => ({
    uses: 'transfer',
    with: { from: outputOf(after), to: url, 'copy-resources': true },
  });
  const steps = {
    accept: verify(ref),
    stage: transfer('accept', staging),
    gate: verify(outputOf('stage')),
    release: transfer('gate', production),
  };
  project.write({ 'ocm-pipeline.yaml': { steps } });
  /** How many layers dev and staging have served. */
  const layersRead = async (options) => {
    for (const registry of [dev, staging]) registry.requests.length = 0;
    await project.ok('run', options);
    expect(production.holds('team/web', images.web) && production.holds('team/api', images.api)).toBe(true);
    return [dev, staging].map(({ traffic }) => Math.round(traffic.downloaded / LAYER_BYTES));
  };
  return { project, dev, staging, production, layersRead, layer: sha256(images.web.layers[0]), ...images };
}

test('a full gate reads its own repository each time, and the transfer behind it reads nothing', async () => {
  const { project, staging, layersRead, layer } = await gated('all');
  expect(await layersRead()).toEqual([2, 2]);
  staging.blobs.set(layer, randomBytes(LAYER_BYTES));
  expect(await project.run()).toMatchObject({
    statuses: { gate: 'failed', release: 'skipped' },
    error: { code: 'DIGEST_MISMATCH' },
  });
});

test('that holds for an image that is packed into one blob', async () => {
  const { layersRead } = await gated('all', ' --upload-as localBlob --embed-as artifactSet');
  expect(await layersRead()).toEqual([2, 2]);
});

test('a gate keeps what fits the cache, nothing that is damaged, and works without a cache', async () => {
  const { project, dev, layersRead, layer, web } = await gated(undefined);
  dev.blobs.set(layer, randomBytes(LAYER_BYTES));
  expect((await project.run()).statuses.accept).toBe('failed');
  expect(project.files('.ocm-pipeline/blobs').filter((name) => name.includes(layer.slice(7)))).toEqual([]);

  dev.blobs.set(layer, web.layers[0]);
  project.remove('.ocm-pipeline/blobs');
  project.write({ '.ocm-pipeline/blobs': 'no folder' });
  expect((await project.run()).statuses.accept).toBe('done');

  project.remove('.ocm-pipeline/blobs');
  await layersRead({ env: { OCM_PIPELINE_CACHE_SIZE: '2MiB' } });
  const sizes = project.files('.ocm-pipeline/blobs').map((name) => project.bytes(`.ocm-pipeline/blobs/${name}`).length);
  expect(sizes.filter((size) => size === LAYER_BYTES)).toHaveLength(1);
});

test('with "content: manifests" a promotion reads each layer once, and none when it is repeated', async () => {
  const { project, layersRead } = await gated('manifests');
  expect(await layersRead()).toEqual([2, 0]);
  expect(await layersRead()).toEqual([0, 0]);
  expect((await project.ok('run --only accept')).stderr).toContain('layers were not read');
});

test('such a gate finds a lost blob and a changed manifest, and the transfer behind it finds a changed layer', async () => {
  const { project, dev, staging, layer, web, api } = await gated('manifests');
  const failure = async () => {
    const { statuses, error } = await project.run();
    return [Object.keys(statuses).find((step) => statuses[step] === 'failed'), error?.code];
  };
  dev.blobs.set(layer, randomBytes(LAYER_BYTES));
  expect(await failure()).toEqual(['stage', 'DIGEST_MISMATCH']);
  dev.repository('team/web').blobs.delete(layer);
  expect(await failure()).toEqual(['accept', 'NOT_FOUND']);
  dev.seed('team/web', web);
  dev.repository('team/web').manifests.set(web.digest, dev.manifest('team/api', api.digest));
  expect(await failure()).toEqual(['accept', 'DIGEST_MISMATCH']);
  expect(staging.manifest('component-descriptors/acme.org/app', '1.0.0')).toBeUndefined();
});
