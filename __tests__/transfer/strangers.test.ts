// Versions that other programs wrote, in forms that we never write.
import { expect, test } from '@jest/globals';
import { stringify } from 'yaml';
import { descriptorOf, tarOf } from '../support/archives.js';
import { image, sha256 } from '../support/images.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

const OCM = 'application/vnd.ocm.software';
const GARDENER = 'application/vnd.gardener.cloud.cnudie';
const EARLIEST = 'application/vnd.oci.gardener.cloud.cnudie';

function stored(descriptor, configType, layerType) {
  const text = layerType.endsWith('+json') ? JSON.stringify(descriptor) : stringify(descriptor);
  const content = layerType.endsWith('+tar') ? tarOf({ 'component-descriptor.yaml': text }) : Buffer.from(text);
  const layer = { mediaType: layerType, digest: sha256(content), size: content.length };
  const config = Buffer.from(JSON.stringify({ componentDescriptorLayer: layer }, undefined, 1));
  const manifest = { config: { mediaType: configType, digest: sha256(config), size: config.length }, layers: [layer] };
  const bytes = Buffer.from(JSON.stringify({ schemaVersion: 2, ...manifest }));
  const mediaType = 'application/vnd.oci.image.manifest.v1+json';
  return { mediaType, digest: sha256(bytes), bytes, blobs: [config, content], children: [] };
}

test.each([
  [`${OCM}.component.config.v1+json`, `${OCM}.component-descriptor.v2+yaml`],
  [`${GARDENER}.component.config.v1+json`, `${GARDENER}.component-descriptor.v2+yaml+tar`],
  [`${GARDENER}.component.config.v1+json`, `${GARDENER}.component-descriptor.v2+json`],
  [`${EARLIEST}.component-descriptor-metadata.config.v2+json`, `${EARLIEST}.component-descriptor.config.v2+yaml+tar`],
])(
  'one stored as %s with %s is listed, and copied with its signed fields as they were',
  async (configType, layerType) => {
    const [source, target, web] = [await TestRegistry.start(), await TestRegistry.start(), image()];
    const digest = {
      hashAlgorithm: 'SHA-256',
      normalisationAlgorithm: 'ociArtifactDigest/v1',
      value: web.digest.slice(7),
    };
    const access = { type: 'ociRegistry', imageReference: source.seed('team/web:1', web) };
    const resource = { name: 'web', version: '1.0.0', type: 'ociImage', relation: 'external', digest };
    const creationTime = '2023-05-04T03:02:01.25+02:00';
    const descriptor = descriptorOf({ creationTime, resources: [{ ...resource, access }] });
    source.seed('component-descriptors/acme.org/shop:1.0.0', stored(descriptor, configType, layerType));

    const project = new Project({ 'descriptor.json': JSON.stringify(descriptor) });
    const { outputs } = await project.ok(`transfer ${source.url}//acme.org/shop ${target.url} --copy-resources`);
    expect(target.holds('team/web', web)).toBe(true);
    const [{ component }] = await project.descriptors(outputs.ref);
    expect(component).toMatchObject({ creationTime, resources: [resource] });
    expect(outputs.digest).toBe((await project.ok('hash descriptor.json')).outputs.digest);
  },
);
