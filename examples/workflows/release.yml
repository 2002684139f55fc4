# Packs, signs and publishes a component for each version tag.
# Needs component-constructor.yaml, the secret SIGNING_KEY and the variable PUBLIC_KEY ("ocm-pipeline keygen" makes both).
name: Release
on:
  push:
    tags: ['v*']
permissions:
  contents: read
  packages: read # for the digests of private images that the constructor names
env:
  REGISTRY: ${{ vars.REGISTRY || format('ghcr.io/{0}', github.repository_owner) }}

jobs:
  build:
    runs-on: ubuntu-latest
    outputs:
      ref: ${{ steps.hand-over.outputs.ref }}
      digest: ${{ steps.sign.outputs.digest }}
    steps:
      - uses: actions/checkout@v5
      - id: pack
        uses: ocm/pack@v1 # VERSION is the tag
      - id: sign
        uses: ocm/sign@v1
        with:
          from: ${{ steps.pack.outputs.ref }}
          key: ${{ secrets.SIGNING_KEY }}
      - id: hand-over
        uses: ocm/transfer@v1
        with:
          from: ${{ steps.sign.outputs.ref }}
          to: artifact://release.tar
          recursive: true

  # A job of its own, so that none holds both the key and the right to publish.
  publish:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      packages: write
    steps:
      - id: transfer
        uses: ocm/transfer@v1
        with:
          from: ${{ needs.build.outputs.ref }}
          expect-digest: ${{ needs.build.outputs.digest }}
          to: ${{ env.REGISTRY }}/dev
          recursive: true
          copy-resources: true
      - uses: ocm/verify@v1
        with:
          from: ${{ steps.transfer.outputs.ref }}
          public-key: ${{ vars.PUBLIC_KEY }}
