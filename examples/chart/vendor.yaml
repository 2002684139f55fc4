# yaml-language-server: $schema=../../schemas/pipeline.json
# From a chart alone to a signed bundle. It needs helm, and pulls the chart's images.
vars: { version: 1.0.0 }
steps:
  key:
    uses: keygen
    with: { key: ./keys/acme.key }
  discover:
    uses: discover
    with: { path: ./shop, include-chart: true }
  build:
    uses: pack
    with:
      component: acme.org/shop:${{ vars.version }}
      provider: acme.org
      resources: ${{ steps.discover.outputs.path }}
  sign:
    uses: sign
    with:
      from: ${{ steps.build.outputs.ref }}
      key: ${{ steps.key.outputs.key }}
  export:
    uses: export
    with: { from: '${{ steps.sign.outputs.ref }}', to: ./out/shop.tar }
