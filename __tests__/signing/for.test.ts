// The option "for", and living beside the v2 CLI. __tests__/interop/clis/ holds the same against the real programs.
import { gunzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { signingChain } from '../support/certificates.js';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../support/components.js';
import { generic, section } from '../support/configuration.js';
import { image, sha256 } from '../support/images.js';
import { TestRegistry } from '../support/registry.js';
import { ARCHIVE, InProcess, SHOP, expectRefusal, quickShop, signaturesOf } from '../support/signing.js';
import { editDescriptor } from '../support/tampering.js';

const FILE = 'component-constructor.yaml';
const PACK = `pack ${FILE} --to`;
const [ARTIFACT, BLOB] = ['ociArtifactDigest/v1', 'genericBlobDigest/v1'];
const CHART = { 'chart/Chart.yaml': { apiVersion: 'v2', name: 'store', version: '0.1.0+7' } };
const chart = { name: 'chart', type: 'helmChart', input: { type: 'helm', path: 'chart' } };

const app = image();
let registry, api;
beforeAll(async () => {
  registry = await TestRegistry.start({ referrers: true });
  api = imageResource('api', registry.seed('team/api:1.0', app));
});

const projectOf = (...components) => new InProcess({ ...constructorOf(...components), ...CHART }).withKeys();
const shopWith = (...resources) => projectOf(component('shop', { resources }));
const twoLevels = (fields = { resources: [api] }) =>
  projectOf(component('db', fields), component('shop', { componentReferences: [referenceTo('db')] }));
const read = async (project, from, name = 'shop') =>
  (await project.descriptors(`${from}//acme.org/${name}:1.0.0`))[0].component;
const rename = ({ component: { resources } }) => void (resources[0].digest.normalisationAlgorithm = BLOB);

describe('for', () => {
  test.each([
    ['', ARTIFACT, 'oci.image.manifest', 'v3', 'RSASSA-PKCS1-V1_5'],
    [' --for legacy', ARTIFACT, 'tar+gzip', 'v3', 'RSASSA-PKCS1-V1_5'],
    [' --for v2', BLOB, 'oci.image.manifest', 'v4alpha1', 'RSASSA-PSS'],
  ])('"%s" names digests %s, embeds as %s, and signs %s with %s', async (flag, name, form, normal, algorithm) => {
    const project = twoLevels({ resources: [chart, api, { ...api, name: 'late', skipDigestGeneration: true }] });
    await project.ok(`${PACK} ${ARCHIVE}${flag}`);
    await project.ok(`sign ${SHOP} --key acme.key --recursive${flag}`);
    const { resources } = await read(project, ARCHIVE, 'db');
    expect(resources.map(({ digest }) => digest.normalisationAlgorithm)).toEqual([name, name, name]);
    expect(resources[0].access.mediaType).toContain(form);
    expect(await signaturesOf(project)).toMatchObject([
      { digest: { normalisationAlgorithm: `jsonNormalisation/${normal}` }, signature: { algorithm } },
    ]);
    await project.ok(`verify ${SHOP} --public-key acme.pub`);
  });

  test.each([
    ['', `it renames ${ARTIFACT} in resource "api"`, 'v2'],
    [' --for v2', `resource "api" has ${BLOB}`, 'legacy'],
  ])('sign warns where a child was packed "%s" for another', async (flag, words, cli) => {
    const project = twoLevels();
    await project.ok(`${PACK} ${ARCHIVE}${flag}`);
    expect((await project.ok(`sign ${SHOP} --key acme.key --for ${cli}`)).stderr).toContain(words);
    await project.ok(`verify ${SHOP} --public-key acme.pub`);
  });

  test.each([
    [
      '',
      false,
      '{"a":1.10,"b":"<$WHO>"}',
      'application/gzip',
      /is a boolean here[^]*\$WHO stays text|\$WHO stays text[^]*is a boolean here/,
    ],
    [' --for legacy', 'no', '{"a":1.1,"b":"\\u003c$WHO\\u003e"}', 'application/gzip', /\$WHO stays text/],
    [' --for v2', false, '{"a":1.1,"b":"\\u003cus\\u003e"}', 'application/json+gzip', /"creationTime" .* is left out/],
  ])('"%s" reads a constructor as that CLI does', async (flag, word, json, mediaType, warning) => {
    const project = new InProcess({
      [FILE]: `# $WHO wrote this
name: acme.org/shop
version: 1.0.0
provider: acme.org
creationTime: 2026-01-31T12:00:00Z
labels: [{name: word, value: no}]
resources: [{name: data, type: blob, input: {type: utf8, compress: true, json: {b: <$WHO>, a: 1.10}}}]`,
    });
    expect((await project.ok(`${PACK} ./ctf${flag}`, { env: { WHO: 'us' } })).stderr).toMatch(warning);
    const { labels, resources, creationTime } = await read(project, './ctf');
    const stored = project.bytes(`ctf/blobs/sha256.${resources[0].digest.value}`);
    expect([labels[0].value, gunzipSync(stored).toString(), resources[0].access.mediaType]).toEqual([
      word,
      json,
      mediaType,
    ]);
    expect(creationTime === undefined).toBe(flag.includes('v2'));
  });
});

describe('digests that v2 has renamed', () => {
  test.each(['acme.org/db:1.0.0', 'acme.org/shop:1.0.0'])(
    'fail the signature of %s with that cause, and a transfer mends them',
    async (id) => {
      const project = twoLevels();
      await project.ok(`${PACK} ./built`);
      await project.ok(`sign ./built//${id} --key acme.key`);
      await project.ok(`transfer ./built//${id} --to ./moved --recursive`);
      editDescriptor(project, 'moved', 'db', rename);
      const verify = `verify ./moved//${id} --public-key acme.pub`;
      await expectRefusal(project, verify, `renames ${ARTIFACT} to ${BLOB}, here in resource "api". Nothing else`);
      await project.ok(`transfer ./built//${id} --to ./moved --recursive`);
      await project.ok(verify);

      editDescriptor(
        project,
        'moved',
        'db',
        (descriptor) => rename(descriptor) ?? (descriptor.component.resources[0].type = 'other'),
      );
      expect((await project.run(verify)).error.message).toMatch(/^(?![^]*v2 CLI).*was changed/);
    },
  );

  test("are no conflict, and stay as the target's signature needs them", async () => {
    const [project, target] = [twoLevels(), `${registry.url}/published`];
    await project.ok(`${PACK} ${target} --for v2`);
    await project.ok(`sign ${target}//acme.org/shop:1.0.0 --key acme.key --for v2`);
    for (const command of [`${PACK} ${target}`, `${PACK} ./ours`, `transfer ./ours --to ${target}`])
      await project.ok(command);
    await project.ok('sign ./ours --key acme.key --signature ours');
    await expectRefusal(project, `transfer ./ours --to ${target}`, "the source's signature would not hold there");

    const parent = component('shop', { version: '2.0.0', componentReferences: [referenceTo('db')] });
    await project.write(constructorOf(component('db', { resources: [api] }), parent)).ok(`${PACK} ./next`);
    await expectRefusal(project, `transfer ./next --to ${target}`, 'acme.org/shop:2.0.0 would not be whole');
    await project.ok(`${PACK} ${target}`);
    await project.ok(`check ${target}//acme.org/shop:2.0.0`);
    await project.ok(`verify ${target}//acme.org/shop:1.0.0 --public-key acme.pub`);
  });
});

describe('sign, below the root,', () => {
  test('refuses a label that the two CLIs digest differently', async () => {
    const project = twoLevels({ labels: [{ name: 'tier', value: 'gold', version: 'v1', signing: true }] });
    await project.ok(`${PACK} ${ARCHIVE}`);
    await expectRefusal(project, `sign ${SHOP} --key acme.key`, [
      'acme.org/db:1.0.0',
      'label "tier" of the component has a "version"',
    ]);
    await project.ok(`sign ${SHOP} --key acme.key --for v2`);
    await project.ok(`verify ${SHOP} --public-key acme.pub`);
  });

  test.each([
    [ARCHIVE, '', true],
    [ARCHIVE, ' --for legacy', false],
    ['plain', '', false],
    ['made', ' --for v2', true],
  ])('in %s with "%s" stores missing digests: %s', async (place, flag, isStored) => {
    const project = twoLevels({ resources: [{ ...api, skipDigestGeneration: true }] });
    const target = place === ARCHIVE ? place : `${registry.url}/${place}`;
    await project.ok(`${PACK} ${target}`);
    const { stderr } = await project.ok(`sign ${target}//acme.org/shop:1.0.0 --key acme.key${flag}`);
    expect((await read(project, target, 'db')).resources[0].digest !== undefined).toBe(isStored);
    expect(stderr.includes('the v2 CLI will not transfer')).toBe(!isStored && !flag);
    await project.ok(`verify ${target}//acme.org/shop:1.0.0 --public-key acme.pub`);
  });

  test('leaves a child alone whose gaps another version counts on', async () => {
    const project = twoLevels({ resources: [{ ...api, skipDigestGeneration: true }] });
    await project.ok(`${PACK} ${ARCHIVE}`);
    await project
      .write(constructorOf(component('other', { componentReferences: [referenceTo('db')] })))
      .ok(`${PACK} ${ARCHIVE}`);
    await project.ok(`sign ${ARCHIVE}//acme.org/other:1.0.0 --key acme.key --for legacy`);
    expect((await project.ok(`sign ${SHOP} --key acme.key --for v2`)).stderr).toContain('will not transfer');
    for (const name of ['other', 'shop'])
      await project.ok(`verify ${ARCHIVE}//acme.org/${name}:1.0.0 --public-key acme.pub`);
  });

  test('fills in the digest of a reference that pack was allowed not to find', async () => {
    const project = projectOf(component('shop', { componentReferences: [referenceTo('db')] }));
    await expectRefusal(project, `${PACK} ${ARCHIVE}`, 'set "allow-missing-references"');
    for (const flag of ['--allow-missing-references', '--for legacy'])
      expect((await project.ok(`${PACK} ${ARCHIVE} ${flag}`)).stderr).toContain('has no digest until "sign" finds it');
    await expectRefusal(project, `sign ${SHOP} --key acme.key`, 'needs acme.org/db:1.0.0');
    await project.write(constructorOf(component('db'))).ok(`${PACK} ./db`);
    await project.ok(`sign ${SHOP} --key acme.key --lookup ./db`);
    await project
      .write(constructorOf(component('shop', { componentReferences: [referenceTo('db')] })))
      .ok(`${PACK} ${ARCHIVE} --for legacy`);
    await project.ok(`verify ${SHOP} --public-key acme.pub --lookup ./db`);
    expect((await read(project, ARCHIVE)).componentReferences[0].digest.value).toBe(
      (await project.ok('hash ./db')).outputs.digest,
    );
  });
});

describe("v2's files", () => {
  const rsa = (algorithm, files) => ({
    identity: { type: 'RSA/v1alpha1', algorithm, signature: 'default' },
    credentials: [{ type: 'RSACredentials/v1', ...files }],
  });

  test('may give each algorithm its keys, by paths from the working directory, and a certificate stays out', async () => {
    const project = (await quickShop()).withKeys('other');
    const consumers = [
      rsa('RSASSA-PSS', { privateKeyPEMFile: 'acme.key', publicKeyPEMFile: 'leaf.pem' }),
      rsa('RSASSA-PKCS1-V1_5', { privateKeyPEMFile: 'other.key', publicKeyPEMFile: 'other.pub' }),
    ];
    project.write({
      'leaf.pem': (await signingChain()).leaf.cert,
      'config/keys.yaml': generic(section('credentials', { consumers })),
    });
    for (const [cli, mediaType, key] of [
      ['v2', 'rsa.pss', 'acme'],
      ['legacy', 'rsa', 'other'],
    ]) {
      await project.ok(`sign ${SHOP} --config config/keys.yaml --for ${cli}`);
      expect((await signaturesOf(project))[0].signature.mediaType).toBe(`application/vnd.ocm.signature.${mediaType}`);
      await project.ok(`verify ${SHOP} --public-key ${key}.pub`);
      await project.ok(`verify ${SHOP} --config config/keys.yaml`);
    }
  });

  test('may ask for an ownership referrer, which only an image can have', async () => {
    const options = { ownershipPolicy: 'Always' };
    const owned = imageResource('api', registry.seed('team/owned:1', app));
    const project = shopWith(
      ...[owned, chart, textResource('notes', 'text')].map((resource) => ({ ...resource, options })),
    );
    expect((await project.ok(`${PACK} ./ctf --for v2`)).stderr).toContain('has no effect on "notes"');
    expect(project.read('ctf/artifact-index.json')).toContain(
      `"sha256-${(await read(project, './ctf')).resources[1].digest.value}"`,
    );
    await project.ok(`transfer ./ctf --to ${registry.url}/owned`);
    const ownersIn = (path) =>
      [...registry.repository(path).manifests.values()].flatMap(
        ({ bytes }) => JSON.parse(bytes).annotations?.['software.ocm.artifact'] ?? [],
      );
    expect([...ownersIn('team/owned'), ...ownersIn('owned/acme.org/shop/store')]).toEqual(
      ['api', 'chart'].map((name) => `{"identity":{"name":"${name}","version":"1.0.0"},"kind":"resource"}`),
    );
  });

  test('may name a localBlob that lies beside them or in the target', async () => {
    const stored = (text) => ({
      name: 'notes',
      type: 'blob',
      access: { type: 'localBlob', localReference: sha256(text), mediaType: 'text/plain' },
    });
    const project = shopWith(stored('text'));
    await expectRefusal(project, `${PACK} ./ctf`, 'is neither a file in "blobs"');
    const file = `blobs/${sha256('text').replace(':', '.')}`;
    await expectRefusal(project.write({ [file]: 'other' }), `${PACK} ./ctf`, sha256('other'));
    await project.write({ [file]: 'text' }).ok(`${PACK} ./ctf`);
    project.remove('blobs');
    await project
      .write(constructorOf(component('shop', { version: '2.0.0', resources: [stored('text')] })))
      .ok(`${PACK} ./ctf`);
    await project.ok('download ./ctf//acme.org/shop:2.0.0 --resource notes --to notes');
    expect(project.read('notes')).toBe('text');
  });
});

test('a chart from a Helm access is pushed on request, though an earlier transfer has embedded it', async () => {
  const project = shopWith(chart);
  await project.ok(`${PACK} ./ctf`);
  await project.ok(`transfer ./ctf --to ${registry.url}/first`);
  const access = {
    type: 'helm',
    helmRepository: `oci://${registry.url}/first/acme.org/shop`,
    helmChart: 'store:0.1.0+7',
  };
  await project
    .write(constructorOf(component('shop', { resources: [{ name: 'chart', type: 'helmChart', access }] })))
    .ok(`${PACK} ./helm`);
  const transfer = `transfer ./helm --to ${registry.url}/pushed --copy-resources`;
  await project.ok(transfer);
  expect((await project.ok(`${transfer} --upload-as ociArtifact`)).stderr).toContain('also stays embedded');
  expect(registry.manifest('pushed/acme.org/shop/store', '0.1.0_7')).toBeDefined();
});

test.each([
  ['version: "{{ .VERSION }}"', 'Set "templater: go".'],
  ['version: {{ .VERSION }}', 'Set "templater: go".'],
  ['version: "{{VERSION}}"', 'Set "templater: handlebars".'],
  ['version: (( values.VERSION ))', 'Set "templater: spiff".'],
  ['version: $VERSION', 'write ${VERSION}'],
  ['version: 1.0.0\nresources: [{name: file, type: blob, input: {type: file, path: $FILE}}]', 'write ${FILE}'],
])('%s gets the advice that helps', async (line, advice) => {
  const project = new InProcess({ [FILE]: `name: acme.org/shop\nprovider: acme.org\n${line}\n` });
  expect((await expectRefusal(project, `${PACK} ./ctf`, advice)).error.message).not.toMatch(/Try "|Quote a value/);
});

test('a pattern that excludes nothing is named', async () => {
  const project = shopWith({
    name: 'files',
    type: 'blob',
    input: { type: 'dir', path: 'chart', excludeFiles: ['*.yaml', '.*\\.md$'] },
  });
  expect((await project.ok(`${PACK} ./ctf`)).stderr).toMatch(/excludeFiles: "\.\*[^,]*" matches nothing/);
});
