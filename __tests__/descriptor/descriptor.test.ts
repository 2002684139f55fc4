import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { parse, stringify } from 'yaml';
import { SourceText } from '../../src/base/text/source-text.js';
import { parseDescriptor, parseDescriptors, stringifyDescriptor } from '../../src/descriptor/codec.js';
import { addressOfRemote } from '../../src/descriptor/names.js';
import { NORMALISATIONS, normalise } from '../../src/descriptor/normalise.js';
import { listVersions } from '../../src/inspect/versions.js';

const decode = (data) =>
  parseDescriptor(new SourceText('cd.yaml', typeof data === 'string' ? data : JSON.stringify(data)));
const label = { name: 'l', value: { deep: [1, null] }, future: 1 };
const digest = { hashAlgorithm: 'SHA-256', normalisationAlgorithm: 'genericBlobDigest/v1', value: 'ab', future: 2 };
const resource = {
  name: 'res',
  version: 'v1',
  type: 'blob',
  relation: 'local',
  access: { type: 'x', future: 3 },
  labels: [label],
  digest,
  future: 4,
};
const reference = { name: 'ref', componentName: 'acme.org/lib', version: 'v1', future: 5 };
const signatures = [
  { name: 's', digest, signature: { algorithm: 'a', mediaType: 'm', value: 'v', future: 6 }, future: 7 },
];
const header = { name: 'acme.org/app', version: '1.0', future: 8 };
const v2 = (fields = {}) => ({
  meta: { schemaVersion: 'v2', future: 9 },
  component: {
    ...header,
    provider: 'acme',
    repositoryContexts: [],
    resources: [resource],
    sources: [],
    componentReferences: [reference],
    ...fields,
  },
  signatures,
  future: 10,
});
const v3 = {
  apiVersion: 'ocm.software/v3alpha1',
  kind: 'ComponentVersion',
  metadata: { ...header, provider: { name: 'acme', future: 11 } },
  repositoryContexts: [{ type: 'x' }],
  spec: { resources: [resource], references: [reference], future: 12 },
  signatures,
  future: 13,
};

test.each([v2(), v3])('unknown fields survive a round trip, at every level (%#)', (data) => {
  expect(parse(stringifyDescriptor(decode(data)))).toEqual(data);
});

test("the v2 CLI's nulls and empty digests are read as absent, and provider labels as JSON in a string", () => {
  const noDigest = { hashAlgorithm: '', normalisationAlgorithm: '', value: '' };
  const provider = JSON.stringify({ name: 'acme', labels: [{ name: 'a', value: 1 }] });
  const descriptor = decode(
    v2({
      provider,
      sources: null,
      repositoryContexts: null,
      labels: null,
      componentReferences: [{ ...reference, digest: noDigest }],
    }),
  );
  expect(descriptor).toMatchObject({ sources: [], provider: { name: 'acme', labels: [{ name: 'a', value: 1 }] } });
  expect(descriptor.references[0].digest).toBeUndefined();
  expect(parse(stringifyDescriptor(descriptor)).component.provider).toBe(provider);
});

test('numbers in labels keep their spelling in the descriptor, and are signed as doubles', () => {
  const text = stringify(v2({ labels: [{ name: 'numbers', signing: true, value: 'HERE' }] })).replace(
    'HERE',
    '[1.10, 9007199254740993]',
  );
  expect(stringifyDescriptor(decode(text))).toContain('- 1.10\n    - 9007199254740993\n');
  expect(normalise(decode(text), 'jsonNormalisation/v3')).toContain('[1.1,9007199254740992]');
});

test('a normal form depends on the signed labels, and not on key order, access, unsigned labels or a round trip', () => {
  const reversed = (value) =>
    Array.isArray(value)
      ? value.map(reversed)
      : value && typeof value === 'object'
        ? Object.fromEntries(
            Object.entries(value)
              .reverse()
              .map(([key, item]) => [key, reversed(item)]),
          )
        : value;
  const json = fc.jsonValue({ maxDepth: 3, stringUnit: 'grapheme' });
  const property = fc.property(json, json, fc.constantFrom(...NORMALISATIONS), (signed, unsigned, algorithm) => {
    const withLabels = (value, ...more) => ({ labels: [{ name: 'signed', signing: true, value }, ...more] });
    const form = normalise(decode(v2(withLabels([signed]))), algorithm);
    const moved = v2({
      ...withLabels([signed], { name: 'unsigned', value: unsigned }),
      resources: [{ ...resource, access: { type: 'y', unsigned } }],
    });
    expect(normalise(decode(stringifyDescriptor(decode(reversed(moved)))), algorithm)).toBe(form);
    expect(normalise(decode(v2(withLabels([signed, unsigned]))), algorithm)).not.toBe(form);
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

test.each(['json', 'yaml'])('what "get" prints as %s reads back with the same normal forms', (format) => {
  const formsOf = (descriptors) => descriptors.map((each) => normalise(each, 'jsonNormalisation/v3'));
  const property = fc.property(fc.jsonValue({ maxDepth: 2, stringUnit: 'binary' }), (value) => {
    const descriptors = [{ ...decode(v2()), labels: [{ name: 'signed', signing: true, value }] }, decode(v3)];
    const printed = listVersions(
      format,
      [],
      descriptors.map((descriptor) => ({ descriptor })),
    );
    expect(formsOf(parseDescriptors(new SourceText('printed', printed)))).toEqual(formsOf(descriptors));
  });
  fc.assert(property, { seed: 1, numRuns: 60, examples: [['a\u2028  b'], ['no'], ['\u0085 \u007f\ufeff']] });
});

test.each([
  'https://git.acme.org/team/shop',
  'https://me:p@ss@git.acme.org:8443/team/shop.git/',
  'ssh://git@git.acme.org:2222/team/shop.git',
  'git@git.acme.org:team/shop.git',
  'git.acme.org:/team/shop',
])('the remote %s names the component git.acme.org/team/shop', (url) => {
  expect(addressOfRemote(url)).toBe('git.acme.org/team/shop');
});
