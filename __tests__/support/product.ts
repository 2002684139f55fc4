// A product with a little of everything, and real registries for it, for the tests against other implementations.
import path from 'node:path';
import { component, constructorOf, imageResource, referenceTo, textResource } from './components.js';
import { image, multiPlatformImage, push } from './images.js';
import { tool } from './outside.js';
import { Project, succeed, temporaryFolder } from './project.js';
import { dockerRegistry, startRealRegistry } from './real-registry.js';

const openssl = tool('openssl');
export const registryTools = [dockerRegistry, openssl];

export const SHOP = 'acme.org/shop:1.0.0+build.7';
export const NOTES = 'Grüße <&> "quoted"\n';

/** Values that YAML readers, JSON writers and normal forms are known to disagree about. */
export const AWKWARD_VALUES = {
  words: ['yes', 'no', 'on', 'off', 'y', 'n', 'null', '~', 'true', ''],
  'like-numbers': ['1.0', '1.10', '010', '0x1f', '1e3', '1_000', '12:30:45', '2024-01-01', '2024-01-01T00:00:00Z'],
  numbers: [0, -1, 1.5, 0.000001, 1e21, 4294967296],
  html: '<a href="x">&amp;</a>',
  unicode: 'é 日本語 😀 \u00a0 \u2028',
  lines: '  indented\n\ttabbed \ntrailing\n\n',
  syntax: ['- a', 'a: b', '# c', '*x', '&y', '!z', '{', '[', '%', '@', '`', "'", '\\', '<<', '='],
  keys: { '10': 1, '9': 2, b: 3, B: 4, é: 5, '😀': 6, '\uff5e': 7, yes: 8, '': 9 },
  empty: { list: [], map: {}, items: [null, false] },
};

/** Within what the v2 CLI can build and transfer: no `+` in a version, and no list as a label's value. */
export const V2_PRODUCT = {
  id: 'acme.org/shop:1.0.0',
  values: Object.fromEntries(
    Object.entries(AWKWARD_VALUES).map(([name, value]) => [name, Array.isArray(value) ? { list: value } : value]),
  ),
};
export const FULL_PRODUCT = { id: SHOP, values: AWKWARD_VALUES };

export const IMAGES = {
  'oci-image': image(),
  'docker-image': image({ format: 'docker' }),
  'oci-multi': multiPlatformImage(),
  'docker-multi': multiPlatformImage({ format: 'docker' }),
};

/** One store behind two addresses: `host` speaks TLS with `certificate`, and `plain` does not. */
export async function startRegistries() {
  const folder = temporaryFolder();
  const [certificate, key] = [path.join(folder, 'tls.crt'), path.join(folder, 'tls.key')];
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=registry -addext subjectAltName=IP:127.0.0.1';
  await succeed(openssl.path, [...request.split(' '), '-out', certificate, '-keyout', key]);
  const plain = await startRealRegistry();
  const storage = { filesystem: { rootdirectory: plain.folder } };
  const { host } = await startRealRegistry({ storage, http: { tls: { certificate, key } } });
  for (const [name, artifact] of Object.entries(IMAGES)) await push(plain.url, `images/${name}:1.0`, artifact);
  return { host, plain: plain.url, certificate };
}

/** A project whose constructor both OCM CLIs read too. The shop refers to a base twice: directly and through a library. */
export function productProject({ host, certificate }, images = Object.keys(IMAGES), { id, values } = FULL_PRODUCT) {
  const labels = Object.entries(values).map(([name, value]) => ({ name, value, signing: true }));
  const shop = component('shop', {
    version: id.split(':')[1],
    provider: { name: 'acme.org', labels: [{ name: 'city', value: 'Köln', signing: true }] },
    labels: [...labels, { name: 'unsigned', value: { absent: null } }],
    resources: [
      textResource('notes', NOTES, { labels }),
      ...['amd64', 'arm64'].map((architecture) =>
        textResource('cli', `for ${architecture}`, { extraIdentity: { os: 'linux', architecture } }),
      ),
      { name: 'manual', type: 'directoryTree', input: { type: 'dir', path: 'manual' } },
      { name: 'chart', version: '0.1.0', type: 'helmChart', input: { type: 'helm', path: 'chart' } },
      ...images.map((name) => imageResource(name, `${host}/images/${name}:1.0`, { version: '1.0.0' })),
    ],
    componentReferences: [referenceTo('library', { labels: [{ name: 'why', value: 'yes' }] }), referenceTo('base')],
  });
  const files = constructorOf(
    component('base', { resources: [textResource('licence', 'Apache-2.0')] }),
    component('library', { componentReferences: [referenceTo('base')] }),
    shop,
  );
  const project = new Project({
    // JSON, so that no reader's YAML dialect decides what the values are. The legacy CLI halves a doubled backslash.
    'component-constructor.yaml': JSON.stringify(files['component-constructor.yaml'])
      .replaceAll('\u2028', '\\u2028')
      .replaceAll('\\\\', '\\u005c'),
    'manual/guide/install.md': '# Install\n',
    'chart/Chart.yaml': { apiVersion: 'v2', name: 'shop', version: '0.1.0' },
    'chart/templates/map.yaml': 'apiVersion: v1\nkind: ConfigMap\nmetadata:\n  name: {{ .Release.Name }}\n',
  });
  for (const name of ['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE', 'REQUESTS_CA_BUNDLE']) project.env[name] = certificate;
  return project.withKeys().withKeys('other');
}
