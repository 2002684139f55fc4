import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { succeeded } from '../support/bundles.js';
import { component, constructorOf, referenceTo } from '../support/components.js';
import { sha256 } from '../support/images.js';
import { Project } from '../support/project.js';

test('a tar is written once however many versions are signed in it, and not at all the second time', async () => {
  const project = new Project(
    constructorOf(
      component('app', { componentReferences: [referenceTo('lib')] }),
      component('lib', { componentReferences: [referenceTo('base')] }),
      component('base'),
    ),
  ).withKeys();
  await succeeded(project, 'pack', { to: './packed.tar' });
  // Each write of a hosted tar is an upload, and those can be counted.
  const written = [project.bytes('packed.tar')];
  const artifact = {
    version: async () => sha256(written.at(-1)),
    download: async (_name, file) => (fs.writeFileSync(file, written.at(-1)), true),
    upload: async (_name, file) => void written.push(fs.readFileSync(file)),
  };
  const options = { from: 'artifact://app.tar', key: 'acme.key', recursive: true, hash: 'SHA-512' };
  for (let run = 0; run < 2; run++) {
    await succeeded(project, 'sign', options, { force: true, settings: { archiveHosts: { artifact } } });
    expect(written).toHaveLength(2);
  }

  project.write({ 'signed.tar': written.at(-1) });
  const from = ['app', 'lib', 'base'].map((name) => `./signed.tar//acme.org/${name}:1.0.0`);
  expect((await succeeded(project, 'verify', { from, 'public-key': 'acme.pub' })).refs).toHaveLength(3);
});

test.each(['./packed.tar', './packed'])(
  'if one version of %s is refused, no later step sees a signature',
  async (from) => {
    const disputed = { name: 'tier', value: 'gold', version: 'v1', signing: true };
    const steps = {
      sign: { uses: 'sign', 'continue-on-error': true, with: { from, key: 'acme.key' } },
      verify: {
        uses: 'verify',
        needs: 'sign',
        with: { from: `${from}//acme.org/lib:1.0.0`, 'public-key': 'acme.pub' },
      },
      publish: { uses: 'transfer', needs: 'sign', with: { from, to: './copy.tar' } },
    };
    const project = new Project({
      ...constructorOf(
        component('app', { labels: [disputed], componentReferences: [referenceTo('lib')] }),
        component('lib'),
      ),
      'ocm-pipeline.yaml': { steps },
    }).withKeys();
    await succeeded(project, 'pack', { to: from });
    expect((await project.run()).statuses).toEqual({ sign: 'failed', verify: 'failed', publish: 'done' });
    for (const archive of [from, './copy.tar'])
      expect((await project.descriptors(archive)).flatMap(({ signatures = [] }) => signatures)).toEqual([]);
  },
);
