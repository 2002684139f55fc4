# Runs ocm-pipeline.yaml in one job. After a failure, "Re-run failed jobs" does only what is missing.
name: Pipeline
on:
  push:
    tags: ['v*']
permissions:
  contents: read
  packages: write

jobs:
  deliver:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - id: ocm
        uses: ocm/run@v1
        with:
          vars: |
            version=${{ github.ref_name }}
            target=${{ vars.REGISTRY || format('ghcr.io/{0}', github.repository_owner) }}/dev
        env:
          SIGNING_KEY: ${{ secrets.SIGNING_KEY }}
      - run: echo "Delivered $REF"
        env:
          REF: ${{ steps.ocm.outputs.ref }}
