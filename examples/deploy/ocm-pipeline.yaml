# yaml-language-server: $schema=../../schemas/pipeline.json
# Run it with a registry that you may write to:
#   ocm-pipeline run --var registry=registry.example.com/site
name: deploy
vars:
  version: 1.0.0
  registry:
steps:
  # At the vendor.
  key:
    uses: keygen
    with:
      key: ./keys/acme.key
  build:
    uses: pack
    with:
      values:
        VERSION: ${{ vars.version }}
  sign:
    uses: sign
    with:
      from: ${{ steps.build.outputs.ref }}
      key: ${{ steps.key.outputs.key }}
  export:
    uses: export
    with:
      from: ${{ steps.sign.outputs.ref }}
      to: ./out/shop.tar

  # Beyond the gap, with only the bundle and the public key.
  import:
    uses: import
    with:
      from: ${{ steps.export.outputs.path }}
      to: ${{ vars.registry }}
      public-key: ${{ steps.key.outputs.public-key }}

  # One way: prepare the chart here, where it can be reviewed, and leave only Flux to the cluster.
  localize:
    uses: localize
    with:
      from: ${{ steps.import.outputs.ref }}
      resource: chart
      rules: config
  configure:
    uses: configure
    with:
      from: ${{ steps.import.outputs.ref }}
      path: ${{ steps.localize.outputs.path }}
      rules: config
      values-from: site-values.yaml
      to: ./out/chart
  snapshot:
    uses: snapshot
    with:
      path: ${{ steps.configure.outputs.path }}
      to: ${{ vars.registry }}/charts/shop
  flux:
    uses: deploy
    with:
      controller: flux
      snapshot: ${{ steps.snapshot.outputs.ref }}
      to: ./out/flux.yaml

  # The other way: the OCM controllers verify the version and hand its graph to kro. Then apply instance.yaml.
  kro:
    uses: deploy
    with:
      from: ${{ steps.import.outputs.ref }}
      controller: kro
      resource: graph
      public-key: ${{ steps.key.outputs.public-key }}
      to: ./out/kro.yaml
