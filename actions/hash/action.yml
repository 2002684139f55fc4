# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM hash
description: Print the digest that a signature would cover.
branding:
  icon: package
  color: blue
inputs:
  from:
    description: Component versions, or a file of descriptors, such as "get" prints. One a line, or a JSON array.
    required: true
  constraints:
    description: 'Where "from" has no version: take only versions in one of these ranges, such as ">=1.2, <2". One a line, or a JSON array.'
  latest:
    description: 'Where "from" has no version: take only the newest. Default: false.'
  expect-digest:
    description: Fail unless each version in "from" has one of these digests, such as the "digest" output of an earlier job. One a line, or a JSON array.
    default: none
  lookup:
    description: Further repositories to find referenced versions in. One a line, or a JSON array.
  normalisation:
    description: 'The normal form; by default jsonNormalisation/v3. One of: jsonNormalisation/v1, jsonNormalisation/v2, jsonNormalisation/v3, jsonNormalisation/v4alpha1.'
  hash:
    description: 'The hash algorithm; by default SHA-256. One of: SHA-256, SHA-512.'
  output:
    description: 'Print the digest, or the text that it is the hash of. One of: digest, normal-form. Default: digest.'
  working-directory:
    description: Where relative paths start.
    default: .
  config:
    description: OCM configuration files, one a line, instead of the default ones.
  github-token:
    description: The login for ghcr.io, if there is no other. It goes to no other host.
    default: ${{ github.token }}
  registry-host:
    description: A registry to log in to with "registry-username" and "registry-password".
  registry-username:
    description: The user name for "registry-host".
  registry-password:
    description: The password or token for "registry-host".
  force:
    description: Run every step, cached or not.
    default: 'false'
  shard:
    description: Do only one share of the work, as i/n. A last run without it finishes.
  cache:
    description: 'What the Actions cache keeps between runs: "journal", "blobs" (the journal and downloaded content, which pull requests from forks can then read) or "off".'
    default: journal
  cache-key:
    description: Jobs with the same key share their cache.
    default: ${{ github.workflow }} ${{ github.job }} ${{ toJSON(matrix) }}
  state-dir:
    description: A folder for the state, or s3://bucket/prefix to share it through a bucket instead of the Actions cache.
  artifact-retention-days:
    description: How long what is written to artifact://name is kept; by default the repository's setting.
  summary:
    description: Write a job summary.
    default: 'true'
outputs:
  digest:
    description: The digest, in hexadecimal. Not set if there are several roots.
    value: ${{ steps.ocm.outputs.digest }}
  report:
    description: 'The JSON report: the status, outputs and error of each step.'
    value: ${{ steps.ocm.outputs.report }}
  stdout:
    description: What the steps printed as their result.
    value: ${{ steps.ocm.outputs.stdout }}
runs:
  using: composite
  steps:
    - id: ocm
      uses: $/actions/run
      with:
        step: hash
        with: |
          from: ${{ toJSON(inputs.from) }}
          constraints: ${{ toJSON(inputs.constraints) }}
          latest: ${{ toJSON(inputs.latest) }}
          expect-digest: ${{ toJSON(inputs.expect-digest) }}
          lookup: ${{ toJSON(inputs.lookup) }}
          normalisation: ${{ toJSON(inputs.normalisation) }}
          hash: ${{ toJSON(inputs.hash) }}
          output: ${{ toJSON(inputs.output) }}
        working-directory: ${{ inputs.working-directory }}
        config: ${{ inputs.config }}
        github-token: ${{ inputs.github-token }}
        registry-host: ${{ inputs.registry-host }}
        registry-username: ${{ inputs.registry-username }}
        registry-password: ${{ inputs.registry-password }}
        force: ${{ inputs.force }}
        shard: ${{ inputs.shard }}
        cache: ${{ inputs.cache }}
        cache-key: ${{ inputs.cache-key }}
        state-dir: ${{ inputs.state-dir }}
        artifact-retention-days: ${{ inputs.artifact-retention-days }}
        summary: ${{ inputs.summary }}
