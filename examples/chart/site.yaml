# yaml-language-server: $schema=../../schemas/pipeline.json
# From the bundle and the public key to objects that name only the site's registry:
#   ocm-pipeline run site.yaml --var registry=registry.site.example/ocm
vars:
  registry:
steps:
  import:
    uses: import
    with:
      from: ./out/shop.tar
      public-key: ./keys/acme.pub
      to: ${{ vars.registry }}
  objects:
    uses: deploy
    with:
      from: ${{ steps.import.outputs.ref }}
      controller: flux
      values: { replicas: 2 }
      strict: true # fail unless every image is pinned to its copy
      to: ./out/shop.yaml
