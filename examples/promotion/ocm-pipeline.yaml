# yaml-language-server: $schema=../../schemas/pipeline.json
# Promotes a signed version from dev to staging to several production registries. To try it with local archives:
#   ocm-pipeline run ../quickstart --var target=../promotion/out/dev.tar
#   ocm-pipeline run --var version=1.0.0
name: promotion
vars:
  version:
  component: acme.org/shop
  public-key: ../quickstart/keys/acme.pub
  dev: ./out/dev.tar # each of these may be a registry, such as dev.example.com/ocm
  staging: ./out/staging.tar
  production: [./out/eu.tar, ./out/us.tar]
steps:
  # Only what verifies moves on: the next step refuses this version if it changes in between.
  # That step checks every byte that it copies, so the layers need not be read here as well.
  accept:
    uses: verify
    with:
      from: ${{ vars.dev }}//${{ vars.component }}:${{ vars.version }}
      public-key: ${{ vars.public-key }}
      content: manifests
  stage:
    uses: transfer
    with:
      from: ${{ steps.accept.outputs.ref }}
      to: ${{ vars.staging }}
      recursive: true
      copy-resources: true
  smoke-test:
    run: echo "Put the tests of $REF here."
    env:
      REF: ${{ steps.stage.outputs.ref }}
  gate:
    needs: smoke-test
    uses: verify
    with:
      from: ${{ steps.stage.outputs.ref }}
      public-key: ${{ vars.public-key }}
      content: manifests
  # One step with several targets reads each blob once, and a failing target does not stop the others.
  release:
    uses: transfer
    with:
      from: ${{ steps.gate.outputs.ref }}
      to: ${{ vars.production }}
      recursive: true
      copy-resources: true
      script: production.yaml
  # Nothing checks the bytes after this, so it reads them all.
  confirm:
    uses: verify
    with:
      from: ${{ steps.release.outputs.refs }}
      public-key: ${{ vars.public-key }}
