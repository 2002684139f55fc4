import { expect, test } from '@jest/globals';
import { ImageOrigins } from '../../src/deploy/localize/origins.js';
import { parseImageReference } from '../../src/oci/image-reference.js';

const sum = (digit) => `sha256:${digit.repeat(64)}`;

/** A version in prod.example/ocm that came through stage.example/a. */
async function match(accesses, wanted) {
  const resources = accesses.map(({ signed = '1', ...access }, index) => ({
    name: `image${index}`,
    access: { type: 'ociArtifact', ...access },
    digest: { hashAlgorithm: 'SHA-256', normalisationAlgorithm: 'ociArtifactDigest/v1', value: signed.repeat(64) },
  }));
  const version = {
    descriptor: {
      name: 'acme.org/shop',
      version: '1',
      resources,
      repositoryContexts: [{ baseUrl: 'stage.example', subPath: 'a' }],
    },
    repository: { spec: { type: 'registry', scheme: 'https', host: 'prod.example', subPath: 'ocm' } },
    store: { remote: { scheme: 'https', host: 'prod.example', repository: 'ocm/component-descriptors/acme.org/shop' } },
  };
  const session = { task: { observe() {} }, config: { behaviour: {} } };
  const origins = await ImageOrigins.of({ resolver: { session }, versions: async () => [version] });
  const { image, reason } = origins.match(parseImageReference(wanted));
  return image ? `${image.host}/${image.repository}` : reason;
}

const NONE = 'no resource comes from there';
const moved = { imageReference: 'prod.example/ocm/library/redis:7' };
const recorded = { ...moved, originalReference: 'docker.io/library/redis:7' };

test.each([
  ['a recorded origin, in any spelling', [recorded], 'index.docker.io/redis:7', 'prod.example/ocm/library/redis'],
  ['a recorded origin rules out other hosts', [recorded], 'quay.io/library/redis:7', NONE],
  ['without one, the path counts on any host', [moved], 'quay.io/library/redis:7', 'prod.example/ocm/library/redis'],
  ['but not the end of the path', [{ imageReference: 'prod.example/ocm/bitnami/redis:7' }], 'redis:7', NONE],
  ['an image that never moved has only its name', [{ imageReference: 'quay.io/library/redis:7' }], 'redis:7', NONE],
  [
    'an origin in an earlier repository was a copy',
    [{ ...moved, originalReference: 'stage.example/a/library/redis:7' }],
    'redis:7',
    'prod.example/ocm/library/redis',
  ],
  [
    'a hashed path',
    [{ ...recorded, imageReference: 'prod.example/ocm/0a1b/redis:7' }],
    'redis:7',
    'prod.example/ocm/0a1b/redis',
  ],
  [
    'a relative reference',
    [{ type: 'relativeOciReference', reference: 'ocm/library/redis:7' }],
    'redis:7',
    'prod.example/ocm/library/redis',
  ],
  ['no tag means latest', [recorded], 'redis', 'resource "image0" of acme.org/shop:1 has another tag'],
  [
    'a digest outweighs the tag',
    [recorded],
    `redis:7@${sum('2')}`,
    'resource "image0" of acme.org/shop:1 has another digest',
  ],
  [
    'two images on one path',
    [moved, { ...moved, signed: '2' }],
    'redis:7',
    'it could be resource "image0" of acme.org/shop:1 or resource "image1" of acme.org/shop:1',
  ],
])('%s', async (_title, accesses, wanted, expected) => expect(await match(accesses, wanted)).toBe(expected));

test('an access that names another digest than the signed one is refused', async () => {
  await expect(match([{ imageReference: `${moved.imageReference}@${sum('2')}` }], 'redis:7')).rejects.toThrow(
    `expected ${sum('1')}, found ${sum('2')}`,
  );
});
