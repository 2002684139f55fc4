import { expect, test } from '@jest/globals';
import { below, descriptorOf, flatName, localResource, v2Ctf } from '../../support/archives.js';
import { image, sha256 } from '../../support/images.js';
import { shopWith, versionIn, withAccess } from '../../support/packing.js';
import { Project } from '../../support/project.js';
import { TestRegistry } from '../../support/registry.js';

test('every spelling of a local blob is read, and travels as a localBlob', async () => {
  const bytes = Buffer.from('hello');
  const mediaType = 'text/plain';
  const accesses = {
    capital: { type: 'LocalBlob/v1', localReference: sha256(bytes), mediaType },
    dotted: { type: 'localBlob', localReference: flatName(bytes), mediaType },
    oldest: { type: 'localOciBlob', digest: sha256(bytes) },
  };
  const resources = Object.entries(accesses).map(([name, access]) => localResource(name, bytes, { access }));
  const project = new Project(below('theirs', v2Ctf(descriptorOf({ resources }), { blobs: [bytes] })));
  await project.ok('transfer ./theirs ./ours');
  const copy = versionIn(project, 'ours');
  for (const name of Object.keys(accesses))
    expect([copy.resources[name].access.type, copy.bytes(name)]).toEqual(['localBlob', bytes]);
});

test('a relative reference is read from the registry of its component, and always travels', async () => {
  const [registry, built] = [await TestRegistry.start(), image()];
  const access = { type: 'ociArtifact', imageReference: registry.seed('app:1.0', built) };
  const project = shopWith([withAccess('app', access, { copyPolicy: 'byValue' })], {
    'config.yaml': { type: 'attributes.config.ocm.software', attributes: { preferrelativeaccess: true } },
  });
  const { outputs } = await project.ok(`pack --to ${registry.url}/ocm --config config.yaml`);
  expect((await project.descriptors(outputs.ref))[0].component.resources[0].access.type).toBe('relativeOciReference');
  await project.ok(`transfer ${outputs.ref} ./copy`);
  expect(versionIn(project, 'copy').bytes('app')).toEqual(built.bytes);
});
