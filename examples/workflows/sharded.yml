# Runs ocm-pipeline.yaml with its matrix steps and large transfers spread over three jobs.
name: Sharded pipeline
on:
  push:
    tags: ['v*']

jobs:
  deliver:
    permissions:
      contents: read
      packages: write
    uses: ocm/run/.github/workflows/pipeline.yml@v1
    with:
      shards: 3
      vars: |
        version=${{ github.ref_name }}
        target=${{ vars.REGISTRY || format('ghcr.io/{0}', github.repository_owner) }}/dev
    secrets:
      secrets: |
        SIGNING_KEY: ${{ toJSON(secrets.SIGNING_KEY) }}
