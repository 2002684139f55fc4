// Builds OCI artifacts and pushes them with plain requests, independently of the code under test.
import { createHash, randomBytes } from 'node:crypto';

export const sha256 = (bytes) => `sha256:${createHash('sha256').update(bytes).digest('hex')}`;

const TYPES = {
  oci: {
    manifest: 'application/vnd.oci.image.manifest.v1+json',
    index: 'application/vnd.oci.image.index.v1+json',
    config: 'application/vnd.oci.image.config.v1+json',
    layer: 'application/vnd.oci.image.layer.v1.tar+gzip',
  },
  docker: {
    manifest: 'application/vnd.docker.distribution.manifest.v2+json',
    index: 'application/vnd.docker.distribution.manifest.list.v2+json',
    config: 'application/vnd.docker.container.image.v1+json',
    layer: 'application/vnd.docker.image.rootfs.diff.tar.gzip',
  },
};

const describe = (mediaType, bytes) => ({ mediaType, digest: sha256(bytes), size: bytes.length });

function artifact(mediaType, fields, blobs, children = []) {
  // Indented, so that a copy which serialises the manifest again would change its digest.
  const bytes = Buffer.from(JSON.stringify({ schemaVersion: 2, mediaType, ...fields }, undefined, 3));
  return { ...describe(mediaType, bytes), descriptor: describe(mediaType, bytes), bytes, blobs, children };
}

export function image({ layers = [randomBytes(1000)], format = 'oci', architecture = 'amd64', ...fields } = {}) {
  const types = TYPES[format];
  const config = Buffer.from(
    JSON.stringify({ architecture, os: 'linux', rootfs: { type: 'layers', diff_ids: layers.map(sha256) } }),
  );
  const manifest = {
    config: describe(types.config, config),
    layers: layers.map((layer) => describe(types.layer, layer)),
    ...fields,
  };
  return { ...artifact(types.manifest, manifest, [config, ...layers]), layers, architecture };
}

export function multiPlatformImage({ format = 'oci', architectures = ['amd64', 'arm64'] } = {}) {
  const children = architectures.map((architecture) => image({ format, architecture }));
  const manifests = children.map(({ descriptor, architecture }) => ({
    ...descriptor,
    platform: { os: 'linux', architecture },
  }));
  return artifact(TYPES[format].index, { manifests }, [], children);
}

/** An artifact attached to another, such as an SBOM. */
export function referrer(subject, artifactType = 'application/spdx+json') {
  const [config, content] = [Buffer.from('{}'), randomBytes(200)];
  const fields = {
    artifactType,
    config: describe('application/vnd.oci.empty.v1+json', config),
    layers: [describe(artifactType, content)],
    subject: subject.descriptor,
  };
  return artifact(TYPES.oci.manifest, fields, [config, content]);
}

export function indexOf(entries) {
  return artifact(TYPES.oci.index, { manifests: entries.map(({ descriptor }) => descriptor) }, []);
}

/** Pushes to `<url>/<repository>[:tag]` of an open registry, and gives that reference. */
export async function push(url, name, pushed) {
  const [repository, tag = pushed.digest] = name.split(':');
  const send = async (address, options) => {
    const response = await fetch(address, options);
    const body = await response.text();
    if (!response.ok) throw new Error(`${options.method} ${address}: ${response.status} ${body}`);
    return response;
  };
  for (const child of pushed.children) await push(url, repository, child);
  await Promise.all(
    pushed.blobs.map(async (body) => {
      const opened = await send(`${url}/v2/${repository}/blobs/uploads/`, { method: 'POST' });
      const location = new URL(opened.headers.get('location'), url);
      location.searchParams.set('digest', sha256(body));
      await send(location, { method: 'PUT', body });
    }),
  );
  await send(`${url}/v2/${repository}/manifests/${tag}`, {
    method: 'PUT',
    body: pushed.bytes,
    headers: { 'content-type': pushed.mediaType },
  });
  return `${url}/${name}`;
}
