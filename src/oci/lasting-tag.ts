const LONGEST_HEX = 64;

/**
 * A tag that only this manifest can want, so that nothing takes it away and a registry's clean-up of untagged manifests
 * spares the image. It must not start with `sha256-`, which is where referrers and cosign's signatures are kept.
 */
export function lastingTag(digest: string): string {
  return `ocm-${digest.replace(/^.*:/, '').slice(0, LONGEST_HEX)}`;
}

/** The digest that a lasting tag stands for; `undefined` for any other tag. */
export function digestOfLastingTag(tag: string): string | undefined {
  return /^ocm-[0-9a-f]{64}$/.test(tag) ? tag.replace('ocm-', 'sha256:') : undefined;
}
