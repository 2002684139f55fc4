# Runs the conformance suite against GHCR itself. Each run leaves five small private packages below
# <owner>/ocm-pipeline-conformance, since GHCR deletes only through GitHub's own API.
name: Conformance
on: workflow_dispatch
permissions:
  contents: read
  packages: write
jobs:
  ghcr:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
          cache: npm
      - run: npm ci --ignore-scripts
      - name: Run the journey
        env:
          OCM_PIPELINE_BUILD: dist
          CONFORMANCE_USERNAME: ${{ github.actor }}
          CONFORMANCE_PASSWORD: ${{ github.token }}
        run: |
          export CONFORMANCE_REPOSITORY="ghcr.io/${GITHUB_REPOSITORY_OWNER,,}/ocm-pipeline-conformance"
          npm run test:interop -- conformance --verbose --testNamePattern 'a real registry'
