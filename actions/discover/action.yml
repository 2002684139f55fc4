# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM discover
description: List the images of a chart, a kustomization or manifests, as resources for "pack".
branding:
  icon: package
  color: blue
inputs:
  path:
    description: A chart, packaged or not, a kustomization, or manifests.
    required: true
  further-paths:
    description: Further charts, kustomizations or manifests. An image that several of them have is listed once. One a line, or a JSON array.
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
  include:
    description: Images to add that no rendering shows. One a line, or a JSON array.
  exclude:
    description: Images to leave out, with or without their tag; "*" stands for any text. One a line, or a JSON array.
  include-chart:
    description: 'Also write the chart itself as a resource, so that "pack" needs no constructor. Default: false.'
  tests:
    description: 'Also list the images that only "helm test" runs. Default: false.'
  skip-images:
    description: 'List no image, and so need no Helm: for a trial of the steps that use the list. Default: false.'
  plain-http:
    description: Registries without TLS, as host[:port]. Their images are written with http://. One a line, or a JSON array.
  to:
    description: The file to write, for "resources" of "pack"; by default one in the state folder.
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
  images:
    description: The images as they are rendered, as a list.
    value: ${{ steps.ocm.outputs.images }}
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
        step: discover
        with: |
          path: ${{ toJSON(inputs.path) }}
          further-paths: ${{ toJSON(inputs.further-paths) }}
          values: ${{ toJSON(inputs.values) }}
          values-from: ${{ toJSON(inputs.values-from) }}
          value-sets: ${{ toJSON(inputs.value-sets) }}
          kube-version: ${{ toJSON(inputs.kube-version) }}
          api-versions: ${{ toJSON(inputs.api-versions) }}
          include: ${{ toJSON(inputs.include) }}
          exclude: ${{ toJSON(inputs.exclude) }}
          include-chart: ${{ toJSON(inputs.include-chart) }}
          tests: ${{ toJSON(inputs.tests) }}
          skip-images: ${{ toJSON(inputs.skip-images) }}
          plain-http: ${{ toJSON(inputs.plain-http) }}
          to: ${{ toJSON(inputs.to) }}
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
