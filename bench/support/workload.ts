import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { component, imageResource } from '../../__tests__/support/components.js';
import { image, push } from '../../__tests__/support/images.js';
import { newFolder, ours } from './measure.js';

/** Really gzip, or a peer might compress it on the way. */
export const layer = (bytes) => gzipSync(randomBytes(bytes), { level: 0 });

/** Pushes an image for each list of layers, and a component that names them all. */
export async function seed(source, layerLists) {
  const images = [];
  for (const [index, layers] of layerLists.entries()) {
    const artifact = image({ layers: typeof layers === 'function' ? layers() : layers });
    await push(source.directUrl, `team/image-${index}:1`, artifact);
    images.push({ name: `image-${index}`, sizes: artifact.blobs.map((blob) => [blob, blob.length]) });
  }
  const cwd = newFolder();
  const resources = images.map(({ name }) => imageResource(name, `${source.url}/team/${name}:1`));
  fs.writeFileSync(path.join(cwd, 'component-constructor.yaml'), JSON.stringify(component('app', { resources })));
  await ours(`pack --to ${source.url}/ocm`, { cwd });
  source.resetTraffic();
  const distinctBytes = [...new Map(images.flatMap(({ sizes }) => sizes)).values()].reduce(
    (sum, size) => sum + size,
    0,
  );
  const names = images.map(({ name }) => `team/${name}:1`);
  return { ref: `${source.url}/ocm//acme.org/app:1.0.0`, source, names, distinctBytes };
}

export const times = (count, make) => Array.from({ length: count }, (_unused, index) => make(index));
