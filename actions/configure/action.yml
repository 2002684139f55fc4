# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM configure
description: Put your values into manifests or a chart, by a component's rules.
branding:
  icon: package
  color: blue
inputs:
  from:
    description: The component version, as repository//name:version. Needed only for "resource", or rules in one. One a line, or a JSON array.
  constraints:
    description: 'Where "from" has no version: take only versions in one of these ranges, such as ">=1.2, <2". One a line, or a JSON array.'
  latest:
    description: 'Where "from" has no version: take only the newest. Default: false.'
  expect-digest:
    description: Fail unless each version in "from" has one of these digests, such as the "digest" output of an earlier job. One a line, or a JSON array.
    default: none
  lookup:
    description: Further repositories to find referenced versions in. One a line, or a JSON array.
  path:
    description: The folder, file or packaged chart to work on.
  resource:
    description: 'Instead of "path": the resource that holds the manifests or the chart, as [reference/]name[,key=value].'
  to:
    description: The folder to write to, or "path" itself to change it in place; by default one in the state folder.
  rules:
    description: 'The ConfigData: a file, or a resource.'
    required: true
  values:
    description: Your values. They win over "values-from". As name=value lines, or a YAML or JSON map.
  values-from:
    description: YAML, JSON or CUE files with your values; later ones win. One a line, or a JSON array.
  sub-path:
    description: Take only this part of each of those files, such as "apps.shop".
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
  path:
    description: The folder that holds the result.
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
        step: configure
        with: |
          from: ${{ toJSON(inputs.from) }}
          constraints: ${{ toJSON(inputs.constraints) }}
          latest: ${{ toJSON(inputs.latest) }}
          expect-digest: ${{ toJSON(inputs.expect-digest) }}
          lookup: ${{ toJSON(inputs.lookup) }}
          path: ${{ toJSON(inputs.path) }}
          resource: ${{ toJSON(inputs.resource) }}
          to: ${{ toJSON(inputs.to) }}
          rules: ${{ toJSON(inputs.rules) }}
          values: ${{ toJSON(inputs.values) }}
          values-from: ${{ toJSON(inputs.values-from) }}
          sub-path: ${{ toJSON(inputs.sub-path) }}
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
