import { Memo, mapLimited } from '../base/async/concurrency.js';
import { Copier } from '../oci/copy.js';
import { ArtifactIndex } from '../oci/ctf/artifact-index.js';
import { ctfStore, type CtfContents } from '../oci/ctf/store.js';
import type { Blob } from '../oci/store.js';
import { ComponentRepository, VERSIONS_AT_ONCE, type ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';
import type { SelectedVersion } from '../repository/resolving/selection.js';
import type { TransferOptions } from '../transfer/options.js';
import { TargetTransfer } from '../transfer/target.js';

/** What `export` and `import` have in common: everything below the versions goes along, and a conflict is an error. */
export const WHOLE_TRANSFER: TransferOptions = {
  recursive: true,
  copyResources: false,
  copyLocalResources: false,
  copySources: false,
  copyReferrers: true,
  omitAccessTypes: [],
  keepGlobalAccess: false,
  onConflict: 'fail',
  enforce: false,
  noUpdate: false,
  stopOnExisting: false,
};

/** A CTF that exists only as a list: its blobs still lie where they came from. */
export interface Recording {
  readonly repository: ComponentRepository;
  readonly index: ArtifactIndex;
  readonly blobs: ReadonlyMap<string, Blob>;
  /** Children first. */
  readonly versions: readonly ComponentVersion[];
}

/** Transfers into an archive that only notes what it is given. That reads manifests, but no layer. */
export async function record(
  resolver: Resolver,
  roots: readonly SelectedVersion[],
  { copySources, embedAs = 'manifest', for: cli }: Pick<TransferOptions, 'copySources' | 'embedAs' | 'for'>,
): Promise<Recording> {
  const [index, blobs] = [new ArtifactIndex(), new Map<string, Blob>()];
  const contents: CtfContents = {
    name: 'the bundle',
    key: 'the bundle',
    index,
    findBlob: async (digest) => blobs.get(digest),
    addBlob: async (blob) => void blobs.set(blob.digest, blob),
    addEntry: (entry) => index.add(entry),
  };
  const repository = new ComponentRepository(
    { type: 'hosted', scheme: 'export', name: 'bundle' },
    { store: (name) => ctfStore(contents, name) },
  );
  const { signal } = resolver.session.task;
  const written = await TargetTransfer.run({
    resolver,
    roots,
    target: repository,
    options: { ...WHOLE_TRANSFER, copyResources: true, copySources, embedAs, for: cli },
    script: undefined,
    dryRun: false,
    contents: new Memo(),
    copier: new Copier({ context: { signal, progress: () => undefined }, dryRun: false }),
  });
  // Read back, so that they are exactly what `import` will see.
  const versions = await mapLimited(written.versions, VERSIONS_AT_ONCE, ({ descriptor }) => repository.get(descriptor));
  return { repository, index, blobs, versions };
}
