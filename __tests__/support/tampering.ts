// Changes what a transport archive in a folder holds, the way someone with write access could.
import { parse, stringify } from 'yaml';
import { sha256 } from './images.js';

const BLOCK = 512;
const blobFile = (archive, digest) => `${archive}/blobs/${digest.replace(':', '.')}`;

function store(project, archive, content) {
  const bytes = Buffer.from(content);
  project.write({ [blobFile(archive, sha256(bytes))]: bytes });
  return { digest: sha256(bytes), size: bytes.length };
}

/** The descriptor's tar with another text in its one file. */
function withText(tar, text) {
  const [header, body] = [Buffer.from(tar.subarray(0, BLOCK)), Buffer.from(text)];
  header.write(body.length.toString(8).padStart(11, '0'), 124);
  header.fill(' ', 148, 156);
  header.write(
    `${header
      .reduce((sum, byte) => sum + byte)
      .toString(8)
      .padStart(6, '0')}\0`,
    148,
  );
  return Buffer.concat([header, body, Buffer.alloc(2 * BLOCK + ((BLOCK - (body.length % BLOCK)) % BLOCK))]);
}

/**
 * Lets `change` edit the descriptor of `acme.org/<name>`, and mends every digest of the archive around it. `change` also
 * gets a function that adds a local blob and gives its digest.
 */
export function editDescriptor(project, archive, name, change) {
  const json = (digest) => JSON.parse(project.read(blobFile(archive, digest)));
  const index = JSON.parse(project.read(`${archive}/artifact-index.json`));
  const entry = index.artifacts.find(
    ({ repository, tag }) => tag && repository === `component-descriptors/acme.org/${name}`,
  );
  const manifest = json(entry.digest);
  const config = json(manifest.config.digest);
  const tar = project.bytes(blobFile(archive, manifest.layers[0].digest));
  const descriptor = parse(tar.subarray(BLOCK).toString().replace(/\0+$/, ''));
  change(descriptor, (content) => {
    manifest.layers.push({ mediaType: 'text/plain', ...store(project, archive, content) });
    return manifest.layers.at(-1).digest;
  });

  const layer = store(project, archive, withText(tar, stringify(descriptor, { version: '1.1' })));
  Object.assign(manifest.layers[0], layer);
  Object.assign(config.componentDescriptorLayer, layer);
  Object.assign(manifest.config, store(project, archive, JSON.stringify(config)));
  entry.digest = store(project, archive, JSON.stringify(manifest)).digest;
  project.write({ [`${archive}/artifact-index.json`]: JSON.stringify(index) });
}

/** Flips a bit of the blob that has this content. */
export function damageBlob(project, archive, content) {
  const bytes = Buffer.from(content);
  const file = blobFile(archive, sha256(bytes));
  if (!project.exists(file)) throw new Error(`${archive} has no such blob`);
  bytes[0] ^= 1;
  project.write({ [file]: bytes });
}
