name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
          cache: npm
      - uses: actions/setup-go@v6
        with:
          go-version: '1.26'
          cache: false
      # Some tests run in a network or mount namespace of their own, which this image allows only on request.
      - run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: WITH_LARGE_TOOLS=1 .ci/run
      - run: npm audit --audit-level=moderate
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash # on Windows that of Git, whose tools the tests' scripts use
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 22
          cache: npm
      - run: npm ci --ignore-scripts
      - run: npm test
