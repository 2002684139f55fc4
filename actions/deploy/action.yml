# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM deploy
description: Write, and on request apply, the Kubernetes objects that deploy a version.
branding:
  icon: package
  color: blue
inputs:
  from:
    description: The component version, as repository//name:version. One a line, or a JSON array.
  constraints:
    description: 'Where "from" has no version: take only versions in one of these ranges, such as ">=1.2, <2". One a line, or a JSON array.'
  latest:
    description: 'Where "from" has no version: take only the newest. Default: false.'
  expect-digest:
    description: Fail unless each version in "from" has one of these digests, such as the "digest" output of an earlier job. One a line, or a JSON array.
    default: none
  lookup:
    description: Further repositories to find referenced versions in. One a line, or a JSON array.
  controller:
    description: 'What runs in the cluster: the OCM v2 controllers with kro, ocm-controller, or Flux alone. One of: kro, ocm-controller, flux.'
    required: true
  resource:
    description: What to deploy, as [reference/]name[,key=value]; by default the only chart, or for kro the only blob.
  snapshot:
    description: 'For flux, instead of "resource": the "ref" of a snapshot step.'
  rules:
    description: 'For ocm-controller: the resource that holds the ConfigData.'
  values:
    description: Your values. They win over "values-from". As name=value lines, or a YAML or JSON map.
  values-from:
    description: YAML, JSON or CUE files with your values; later ones win. One a line, or a JSON array.
  sub-path:
    description: Take only this part of each of those files, such as "apps.shop".
  values-config-map:
    description: ConfigMaps in "namespace" with further values, each as name[/key]; the key is values.yaml by default. One a line, or a JSON array.
  values-secret:
    description: Secrets in "namespace" with further values, each as name[/key]; the key is values.yaml by default. One a line, or a JSON array.
  pin-images:
    description: Have Flux replace each image with the copy in "from", by digest. It is on by default only if "controller" is flux.
  kube-version:
    description: The Kubernetes version to render a chart for; by default Helm's.
  api-versions:
    description: APIs that the chart may count on, such as monitoring.coreos.com/v1. One a line, or a JSON array.
  strict:
    description: 'Fail instead of warning where an image is not pinned, or where the cluster may fail. Default: false.'
  semver:
    description: Let the cluster follow the newest version in this range, such as ">=1.2, <2", instead of one version.
  name:
    description: The objects' name; by default the last part of the component's.
  namespace:
    description: 'The namespace of the objects. Default: default.'
  target-namespace:
    description: The namespace that Flux deploys to.
  path:
    description: 'For manifests: the folder among them that Flux applies.'
  interval:
    description: 'How often the controllers look again. Default: 10m.'
  pull-secret:
    description: The Secret in "namespace" that logs in to the registry.
  public-key:
    description: "The signer's public key, certificate or GPG key: a path, or its text. Or a GPG fingerprint, awskms://… or hashivault://…."
    default: none
  signature:
    description: The name of the signature to check; by default any that the signer has made.
  cosign-secret:
    description: 'For flux: the Secret with the cosign keys that must have signed the artifact.'
  to:
    description: The file to write, or a folder for <name>.yaml; without it and "apply", standard output.
  apply:
    description: 'Hand the objects to "kubectl apply --server-side". Default: false.'
  kube-context:
    description: The kubectl context to apply them in; by default the current one.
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
    description: The file that holds the objects.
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
        step: deploy
        with: |
          from: ${{ toJSON(inputs.from) }}
          constraints: ${{ toJSON(inputs.constraints) }}
          latest: ${{ toJSON(inputs.latest) }}
          expect-digest: ${{ toJSON(inputs.expect-digest) }}
          lookup: ${{ toJSON(inputs.lookup) }}
          controller: ${{ toJSON(inputs.controller) }}
          resource: ${{ toJSON(inputs.resource) }}
          snapshot: ${{ toJSON(inputs.snapshot) }}
          rules: ${{ toJSON(inputs.rules) }}
          values: ${{ toJSON(inputs.values) }}
          values-from: ${{ toJSON(inputs.values-from) }}
          sub-path: ${{ toJSON(inputs.sub-path) }}
          values-config-map: ${{ toJSON(inputs.values-config-map) }}
          values-secret: ${{ toJSON(inputs.values-secret) }}
          pin-images: ${{ toJSON(inputs.pin-images) }}
          kube-version: ${{ toJSON(inputs.kube-version) }}
          api-versions: ${{ toJSON(inputs.api-versions) }}
          strict: ${{ toJSON(inputs.strict) }}
          semver: ${{ toJSON(inputs.semver) }}
          name: ${{ toJSON(inputs.name) }}
          namespace: ${{ toJSON(inputs.namespace) }}
          target-namespace: ${{ toJSON(inputs.target-namespace) }}
          path: ${{ toJSON(inputs.path) }}
          interval: ${{ toJSON(inputs.interval) }}
          pull-secret: ${{ toJSON(inputs.pull-secret) }}
          public-key: ${{ toJSON(inputs.public-key) }}
          signature: ${{ toJSON(inputs.signature) }}
          cosign-secret: ${{ toJSON(inputs.cosign-secret) }}
          to: ${{ toJSON(inputs.to) }}
          apply: ${{ toJSON(inputs.apply) }}
          kube-context: ${{ toJSON(inputs.kube-context) }}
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
