# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM transfer
description: Copy component versions, with their content, to archives and registries.
branding:
  icon: package
  color: blue
inputs:
  from:
    description: Component versions as repository//name:version. Without a version it means every version; an archive alone means all it holds. One a line, or a JSON array.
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
  to:
    description: The archives or registries to copy to. One a line, or a JSON array.
    required: true
  recursive:
    description: Also transfer every referenced version.
  copy-resources:
    description: Copy the content of resources that lie elsewhere, such as images. Embedded content always travels.
  copy-local-resources:
    description: 'Like "copy-resources", but only for resources with "relation: local".'
  copy-sources:
    description: Copy the content of sources that lie elsewhere.
  copy-referrers:
    description: "Copy each image's signatures, attestations and SBOMs with it. Default: true."
  omit-access-types:
    description: Access types whose content is never copied. One a line, or a JSON array.
  on-conflict:
    description: 'What to do if the target has a different version of the same name. With "fail", the default, differences in unsigned data alone are merged. One of: fail, skip, replace, script.'
  on-tag-conflict:
    description: "What to do if an image's tag names another image in the target: move it (the default), keep it there, or fail. Each image stays pullable by its digest. One of: move, keep, fail."
  create-repositories:
    description: Create the repositories that Amazon ECR lacks, with the AWS credential chain. Other registries create them on push.
  overwrite:
    description: 'The OCM CLI''s name for "on-conflict: replace".'
  enforce:
    description: "Write the source's descriptor without comparing or merging. Default: false."
  no-update:
    description: 'Leave unsigned data of a version in the target as it is. Default: false.'
  stop-on-existing:
    description: Leave a version that the target has, and all below it, unexamined.
  trust-manifests:
    description: Assume that an image is complete if the registry has its manifest. That is quicker, but a lost layer is not repaired.
  script:
    description: 'A spiff script that narrows what is transferred: a file, the name of a configured or shipped script, or the script itself.'
  script-params:
    description: Values for the fields of the script's "params". As name=value lines, or a YAML or JSON map.
  addenv:
    description: 'Let the script see the environment. Default: false.'
  unsafe:
    description: 'Let the script run commands, write files and read outside the project folder. Default: false.'
  upload-as:
    description: 'How an image or chart is stored in a registry: as an ordinary image beside the component (the default), or inside it. One of: ociArtifact, localBlob.'
  uploader:
    description: 'Send content to a repository of its own kind, each as name[:resource type[:media type[:priority]]]=configuration: ocm/npmPackage=https://npm.example.com. One a line, or a JSON array.'
  embed-as:
    description: 'How an image or chart is stored inside a component: as its own manifests (the default), or as one ArtifactSet blob, which the legacy CLI can sign in place. One of: manifest, artifactSet.'
  for:
    description: 'The OCM CLI that will handle the result. It sets the defaults that the two disagree on. One of: legacy, v2.'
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
    description: The root, as repository//name:version. Not set if there are several roots or targets.
    value: ${{ steps.ocm.outputs.ref }}
  refs:
    description: Every root in every target, as a list.
    value: ${{ steps.ocm.outputs.refs }}
  name:
    description: The root's component name.
    value: ${{ steps.ocm.outputs.name }}
  version:
    description: The root's version.
    value: ${{ steps.ocm.outputs.version }}
  repository:
    description: The repository that holds the root.
    value: ${{ steps.ocm.outputs.repository }}
  digest:
    description: "The root's digest: the hash of its normal form, in hexadecimal."
    value: ${{ steps.ocm.outputs.digest }}
  new-refs:
    description: Those of "refs" that the target did not have, as a list. Each stays new until the steps after this one have succeeded.
    value: ${{ steps.ocm.outputs.new-refs }}
  bytes:
    description: The bytes sent to the targets.
    value: ${{ steps.ocm.outputs.bytes }}
  bytes-saved:
    description: The bytes that were already there, or were mounted.
    value: ${{ steps.ocm.outputs.bytes-saved }}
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
        step: transfer
        with: |
          from: ${{ toJSON(inputs.from) }}
          constraints: ${{ toJSON(inputs.constraints) }}
          latest: ${{ toJSON(inputs.latest) }}
          expect-digest: ${{ toJSON(inputs.expect-digest) }}
          lookup: ${{ toJSON(inputs.lookup) }}
          to: ${{ toJSON(inputs.to) }}
          recursive: ${{ toJSON(inputs.recursive) }}
          copy-resources: ${{ toJSON(inputs.copy-resources) }}
          copy-local-resources: ${{ toJSON(inputs.copy-local-resources) }}
          copy-sources: ${{ toJSON(inputs.copy-sources) }}
          copy-referrers: ${{ toJSON(inputs.copy-referrers) }}
          omit-access-types: ${{ toJSON(inputs.omit-access-types) }}
          on-conflict: ${{ toJSON(inputs.on-conflict) }}
          on-tag-conflict: ${{ toJSON(inputs.on-tag-conflict) }}
          create-repositories: ${{ toJSON(inputs.create-repositories) }}
          overwrite: ${{ toJSON(inputs.overwrite) }}
          enforce: ${{ toJSON(inputs.enforce) }}
          no-update: ${{ toJSON(inputs.no-update) }}
          stop-on-existing: ${{ toJSON(inputs.stop-on-existing) }}
          trust-manifests: ${{ toJSON(inputs.trust-manifests) }}
          script: ${{ toJSON(inputs.script) }}
          script-params: ${{ toJSON(inputs.script-params) }}
          addenv: ${{ toJSON(inputs.addenv) }}
          unsafe: ${{ toJSON(inputs.unsafe) }}
          upload-as: ${{ toJSON(inputs.upload-as) }}
          uploader: ${{ toJSON(inputs.uploader) }}
          embed-as: ${{ toJSON(inputs.embed-as) }}
          for: ${{ toJSON(inputs.for) }}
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
