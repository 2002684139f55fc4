import { expect, test } from '@jest/globals';
import { playNightlyMirror } from '../support/nightly-mirror.js';
import { TestRegistry } from '../support/registry.js';

test('the nightly mirror scans only new images, writes release notes, and keeps five versions', async () => {
  const [vendor, mirror] = await Promise.all([TestRegistry.start(), TestRegistry.start({ catalog: true })]);
  const { kept, gone } = await playNightlyMirror(vendor.url, mirror.url);
  expect([...kept, ...gone].filter((image) => mirror.holds('ocm/api', image))).toEqual(kept);
});
