import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { component, imageResource } from '../../__tests__/support/components.js';
import { image, push } from '../../__tests__/support/images.js';
import { newFolder, ours, timed } from './measure.js';

/** Really gzip, or skopeo would compress it on the way. */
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
  const syncFile = path.join(cwd, 'sync.yaml');
  fs.writeFileSync(
    syncFile,
    JSON.stringify({
      [source.host]: {
        'tls-verify': false,
        images: Object.fromEntries(images.map(({ name }) => [`team/${name}`, ['1']])),
      },
    }),
  );
  source.resetTraffic();
  const distinctBytes = [...new Map(images.flatMap(({ sizes }) => sizes)).values()].reduce(
    (sum, size) => sum + size,
    0,
  );
  return { ref: `${source.url}/ocm//acme.org/app:1.0.0`, syncFile, distinctBytes };
}

/** Each tool at its defaults, copying a workload to a target. The OCM CLIs take part if their paths are given. */
export function contenders({ ref, syncFile }) {
  const { OCM_LEGACY_BIN: legacy, OCM_V2_BIN: v2 } = process.env;
  return {
    ours: (target, { flags = '', ...options } = {}) =>
      ours(`transfer ${ref} ${target.url}/prod --copy-resources ${flags}`.trim(), options),
    'skopeo sync': (target) =>
      timed('skopeo', [
        '--insecure-policy',
        'sync',
        '--src',
        'yaml',
        '--dest',
        'docker',
        '--dest-tls-verify=false',
        syncFile,
        `${target.host}/prod`,
      ]),
    'legacy OCM CLI':
      legacy &&
      ((target) => timed(legacy, ['transfer', 'componentversion', '--copy-resources', ref, `${target.url}/prod`])),
    'v2 OCM CLI':
      v2 &&
      ((target) =>
        timed(v2, [
          'transfer',
          'component-version',
          '--copy-resources',
          '--upload-as',
          'ociArtifact',
          ref,
          `${target.url}/prod`,
        ])),
  };
}
