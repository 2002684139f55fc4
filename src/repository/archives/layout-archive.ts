// Component versions that were copied out of a registry as OCI artifacts, into an OCI layout or an ArtifactSet.
import { mapLimited } from '../../base/async/concurrency.js';
import { InputError } from '../../base/errors.js';
import type { FileTree } from '../../base/files/tree.js';
import { OCI_LAYOUT_TYPE, readLayout } from '../../oci/layout.js';
import { parseManifest } from '../../oci/manifest.js';
import { readTreeDocument } from '../../oci/tree-source.js';
import { holdingsOf, type Holdings } from './holdings.js';
import { decodeVersion } from '../oci-mapping.js';

const MANIFESTS_AT_ONCE = 16;
const ARTIFACT_SET_TYPE = 'application/vnd.oci.image.manifest.v1+tar+gzip';

/** The layout holds images or other artifacts alone. */
export class PlainLayoutError extends InputError {
  /** Completes "pack it …". */
  readonly howToPack: string;

  constructor(name: string, mediaType: string) {
    const howToPack = `as a tar, in a "file" input with the mediaType ${mediaType}`;
    super(`${name} holds OCI artifacts, but no component version. To make one of it, pack it ${howToPack}.`, {
      code: 'NOT_FOUND',
    });
    this.howToPack = howToPack;
  }
}

/** A layout has no repository names, so each version is known by what its descriptor says. */
export async function readLayoutArchive(tree: FileTree): Promise<Holdings> {
  const layout = await readLayout(tree);
  const bytes =
    (await readTreeDocument(tree, 'index.json')) ?? (await readTreeDocument(tree, 'artifact-descriptor.json'));
  const entries = (bytes && parseManifest(bytes, `the index of ${tree.name}`).manifests) ?? [];
  const read = await mapLimited(entries, MANIFESTS_AT_ONCE, ({ digest }) => layout.readManifest(digest));
  const manifests = read.filter((manifest) => manifest !== undefined);
  // A version with embedded images is an index, and the manifest with its descriptor may be listed beside it.
  const nested = new Set(manifests.flatMap((manifest) => manifest.manifests?.map(({ digest }) => digest) ?? []));
  const roots = manifests.filter(({ descriptor }) => !nested.has(descriptor.digest));
  const versions = await mapLimited(roots, MANIFESTS_AT_ONCE, async (root) => {
    const { digest } = root.descriptor;
    const stored = await decodeVersion(layout, root, `${digest} in ${tree.name}`);
    return stored ? [{ id: stored.descriptor, digest }] : [];
  });
  if (versions.flat().length > 0) return holdingsOf(layout, versions.flat());
  throw new PlainLayoutError(tree.name, (await tree.file('oci-layout')) ? OCI_LAYOUT_TYPE : ARTIFACT_SET_TYPE);
}
