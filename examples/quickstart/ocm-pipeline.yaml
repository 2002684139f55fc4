# yaml-language-server: $schema=../../schemas/pipeline.json
name: quickstart
vars:
  version: 1.0.0
  target: ./out/delivery.tar # or a registry, such as ghcr.io/you/ocm
steps:
  key:
    uses: keygen
    with:
      key: ./keys/acme.key
  build:
    uses: pack
    with:
      file: component-constructor.yaml
      values:
        VERSION: ${{ vars.version }}
  sign:
    uses: sign
    with:
      from: ${{ steps.build.outputs.ref }}
      key: ${{ steps.key.outputs.key }}
  deliver:
    uses: transfer
    with:
      from: ${{ steps.sign.outputs.ref }}
      to: ${{ vars.target }}
      recursive: true
      copy-resources: true
  verify:
    uses: verify
    with:
      from: ${{ steps.deliver.outputs.ref }}
      public-key: ${{ steps.key.outputs.public-key }}
