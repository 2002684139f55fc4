// A module of its own, so that `import()` of this CommonJS package has named exports in every bundler.
export { DEFAULT_MIRROR_URL, getTrustedRoot } from '@sigstore/tuf';
