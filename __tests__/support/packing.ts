// Packs constructors, and looks into the archive independently of the code under test.
import { gunzipSync } from 'node:zlib';
import { Parser } from 'tar';
import { parse } from 'yaml';
import { tgzOf } from './archives.js';
import { component, constructorOf } from './components.js';
import { Project } from './project.js';

export const SHOP = './out.ctf//acme.org/shop:1.0.0';

export const withInput = (name, input, fields = {}) => ({ name, type: 'blob', input, ...fields });
export const withAccess = (name, access, fields = {}) => ({ name, type: 'blob', version: '1.0.0', access, ...fields });

export const shopWith = (resources, files = {}) =>
  new Project({ ...constructorOf(component('shop', { resources })), ...files });

/** Packs into out.ctf, which must succeed. Gives the report, and the root's descriptor with its resources by name. */
export async function packed(project, flags = [], options = undefined) {
  const result = await project.ok(['pack', '--to', './out.ctf', ...flags], options);
  const { name, version } = result.outputs;
  return { ...result, ...versionIn(project, 'out.ctf', name, version) };
}

export function versionIn(project, archive, name = 'acme.org/shop', version = '1.0.0') {
  const blob = (digest) => project.bytes(`${archive}/blobs/${digest.replace(':', '.')}`);
  const { artifacts } = JSON.parse(project.read(`${archive}/artifact-index.json`));
  const entry = artifacts.find(
    ({ repository, tag }) => repository === `component-descriptors/${name}` && tag === version,
  );
  const top = JSON.parse(blob(entry.digest));
  const { layers } = top.manifests ? JSON.parse(blob(top.manifests[0].digest)) : top;
  const text = String(untar(blob(layers[0].digest))['component-descriptor.yaml'].content);
  const descriptor = parse(text, { version: '1.1' });
  const resources = Object.fromEntries(
    ((descriptor.component ?? descriptor.spec).resources ?? []).map((resource) => [resource.name, resource]),
  );
  const bytes = (name) => blob(resources[name].access.localReference);
  return { text, descriptor, resources, blob, bytes, manifest: (name) => JSON.parse(bytes(name)) };
}

/** Packs into out.ctf, which must fail and leave nothing. Gives the error. */
export async function refused(project, flags = [], options = undefined) {
  const { code, error, stderr } = await project.run(['pack', '--to', './out.ctf', ...flags], options);
  if (code === 0) throw new Error('pack succeeded');
  if (project.exists('out.ctf')) throw new Error(`pack left out.ctf behind after: ${error.message}`);
  return { ...error, stderr };
}

/** The entries of a tar or tgz by name, in their order. */
export function untar(bytes) {
  const entries = {};
  const onReadEntry = (entry) => {
    const { type, mode, uid, mtime, linkpath } = entry;
    const found = { type, mode, uid, mtime, linkpath, content: Buffer.alloc(0) };
    entries[entry.path.replace(/\/$/, '')] = found;
    entry.on('data', (chunk) => (found.content = Buffer.concat([found.content, chunk])));
  };
  new Parser({ strict: true, onReadEntry }).end(bytes[0] === 0x1f ? gunzipSync(bytes) : bytes);
  return entries;
}

export const chartPackage = (name, version) =>
  tgzOf({ [`${name}/Chart.yaml`]: `apiVersion: v2\nname: ${name}\nversion: "${version}"\n` });
