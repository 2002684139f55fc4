// Writes tars and CTFs by hand, independently of the code under test, so that they can hold anything.
import { gzipSync } from 'node:zlib';
import { Header } from 'tar/header';
import { sha256 } from './images.js';

/** Each value is a file's content, or header fields such as `{ type: 'SymbolicLink', linkpath }` with `content`. */
export function tarOf(entries) {
  const blocks = (Array.isArray(entries) ? entries : Object.entries(entries)).flatMap(([path, value]) => {
    const { content = '', ...fields } =
      typeof value === 'string' || Buffer.isBuffer(value) ? { content: value } : value;
    const [bytes, header] = [Buffer.from(content), Buffer.alloc(512)];
    new Header({ path, type: 'File', mode: 0o644, size: bytes.length, mtime: new Date(0), ...fields }).encode(
      header,
      0,
    );
    return [header, bytes, Buffer.alloc((512 - (bytes.length % 512)) % 512)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

export const tgzOf = (entries) => gzipSync(tarOf(entries));

export const linkTo = (linkpath) => ({ type: 'SymbolicLink', linkpath });

/** The files, each below a folder. */
export const below = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));

export const flatName = (bytes) => sha256(bytes).replace(':', '.');

export function descriptorOf(fields) {
  const lists = { repositoryContexts: [], resources: [], sources: [], componentReferences: [] };
  const component = { name: 'acme.org/shop', version: '1.0.0', provider: 'acme.org', ...lists, ...fields };
  return { meta: { schemaVersion: 'v2' }, component };
}

export function localResource(name, bytes, { mediaType = 'text/plain', ...fields } = {}) {
  const digest = {
    hashAlgorithm: 'SHA-256',
    normalisationAlgorithm: 'genericBlobDigest/v1',
    value: sha256(bytes).slice(7),
  };
  const access = { type: 'LocalBlob/v1', localReference: sha256(bytes), mediaType };
  return { name, version: '1.0.0', type: 'plainText', relation: 'local', access, digest, ...fields };
}

const OCI = 'application/vnd.oci.image';
const DESCRIPTOR_TYPE = 'application/vnd.ocm.software.component-descriptor.v2';
const everyPart = (artifact) => [artifact.bytes, ...artifact.blobs, ...artifact.children.flatMap(everyPart)];

/**
 * A version as the v2 CLI stores it, going by its source: the descriptor as JSON, and an index on top if `artifacts`
 * (from images.ts) are embedded. Gives the top manifest's descriptor and every blob.
 */
export function v2Version(descriptor, { blobs = [], artifacts = [] } = {}) {
  const parts = [...artifacts.flatMap(everyPart)];
  const add = (mediaType, content) => {
    const bytes = Buffer.isBuffer(content) ? content : Buffer.from(JSON.stringify(content));
    parts.push(bytes);
    return { mediaType, digest: sha256(bytes), size: bytes.length };
  };
  const { name, version } = descriptor.component;
  const annotations = { 'software.ocm.componentversion': `component-descriptors/${name}:${version}` };
  const layer = add(`${DESCRIPTOR_TYPE}+json`, descriptor);
  const manifest = add(`${OCI}.manifest.v1+json`, {
    ...{ schemaVersion: 2, mediaType: `${OCI}.manifest.v1+json`, artifactType: DESCRIPTOR_TYPE, annotations },
    config: add('application/vnd.ocm.software.component.config.v1+json', { componentDescriptorLayer: layer }),
    layers: [layer, ...blobs.map((blob) => add('application/octet-stream', Buffer.from(blob)))],
  });
  if (artifacts.length === 0) return { root: manifest, parts };
  const manifests = [manifest, ...artifacts.map((artifact) => artifact.descriptor)];
  const mediaType = `${OCI}.index.v1+json`;
  return { root: add(mediaType, { schemaVersion: 2, mediaType, manifests, annotations }), parts };
}

/** The files of a CTF with one such version. As in the v2 CLI's, nested manifests have no entry of their own. */
export function v2Ctf(descriptor, contents) {
  const { root, parts } = v2Version(descriptor, contents);
  const { name, version } = descriptor.component;
  const entry = {
    repository: `component-descriptors/${name}`,
    tag: version,
    digest: root.digest,
    mediaType: root.mediaType,
  };
  return {
    'artifact-index.json': JSON.stringify({ schemaVersion: 1, artifacts: [entry] }),
    ...Object.fromEntries(parts.map((bytes) => [`blobs/${flatName(bytes)}`, bytes])),
  };
}
