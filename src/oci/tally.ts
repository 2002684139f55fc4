export type BlobOutcome = 'copied' | 'mounted' | 'present';

/** What a copy did at one target, or would do. */
export class Tally {
  readonly blobs: Record<BlobOutcome, { count: number; bytes: number }> = {
    copied: { count: 0, bytes: 0 },
    mounted: { count: 0, bytes: 0 },
    present: { count: 0, bytes: 0 },
  };
  /** Manifests and tags written. */
  manifests = 0;
  /** The repositories that were written to. */
  readonly repositories = new Set<string>();
  /** What upload handlers published elsewhere. */
  readonly uploads = new Set<string>();

  /** For a plan: each tag that would move, or that an image would not get. */
  readonly tagNotes = new Set<string>();

  largestCopied = 0;

  addBlob(outcome: BlobOutcome, bytes: number): void {
    this.blobs[outcome].count++;
    this.blobs[outcome].bytes += bytes;
    if (outcome === 'copied') this.largestCopied = Math.max(this.largestCopied, bytes);
  }

  get changes(): number {
    return this.blobs.copied.count + this.blobs.mounted.count + this.manifests;
  }
}
