import path from 'node:path';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { InputError } from '../../../src/base/errors.js';
import { parseReference, parseRepository } from '../../../src/repository/addresses/reference.js';
import { encodeSpec, formatSpec } from '../../../src/repository/addresses/spec.js';

const notation = {
  aliases: { staging: 'registry.example.com/staging', local: './build.ctf' },
  configuredAliases: new Map([
    ['prod', { spec: { type: 'OCIRegistry', baseUrl: 'prod.example.com', subPath: 'ocm' }, baseDir: '/home/me' }],
    ['store', { spec: 'archives/store', baseDir: '/home/me' }],
  ]),
  bareWordIsPath: true,
  path: (written) => path.posix.resolve('/project', written),
};
const inPipeline = { ...notation, bareWordIsPath: false };
const onWindows = { ...notation, path: (written) => path.win32.resolve('D:\\project', written) };

const registry = (host, subPath = '', scheme = 'https') => ({ type: 'registry', scheme, host, subPath });
const archive = (file, fields) => ({ type: 'archive', path: file, ...fields });
const DIGEST = `sha256:${'ab'.repeat(32)}`;

const REPOSITORIES = [
  ['ghcr.io', registry('ghcr.io')],
  ['ghcr.io/acme/ocm', registry('ghcr.io', 'acme/ocm')],
  ['ghcr.io/acme/', registry('ghcr.io', 'acme')],
  ['https://ghcr.io/acme', registry('ghcr.io', 'acme')],
  ['oci://ghcr.io/acme', registry('ghcr.io', 'acme')],
  ['http://127.0.0.1:5000/a', registry('127.0.0.1:5000', 'a', 'http')],
  ['localhost', registry('localhost')],
  ['localhost:5000', registry('localhost:5000')],
  ['localhost:8080/ocm', registry('localhost:8080', 'ocm')],
  ['registry:5000', registry('registry:5000')],
  ['[::1]:5000/ocm', registry('[::1]:5000', 'ocm')],
  ['oci::registry/ocm', registry('registry', 'ocm')],
  ['OCIRegistry::ghcr.io/a', registry('ghcr.io', 'a')],
  ['OCIRepository/v1::http://localhost:5000', registry('localhost:5000', '', 'http')],
  ['./build', archive('/project/build')],
  ['../build', archive('/build')],
  ['.', archive('/project')],
  ['/tmp/a::b', archive('/tmp/a::b')],
  ['./my archive', archive('/project/my archive')],
  ['./component-descriptors/x', archive('/project/component-descriptors/x')],
  ['transport-archive', archive('/project/transport-archive')],
  ['build.ctf', archive('/project/build.ctf')],
  ['out/build.tar.gz', archive('/project/out/build.tar.gz')],
  ['file:///tmp/ctf', archive('/tmp/ctf')],
  ['file://./ctf', archive('/project/ctf')],
  ['+ctf+tgz::build', archive('/project/build', { format: 'tgz' })],
  ['directory::ghcr.io', archive('/project/ghcr.io', { format: 'directory' })],
  ['CommonTransportFormat/v1::staging', archive('/project/staging')],
  ['ca::./old', archive('/project/old', { kind: 'ComponentArchive' })],
  ['oci-layout::layout', archive('/project/layout', { kind: 'OCILayout' })],
  ['staging', registry('registry.example.com', 'staging')],
  ['+local', archive('/project/build.ctf')],
  ['prod', registry('prod.example.com', 'ocm')],
  ['store', archive('/home/me/archives/store')],
  ['constructor', archive('/project/constructor')],
  ['artifact://release', { type: 'hosted', scheme: 'artifact', name: 'release' }],
  ['s3://bucket/a/b.tgz', { type: 'hosted', scheme: 's3', name: 'bucket/a/b.tgz' }],
  ['{"type":"OCIRegistry","baseUrl":"http://h:1/a/","subPath":"/b"}', registry('h:1', 'a/b', 'http')],
  ['OCIRegistry::{"baseUrl":"ghcr.io"}', registry('ghcr.io')],
  [
    '{"type":"ociRegistry","baseUrl":"ghcr.io","componentNameMapping":"sha256-digest"}',
    { ...registry('ghcr.io'), hashesNames: true },
  ],
  ['{"type":"ctf/v1","filePath":"a//b","fileFormat":"tar"}', archive('/project/a/b', { format: 'tar' })],
  ['{"type":"ComponentArchive","filePath":"ca","fileFormat":""}', archive('/project/ca', { kind: 'ComponentArchive' })],
];

test.each(REPOSITORIES)('%s, alone and before a component', (text, repository) => {
  expect(parseRepository(text, notation)).toEqual(repository);
  expect(parseReference(`${text}//acme.org/shop:1.0.0+b`, notation)).toEqual({
    repository,
    name: 'acme.org/shop',
    version: '1.0.0+b',
  });
});

