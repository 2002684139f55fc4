// Listing, comparing and removing among ten times the versions should cost about ten times as much. The registry is
// the tests' own, in memory, so that the figures are those of the command and not of a registry's storage.
import fs from 'node:fs';
import path from 'node:path';
import { component, imageResource, textResource } from '../__tests__/support/components.js';
import { image } from '../__tests__/support/images.js';
import { TestRegistry } from '../__tests__/support/registry.js';
import { newFolder, ours, report, seconds } from './support/measure.js';

const COUNT = Number(process.argv[2] ?? 1000);

/** Each version has an image of its own, below the repository's path. */
async function costsAmong(count) {
  const registry = await TestRegistry.start({ catalog: true });
  const cwd = newFolder();
  const components = [];
  for (let index = 1; index <= count; index++) {
    registry.seed(`ocm/api:1.${index}.0`, image());
    const resources = [
      imageResource('api', `${registry.url}/ocm/api:1.${index}.0`),
      textResource('notes', `Release ${index}`),
    ];
    components.push(component('shop', { version: `1.${index}.0`, resources }));
  }
  fs.writeFileSync(path.join(cwd, 'component-constructor.yaml'), JSON.stringify({ components }));
  for (const to of [`${registry.url}/ocm`, './shop.tar']) await ours(`pack --to ${to}`, { cwd });
  const shop = `${registry.url}/ocm//acme.org/shop`;
  const costs = {};
  for (const [work, line] of Object.entries({
    'listing every image with its size': `get ${shop} --list images --output json`,
    'comparing the last two': `diff ${shop} ${shop}`,
    'removing the oldest with its image': `remove ${shop}:1.1.0 --remove-images`,
    'removing all but five from a tar': 'remove ./shop.tar//acme.org/shop --keep-last 5',
    'removing all but five with their images': `remove ${shop} --keep-last 5 --remove-images`,
  })) {
    registry.requests.length = 0;
    costs[work] = { ...(await ours(line, { cwd })), requests: registry.requests.length };
  }
  registry.stop();
  return costs;
}

const [small, large] = [await costsAmong(COUNT / 10), await costsAmong(COUNT)];
for (const work of Object.keys(large)) {
  const measures = [
    ['seconds', 'wall time', seconds],
    ['processorSeconds', 'processor time', seconds],
    ['requests', 'requests', String],
  ]
    .filter(([key]) => small[work][key] > 0)
    .map(([key, name, format]) => ({
      name,
      ratio: large[work][key] / small[work][key],
      both: `${format(large[work][key])} against ${format(small[work][key])}`,
    }));
  const figure = measures.map(({ name, both, ratio }) => `${name} ${both}, ${ratio.toFixed(1)} times`).join('; ');
  report(`${work}, among ${COUNT} versions against a tenth`, figure, {
    goal: 'at most 12',
    isMet: measures.every(({ ratio }) => ratio <= 12),
  });
}
