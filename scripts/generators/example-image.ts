import { smallBlob } from '../../src/access/content/content.js';
import { collect, type ByteStream } from '../../src/base/streams/bytes.js';
import { digestOf } from '../../src/base/streams/digest.js';
import { gzip } from '../../src/base/streams/gzip.js';
import { tarFile, writeTar } from '../../src/base/tar/writer.js';
import { assembledSource } from '../../src/oci/artifact.js';
import { writeLayout } from '../../src/oci/layout.js';
import { createManifest, describeBytes } from '../../src/oci/manifest.js';

const bytesOf = (stream: ByteStream): Promise<Buffer> => collect(stream, Infinity, 'the image');

/** An image with one file, as an OCI layout, so that the examples need no Docker. */
export async function exampleImage(): Promise<Buffer> {
  const files = (): ByteStream => writeTar([tarFile('index.html', '<h1>Shop</h1>\n')]);
  const layer = await bytesOf(gzip(files()));
  const rootfs = { type: 'layers', diff_ids: [digestOf(await bytesOf(files()))] };
  const config = Buffer.from(JSON.stringify({ architecture: 'amd64', os: 'linux', config: {}, rootfs }));
  const root = createManifest({
    config: describeBytes('application/vnd.oci.image.config.v1+json', config),
    layers: [describeBytes('application/vnd.oci.image.layer.v1.tar+gzip', layer)],
  });
  const source = assembledSource('the image', { manifests: [root], blobs: [smallBlob(config), smallBlob(layer)] });
  return bytesOf(writeLayout({ source, root }, { flavour: 'layout' }));
}