test.each([
  ['C:\\TEMP\\ctf', 'C:\\TEMP\\ctf'],
  ['c:/temp/ctf', 'c:\\temp\\ctf'],
  ['ctf::C:\\TEMP\\ctf', 'C:\\TEMP\\ctf'],
  ['file:///C:/TEMP/ctf', 'C:\\TEMP\\ctf'],
  ['.\\out\\build.v1', 'D:\\project\\out\\build.v1'],
  ['out\\build.v1', 'D:\\project\\out\\build.v1'],
  ['\\\\server\\share\\ctf', '\\\\server\\share\\ctf'],
])('the Windows path %s', (text, file) => {
  expect(parseRepository(text, onWindows)).toEqual(archive(file));
  expect(parseReference(`${text}//acme.org/shop:1`, onWindows).repository).toEqual(archive(file));
});

test.each([
  ['ghcr.io/a//acme.org/shop', {}],
  ['ghcr.io/a//acme.org/shop:v1.10', { version: 'v1.10' }],
  ['ghcr.io/a/component-descriptors/acme.org/shop:1.0.0', { version: '1.0.0' }],
  [`ghcr.io/a//acme.org/shop:1.0.0@${DIGEST}`, { version: '1.0.0', digest: DIGEST }],
  [`ghcr.io/a/component-descriptors/acme.org/shop@${DIGEST}`, { digest: DIGEST }],
  ['  ghcr.io/a//acme.org/shop\n', {}],
])('the component in %j', (text, fields) => {
  expect(parseReference(text, notation)).toEqual({
    repository: registry('ghcr.io', 'a'),
    name: 'acme.org/shop',
    ...fields,
  });
});

test('an owner and a repository on ghcr.io may be written as GitHub shows them', () => {
  expect(parseReference('ghcr.io/Acme-Corp/Shop', notation).repository).toEqual(registry('ghcr.io', 'acme-corp/shop'));
});

describe('mistakes', () => {
  test.each([
    ['', /repository is empty/],
    ['stagign', /Did you mean "staging"/],
    ['quay.io/Acme', /path in lower case/],
    ['ghcr.io/acme/shop:1.0.0', /is not a registry/],
    ['ftp://ghcr.io', /is not a registry/],
    ['cft::./x', /unknown repository type "cft"/],
    ['{"type":', /not valid JSON/],
    ['{"type":"S3"}', /type "S3" cannot be opened/],
    ['ghcr.io//acme.org/shop:latest', /set "latest"/],
    ['ghcr.io//', /does not name a component version/],
    ['ghcr.io//acme.org/shop@sha256:abc', /is not a digest/],
  ])('%j', (text, message) => {
    expect(() => parseReference(text, inPipeline)).toThrow(message);
  });

  test.each([
    'me:hunter2@ghcr.io',
    'https://me:hunter2@ghcr.io/a//acme.org/shop',
    'oci::me:hun/ter2@ghcr.io',
    'https://hunter2@ghcr.io',
  ])('the login in %s is refused without being repeated', (text) => {
    expect(() => parseReference(text, inPipeline)).toThrow(/^(?!.*ter2).*holds a login/);
  });

  test('a component where a repository is needed', () => {
    expect(() => parseRepository('ghcr.io//acme.org/shop', notation)).toThrow(/a repository is needed/);
  });
});

describe('properties', () => {
  const settings = { seed: 7, numRuns: 2000 };
  const joined = (parts, separator, minLength) =>
    fc.array(fc.constantFrom(...parts), { minLength, maxLength: 4 }).map((list) => list.join(separator));
  const segments = ['a', 'b.c', 'x.tar', 'y.ctf', 'localhost', 'staging', 'component-descriptors', 'acme.org'];
  const registries = fc.record({
    type: fc.constant('registry'),
    scheme: fc.constantFrom('http', 'https'),
    host: fc.constantFrom('localhost', 'localhost:5000', 'ghcr.io', 'registry', 'staging', 'a.tar', '[::1]:80', 'c:1'),
    subPath: joined(segments, '/', 0),
    hashesNames: fc.constantFrom(undefined, true),
  });
  const archives = joined([...segments, 'a b', 'a:b', 'a::b', 'a@b', '{x}', 'ü'], '/', 1).map((name) =>
    archive(`/${name}`),
  );

  test('a reference that a step hands on reads back as the same, also as JSON', () => {
    const readsBack = (repository, asJson) => {
      const text = asJson ? JSON.stringify(encodeSpec(repository)) : formatSpec(repository);
      const expected = { repository, name: 'acme.org/shop', version: '1.0.0' };
      expect(parseReference(`${text}//acme.org/shop:1.0.0`, inPipeline)).toEqual(expected);
    };
    fc.assert(fc.property(fc.oneof(registries, archives), fc.boolean(), readsBack), settings);
  });

  test('any text is either understood or an InputError', () => {
    const pieces = [
      '/',
      '//',
      ':',
      '::',
      '@',
      '+',
      '{',
      '}',
      '"',
      '\\',
      '.',
      'http',
      'ctf',
      'oci',
      'a',
      '1',
      DIGEST,
      '[',
    ];
    const texts = fc.array(fc.constantFrom(...pieces), { maxLength: 10 }).map((list) => list.join(''));
    const outcomeOf = (text) => {
      try {
        return parseReference(text, notation).repository.type;
      } catch (error) {
        return error instanceof InputError ? 'refused' : error;
      }
    };
    const isOrderly = (text) => ['registry', 'archive', 'hosted', 'refused'].includes(outcomeOf(text));
    fc.assert(fc.property(fc.oneof(texts, fc.string()), isOrderly), settings);
  });
});
