import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { tarOf } from '../support/archives.js';
import { image, sha256 } from '../support/images.js';
import { chartPackage, packed, shopWith, untar, withInput } from '../support/packing.js';
import { BUILD, succeed } from '../support/project.js';
import { testOnUnix } from '../support/systems.js';

const shopOfInputs = (inputs, files) =>
  shopWith(
    Object.entries(inputs).map(([name, input]) => withInput(name, input)),
    files,
  );

test('no byte of an embedded file changes, whatever it looks like', async () => {
  const files = {
    'template.txt': '${HOME} $$ (( 1 + 1 )) {{ .x }}\r\nno newline',
    'wide.txt': Buffer.from('\ufeffgrüße\r\n', 'utf16le'),
    'noise.bin': randomBytes(3_000_000),
    empty: '',
  };
  const names = Object.keys(files);
  const inputs = Object.fromEntries(names.map((path, index) => [`file${index}`, { type: 'File/v1', path }]));
  const { bytes, resources } = await packed(
    shopOfInputs({ ...inputs, zipped: { type: 'file', path: 'template.txt', compress: true } }, files),
  );
  expect(names.map((_, index) => sha256(bytes(`file${index}`)))).toEqual(Object.values(files).map(sha256));
  expect(String(gunzipSync(bytes('zipped')))).toBe(files['template.txt']);
  expect(resources.zipped.access.mediaType).toBe('application/gzip');
});

test('utf8 and binary store each of their forms', async () => {
  const value = { b: [1, 'no'], a: 'ü' };
  const { bytes, resources } = await packed(
    shopOfInputs({
      text: { type: 'utf8', text: 'a\n b', mediaType: 'text/plain' },
      json: { type: 'UTF8/v1', json: value },
      quoted: { type: 'utf8', json: '{"big": 9007199254740993}' },
      formatted: { type: 'utf8', formattedJson: value },
      yaml: { type: 'utf8', yaml: value },
      binary: { type: 'binary', data: 'AP8Q\nIA==', compress: true },
    }),
  );
  expect(['text', 'json', 'quoted', 'formatted', 'yaml'].map((name) => String(bytes(name)))).toEqual([
    'a\n b',
    '{"a":"ü","b":[1,"no"]}',
    '{"big":9007199254740993}',
    JSON.stringify({ a: 'ü', b: [1, 'no'] }, undefined, 2),
    'a: "ü"\nb:\n- 1\n- "no"\n',
  ]);
  expect(gunzipSync(bytes('binary')).toString('hex')).toBe('00ff1020');
  expect(resources.text.access.mediaType).toBe('text/plain');
});

describe('dir', () => {
  const files = { 'docs/a.md': 'a', 'docs/b.txt': 'b', 'docs/sub/c.md': 'c', 'docs/tmp/d.md': 'd', 'outside.txt': 'o' };

  test('obeys each of its fields', async () => {
    const dir = (fields) => ({ type: 'dir', path: 'docs', ...fields });
    const project = shopOfInputs(
      {
        all: dir(),
        some: dir({ includeFiles: ['*.md', '*/*.md'], excludeFiles: ['tmp'] }),
        named: dir({ preserveDir: true, includeFiles: ['/sub/*'], compress: true }),
        // The OCM documentation spells it so.
        followed: dir({ followSymLinks: true }),
        nothing: dir({ includeFiles: ['.*\\.md'] }),
      },
      files,
    );
    fs.symlinkSync('../outside.txt', project.path('docs/link'));
    const { bytes, resources, stderr } = await packed(project);
    const names = (name) => Object.keys(untar(bytes(name)));
    expect(names('all')).toEqual(['a.md', 'b.txt', 'link', 'sub', 'sub/c.md', 'tmp', 'tmp/d.md']);
    expect(names('some')).toEqual(['a.md', 'sub', 'sub/c.md']);
    expect(names('named')).toEqual(['docs', 'docs/sub', 'docs/sub/c.md']);
    expect(untar(bytes('all')).link).toMatchObject({ type: 'SymbolicLink', linkpath: '../outside.txt' });
    expect(String(untar(bytes('followed')).link.content)).toBe('o');
    expect([resources.all, resources.named].map(({ access }) => access.mediaType)).toEqual([
      'application/x-tar',
      'application/x-tgz',
    ]);
    expect(stderr).toContain('includeFiles matches no file');
  });

  test('of the whole project leaves out the target and the state, and so stays cached until a file changes', async () => {
    const project = shopOfInputs({ all: { type: 'dir', path: '.' } }, files);
    await packed(project);
    const again = await packed(project);
    expect(again.statuses.pack).toBe('cached');
    expect(Object.keys(untar(again.bytes('all'))).filter((name) => /^\.ocm|^out\.ctf/.test(name))).toEqual([]);
    expect((await packed(project.write({ 'docs/a.md': 'A' }))).statuses.pack).toBe('done');
  });
});

