// Plays examples/operations over several nights, against any two registries.
import { expect } from '@jest/globals';
import { succeeded } from './bundles.js';
import { component, constructorOf, imageResource, referenceTo } from './components.js';
import { image, multiPlatformImage, push } from './images.js';
import { runPipeline } from './library.js';
import { Project } from './project.js';

/** Gives the project, the images that must be whole in the mirror, and those that must be gone. */
export async function playNightlyMirror(vendorUrl, mirrorUrl) {
  const [vendor, mirror] = [`${vendorUrl}/ocm`, `${mirrorUrl}/ocm`];
  const project = Project.example('operations').withKeys();
  project.write({ 'scan.sh': 'echo "$1" >>scanned.txt; test ! -e finding', 'scanned.txt': '' });
  const db = image();
  const apis = [];
  const publish = async () => {
    const version = `1.${apis.push(apis.length === 0 ? multiPlatformImage() : image())}.0`;
    const api = imageResource('api', await push(vendorUrl, `api:${version}`, apis.at(-1)));
    const library = component('library', {
      version,
      resources: [imageResource('db', await push(vendorUrl, 'db:16', db))],
    });
    project.write(
      constructorOf(
        component('shop', { version, resources: [api], componentReferences: [referenceTo('library', { version })] }),
        library,
      ),
    );
    await succeeded(project, 'sign', { from: (await succeeded(project, 'pack', { to: vendor })).ref, key: 'acme.key' });
  };
  const night = async () => {
    project.write({ 'scanned.txt': '' });
    const vars = { vendor, mirror, 'public-key': 'acme.pub', scanner: 'sh scan.sh' };
    const { status, steps } = await runPipeline({ cwd: project.dir, env: project.env, vars });
    const scanned = project.read('scanned.txt').match(/sha256:\w+/g) ?? [];
    return {
      status,
      scanned: scanned.sort(),
      removed: steps.prune.outputs.removed?.map((ref) => ref.replace(/.*\//, '')),
    };
  };
  const quiet = { status: 'succeeded', scanned: [], removed: [] };

  await publish();
  expect(await night()).toEqual({ ...quiet, scanned: [apis[0].digest, db.digest].sort() });
  expect(await night()).toEqual(quiet);
  while (apis.length < 5) {
    await publish();
    expect(await night()).toEqual({ ...quiet, scanned: [apis.at(-1).digest] });
  }
  await publish();
  project.write({ finding: '' });
  expect(await night()).toEqual({ status: 'failed', scanned: [apis[5].digest], removed: undefined });
  project.remove('finding');
  expect(await night()).toEqual({ ...quiet, scanned: [apis[5].digest], removed: ['shop:1.1.0', 'library:1.1.0'] });
  expect(await night()).toEqual(quiet);

  expect(project.read('out/notes/1.6.0.md')).toMatch(
    /^### `acme.org\/shop` `1.5.0` → `1.6.0`\n\n- Changed image `api` content/,
  );
  const { refs } = await succeeded(project, 'verify', { from: `${mirror}//acme.org/shop`, 'public-key': 'acme.pub' });
  expect(refs.map((ref) => ref.replace(/.*:/, ''))).toEqual(['1.2.0', '1.3.0', '1.4.0', '1.5.0', '1.6.0']);
  return { project, kept: apis.slice(1), gone: [apis[0], ...apis[0].children] };
}
