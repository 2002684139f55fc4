# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM remove
description: Delete component versions that nothing needs any more, from a registry or an archive.
branding:
  icon: package
  color: blue
inputs:
  from:
    description: Versions of one repository, as repository//name:version. With "keep-last" or "constraints", leave out the version, or give the repository alone to mean all its components. One a line, or a JSON array.
    required: true
  keep-last:
    description: Remove all but this many of the highest versions of each component.
  constraints:
    description: Remove only versions in one of these ranges, such as "<2". "keep-last" then counts among them. One a line, or a JSON array.
  recursive:
    description: 'Also remove the referenced versions that nothing else needs. Default: false.'
  remove-images:
    description: "Also remove the images below the repository's path that nothing else uses. Default: false."
  among:
    description: 'For a registry that does not list its repositories: every component that may need what is removed. One a line, or a JSON array.'
  receipt:
    description: Receipts of "import" to take the removed versions out of. The receipt in the state folder is always updated. One a line, or a JSON array.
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
  removed:
    description: Each version that was removed, as a list of repository//name:version.
    value: ${{ steps.ocm.outputs.removed }}
  removed-images:
    description: The address of each image that was removed, as a list.
    value: ${{ steps.ocm.outputs.removed-images }}
  bytes:
    description: The bytes freed. A registry frees them when it collects its garbage.
    value: ${{ steps.ocm.outputs.bytes }}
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
        step: remove
        with: |
          from: ${{ toJSON(inputs.from) }}
          keep-last: ${{ toJSON(inputs.keep-last) }}
          constraints: ${{ toJSON(inputs.constraints) }}
          recursive: ${{ toJSON(inputs.recursive) }}
          remove-images: ${{ toJSON(inputs.remove-images) }}
          among: ${{ toJSON(inputs.among) }}
          receipt: ${{ toJSON(inputs.receipt) }}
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
