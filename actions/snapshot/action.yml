# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM snapshot
description: Push a folder as an OCI artifact for Flux, or a chart as an OCI chart.
branding:
  icon: package
  color: blue
inputs:
  path:
    description: A folder of manifests, a chart folder, or a packaged chart.
    required: true
  to:
    description: The repository, as host/repository[:tag]; it may start with an alias. The tag is "latest" by default, and for a chart its version.
    required: true
  exclude:
    description: Files to leave out, as patterns like those of .gitignore. One a line, or a JSON array.
  source:
    description: Where the files come from, such as a Git URL; Flux shows it.
  revision:
    description: Their revision there, such as main@sha1:…; Flux shows it.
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
  ref:
    description: The artifact, as host/repository:tag@digest.
    value: ${{ steps.ocm.outputs.ref }}
  digest:
    description: The digest of the artifact's manifest, as sha256:….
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
        step: snapshot
        with: |
          path: ${{ toJSON(inputs.path) }}
          to: ${{ toJSON(inputs.to) }}
          exclude: ${{ toJSON(inputs.exclude) }}
          source: ${{ toJSON(inputs.source) }}
          revision: ${{ toJSON(inputs.revision) }}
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
