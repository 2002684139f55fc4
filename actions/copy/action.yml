# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM copy
description: Copy plain images and OCI charts to registries and archives.
branding:
  icon: package
  color: blue
inputs:
  from:
    description: Images or OCI charts, as "docker pull" takes them. An archive alone means all it holds; add //repository:tag to take one. One a line, or a JSON array.
  to:
    description: The registry paths or archives to copy to. Each image keeps its own path below them. One a line, or a JSON array.
    required: true
  from-file:
    description: 'A file with further images: one a line, a YAML list, or what "discover" writes.'
  tags:
    description: 'For an image without a tag: take the tags that match one of these patterns, such as "1.*". One a line, or a JSON array.'
  constraints:
    description: 'For an image without a tag: take the tags in one of these ranges, such as ">=1.2, <2". One a line, or a JSON array.'
  latest:
    description: 'For an image without a tag: take only the highest version among its tags. Default: false.'
  copy-referrers:
    description: "Copy each image's signatures, attestations and SBOMs with it. Default: true."
  on-tag-conflict:
    description: "What to do if an image's tag names another image in the target: move it (the default), keep it there, or fail. Each image stays pullable by its digest. One of: move, keep, fail."
  create-repositories:
    description: Create the repositories that Amazon ECR lacks, with the AWS credential chain. Other registries create them on push.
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
    description: The address of each image in each target, with its digest, as a list.
    value: ${{ steps.ocm.outputs.images }}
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
        step: copy
        with: |
          from: ${{ toJSON(inputs.from) }}
          to: ${{ toJSON(inputs.to) }}
          from-file: ${{ toJSON(inputs.from-file) }}
          tags: ${{ toJSON(inputs.tags) }}
          constraints: ${{ toJSON(inputs.constraints) }}
          latest: ${{ toJSON(inputs.latest) }}
          copy-referrers: ${{ toJSON(inputs.copy-referrers) }}
          on-tag-conflict: ${{ toJSON(inputs.on-tag-conflict) }}
          create-repositories: ${{ toJSON(inputs.create-repositories) }}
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
