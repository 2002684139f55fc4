# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM diff
description: Show what has changed between two component versions, wherever they lie.
branding:
  icon: package
  color: blue
inputs:
  old:
    description: The version to start from, as repository//name:version. Without a version it means the one before "new" there, if any.
    required: true
  new:
    description: The version to compare it with. Without a version it means the newest.
    required: true
  recursive:
    description: 'Also compare every referenced version. Default: false.'
  output:
    description: 'The form to print. markdown serves as release notes. One of: text, markdown, json. Default: text.'
  to:
    description: The file to write; by default standard output.
  fail-on-change:
    description: 'Fail if the two differ. Default: false.'
  lookup:
    description: Further repositories to find referenced versions in. One a line, or a JSON array.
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
  changed:
    description: Whether the two differ in anything but where their content lies.
    value: ${{ steps.ocm.outputs.changed }}
  bytes:
    description: The bytes of content that only the new version has.
    value: ${{ steps.ocm.outputs.bytes }}
  images:
    description: The address of each image that only the new version has, with its digest, as a list.
    value: ${{ steps.ocm.outputs.images }}
  notes:
    description: The changes as Markdown.
    value: ${{ steps.ocm.outputs.notes }}
  path:
    description: The file that was written.
    value: ${{ steps.ocm.outputs.path }}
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
        step: diff
        with: |
          old: ${{ toJSON(inputs.old) }}
          new: ${{ toJSON(inputs.new) }}
          recursive: ${{ toJSON(inputs.recursive) }}
          output: ${{ toJSON(inputs.output) }}
          to: ${{ toJSON(inputs.to) }}
          fail-on-change: ${{ toJSON(inputs.fail-on-change) }}
          lookup: ${{ toJSON(inputs.lookup) }}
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
