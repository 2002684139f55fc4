# Moves a released version to staging and then to production.
# Give the environment "production" required reviewers: its job then waits for their approval.
name: Promote
on:
  workflow_dispatch:
    inputs:
      component:
        description: The component version, such as acme.org/shop:v1.0.0
        required: true
permissions:
  packages: write
concurrency: promote
env:
  REGISTRY: ${{ vars.REGISTRY || format('ghcr.io/{0}', github.repository_owner) }}

jobs:
  staging:
    runs-on: ubuntu-latest
    environment: staging
    outputs:
      ref: ${{ steps.transfer.outputs.ref }}
      digest: ${{ steps.verify.outputs.digest }}
    steps:
      - id: verify
        uses: ocm/verify@v1
        with:
          from: ${{ env.REGISTRY }}/dev//${{ inputs.component }}
          public-key: ${{ vars.PUBLIC_KEY }}
      - id: transfer
        uses: ocm/transfer@v1
        with:
          from: ${{ steps.verify.outputs.ref }}
          expect-digest: ${{ steps.verify.outputs.digest }}
          to: ${{ env.REGISTRY }}/staging
          recursive: true
          copy-resources: true

  production:
    needs: staging
    runs-on: ubuntu-latest
    environment: production
    steps:
      - uses: ocm/transfer@v1
        with:
          from: ${{ needs.staging.outputs.ref }}
          # However long the approval took, only what was verified moves on.
          expect-digest: ${{ needs.staging.outputs.digest }}
          to: ${{ env.REGISTRY }}/production
          recursive: true
          copy-resources: true
