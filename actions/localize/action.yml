# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM localize
description: Point manifests or a chart to where the component's images lie now.
branding:
  icon: package
  color: blue
inputs:
  from:
    description: The component version, as repository//name:version. One a line, or a JSON array.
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
  path:
    description: The folder, file or packaged chart to work on.
  resource:
    description: 'Instead of "path": the resource that holds the manifests or the chart, as [reference/]name[,key=value].'
  to:
    description: The folder to write to, or "path" itself to change it in place; by default one in the state folder.
  rules:
    description: 'The ConfigData: a file, or a resource. Without it, every image that the component knows is replaced.'
  strict:
    description: 'Fail instead of warning if an image is left as it is. Images that only "helm test" runs do not count. Default: false.'
  render:
    description: 'Whether to check the result with Helm or kustomize. "auto" does so where they can render it, and "always" fails where they cannot. One of: auto, always, never. Default: auto.'
  values:
    description: Values to render a chart with. They win over "values-from". As name=value lines, or a YAML or JSON map.
  values-from:
    description: Files with values to render a chart with; later ones win. One a line, or a JSON array.
  value-sets:
    description: Files with values for optional features. The chart is also rendered with each, on top of the others. One a line, or a JSON array.
  kube-version:
    description: The Kubernetes version to render a chart for; by default Helm's.
  api-versions:
    description: APIs that the chart may count on, such as monitoring.coreos.com/v1. One a line, or a JSON array.
  values-to:
    description: 'If your own values name images: the file to write the new ones to. Give it to Helm after yours.'
  may-change:
    description: Objects in which more than the images may change if there is no other way, such as ConfigMap/*-injector. One a line, or a JSON array.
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
  unmatched:
    description: 'Without "rules": the images that were left as they are, as a list.'
    value: ${{ steps.ocm.outputs.unmatched }}
  checked:
    description: 'Without "rules": whether all of the result was rendered and found right.'
    value: ${{ steps.ocm.outputs.checked }}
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
        step: localize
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
          strict: ${{ toJSON(inputs.strict) }}
          render: ${{ toJSON(inputs.render) }}
          values: ${{ toJSON(inputs.values) }}
          values-from: ${{ toJSON(inputs.values-from) }}
          value-sets: ${{ toJSON(inputs.value-sets) }}
          kube-version: ${{ toJSON(inputs.kube-version) }}
          api-versions: ${{ toJSON(inputs.api-versions) }}
          values-to: ${{ toJSON(inputs.values-to) }}
          may-change: ${{ toJSON(inputs.may-change) }}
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