describe('helm', () => {
  const chart = {
    'chart/Chart.yaml':
      'apiVersion: v2\nname: shop\nversion: 1.10\nappVersion: 2.0\ndescription: no\nannotations: {tested: true}\ndependencies:\n- {name: db, version: 1.0}\n- {name: cache, version: 3.0.0}\n',
    'chart/.helmignore': '*.bak\nci/\n',
    'chart/values.bak': '',
    'chart/ci/values.yaml': '',
    'chart/templates/.swap': '',
    'chart/templates/app.yaml': '{{ .Values }}',
    'chart/charts/db/Chart.yaml': 'name: db\nversion: 1.0.0\n',
  };

  test('packages a folder with its sub-charts and without what .helmignore names', async () => {
    const { manifest, blob, resources, stderr } = await packed(
      shopOfInputs(
        {
          own: { type: 'helm', path: 'chart' },
          other: { type: 'helm', path: 'chart', version: '2.0.0+a', repository: '/charts/app' },
        },
        chart,
      ),
    );
    const files = (name) => untar(blob(manifest(name).layers[0].digest));
    expect(Object.keys(files('own'))).toEqual(
      ['Chart.yaml', '.helmignore', 'charts/db/Chart.yaml', 'templates/app.yaml'].map((name) => `shop/${name}`),
    );
    expect(String(files('own')['shop/Chart.yaml'].content)).toBe(chart['chart/Chart.yaml']);
    expect(JSON.parse(blob(manifest('own').config.digest))).toMatchObject({
      version: '1.10',
      appVersion: '2.0',
      description: 'no',
      annotations: { tested: 'true' },
      dependencies: [{ version: '1.0' }, { version: '3.0.0' }],
    });
    expect(parse(String(files('other')['shop/Chart.yaml'].content)).version).toBe('2.0.0+a');
    expect([resources.own, resources.other].map(({ access }) => access.referenceName)).toEqual([
      'acme.org/shop/shop:1.10',
      'charts/app:2.0.0_a',
    ]);
    expect(stderr).toContain('depends on cache, which its charts/ folder lacks');
  });

  test('takes a package and its provenance as they are', async () => {
    const files = { 'shop.tgz': chartPackage('shop', '1.0.0'), 'shop.tgz.prov': 'signed' };
    const { manifest } = await packed(shopOfInputs({ chart: { type: 'helm', path: 'shop.tgz' } }, files));
    expect(manifest('chart').layers.map(({ digest }) => digest)).toEqual(Object.values(files).map(sha256));
  });
});

test('an OCI layout, as a file or a folder, is packed as the image in it', async () => {
  const built = image();
  const annotations = { 'org.opencontainers.image.ref.name': 'v7' };
  const layout = {
    'oci-layout': '{"imageLayoutVersion":"1.0.0"}',
    'index.json': JSON.stringify({ schemaVersion: 2, manifests: [{ ...built.descriptor, annotations }] }),
    ...Object.fromEntries(
      [built.bytes, ...built.blobs].map((bytes) => [`blobs/${sha256(bytes).replace(':', '/')}`, bytes]),
    ),
  };
  const mediaType = 'application/vnd.ocm.software.oci.layout.v1+tar';
  const { resources, blob } = await packed(
    shopOfInputs(
      { file: { type: 'file', path: 'image.tar', mediaType }, folder: { type: 'dir', path: 'image', mediaType } },
      {
        'image.tar': tarOf(layout),
        ...Object.fromEntries(Object.entries(layout).map(([name, bytes]) => [`image/${name}`, bytes])),
      },
    ),
  );
  for (const { name, access, digest } of Object.values(resources)) {
    expect(access).toMatchObject({ localReference: built.digest, referenceName: `acme.org/shop/${name}:v7` });
    expect(digest).toMatchObject({ normalisationAlgorithm: 'ociArtifactDigest/v1', value: built.digest.slice(7) });
  }
  expect(blob(sha256(built.layers[0]))).toEqual(built.layers[0]);
});

testOnUnix(
  'the archive is the same in another folder, at another time, and with other owners, modes and locale',
  async () => {
    const files = {
      'app/Chart.yaml': 'name: app\nversion: 1.0.0\n',
      'app/run.sh': 'x',
      'app/Z/é': 'y',
      'app/a/b': 'z',
    };
    const inputs = { tree: { type: 'dir', path: 'app', compress: true }, chart: { type: 'helm', path: 'app' } };
    const plain = shopOfInputs(inputs, files);
    const odd = shopOfInputs(inputs, Object.fromEntries(Object.entries(files).reverse()));
    fs.chmodSync(plain.path('app/run.sh'), 0o755);
    for (const name of [...Object.keys(files), 'app/a']) {
      fs.chmodSync(odd.path(name), /\.sh$|\/a$/.test(name) ? 0o700 : 0o600);
      fs.utimesSync(odd.path(name), 1e9, 1e9);
      if (process.getuid() === 0) fs.chownSync(odd.path(name), 1234, 1234);
    }
    await plain.ok('pack --to out.tgz');
    const command = ['-c', 'umask 077; exec "$@"', '-', process.execPath, `${BUILD}/cli.js`, 'pack', '--to', 'out.tgz'];
    await succeed('bash', command, { cwd: odd.dir, env: { ...odd.env, TZ: 'Asia/Tokyo', LC_ALL: 'sv_SE.UTF-8' } });
    expect(sha256(odd.bytes('out.tgz'))).toBe(sha256(plain.bytes('out.tgz')));
  },
);
