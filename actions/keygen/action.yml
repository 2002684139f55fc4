# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM keygen
description: Make an RSA key pair, and a certificate chain for trials, unless they exist.
branding:
  icon: package
  color: blue
inputs:
  key:
    description: The file for the private key.
    required: true
  public-key:
    description: The file for the public key; by default the same name with .pub.
    default: none
  certificate:
    description: Also make a certificate chain for trials, valid for a year, and write it to this file.
  ca-cert:
    description: The file for the root of that chain; by default the same name with .ca.crt.
    default: none
  subject:
    description: The common name in a new certificate; by default the name of the key's file.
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
  key:
    description: The path of the private key.
    value: ${{ steps.ocm.outputs.key }}
  public-key:
    description: The path of the public key.
    value: ${{ steps.ocm.outputs.public-key }}
  certificate:
    description: The path of the certificate chain, for "sign".
    value: ${{ steps.ocm.outputs.certificate }}
  ca-cert:
    description: The path of its root, for "verify".
    value: ${{ steps.ocm.outputs.ca-cert }}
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
        step: keygen
        with: |
          key: ${{ toJSON(inputs.key) }}
          public-key: ${{ toJSON(inputs.public-key) }}
          certificate: ${{ toJSON(inputs.certificate) }}
          ca-cert: ${{ toJSON(inputs.ca-cert) }}
          subject: ${{ toJSON(inputs.subject) }}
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
