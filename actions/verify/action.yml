# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM verify
description: Check the signature, every resource's content and every reference.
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
  public-key:
    description: "The signer's public key, certificate or GPG key: a path, or its text. Or a GPG fingerprint, awskms://… or hashivault://…."
    default: none
  signature:
    description: The name of the signature to check; by default any that the signer has made.
  ca-cert:
    description: "The root certificates that the signer's certificate must lead to: a path, or PEM text."
    default: none
  tsa-ca-cert:
    description: 'The roots that a timestamp''s authority must lead to: a path, or PEM text. By default "ca-cert" and the system''s.'
    default: none
  issuer:
    description: What the subject of the signer's certificate must hold, such as "CN=acme.org,O=Acme".
    default: none
  valid-at:
    description: The day or time at which the certificates must have been valid; by default that of the timestamp, or now.
    default: none
  certificate-identity:
    description: "Keyless: the signer's e-mail address or workflow URL, exactly."
    default: none
  certificate-identity-regexp:
    description: 'Keyless: a regular expression for the signer. Anchor it with ^ and $.'
    default: none
  certificate-oidc-issuer:
    description: 'Keyless: who vouches for the signer, such as https://token.actions.githubusercontent.com.'
    default: none
  certificate-oidc-issuer-regexp:
    description: 'Keyless: a regular expression for who vouches for the signer.'
    default: none
  trusted-root:
    description: "Keyless: Sigstore's trusted_root.json, to verify offline. By default the public one is fetched."
    default: none
  historic:
    description: 'Also accept the normal forms of early OCM releases. Default: false.'
  content:
    description: 'With "all", the default, every byte is read. "manifests" reads no layer, and only asks whether each is there: enough before a transfer, which checks the bytes that it copies. One of: all, manifests.'
  allow-missing-platforms:
    description: 'Only warn where a registry lacks some platforms of a multi-platform image, as a filtered mirror does. Default: false.'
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
        step: verify
        with: |
          from: ${{ toJSON(inputs.from) }}
          constraints: ${{ toJSON(inputs.constraints) }}
          latest: ${{ toJSON(inputs.latest) }}
          expect-digest: ${{ toJSON(inputs.expect-digest) }}
          lookup: ${{ toJSON(inputs.lookup) }}
          public-key: ${{ toJSON(inputs.public-key) }}
          signature: ${{ toJSON(inputs.signature) }}
          ca-cert: ${{ toJSON(inputs.ca-cert) }}
          tsa-ca-cert: ${{ toJSON(inputs.tsa-ca-cert) }}
          issuer: ${{ toJSON(inputs.issuer) }}
          valid-at: ${{ toJSON(inputs.valid-at) }}
          certificate-identity: ${{ toJSON(inputs.certificate-identity) }}
          certificate-identity-regexp: ${{ toJSON(inputs.certificate-identity-regexp) }}
          certificate-oidc-issuer: ${{ toJSON(inputs.certificate-oidc-issuer) }}
          certificate-oidc-issuer-regexp: ${{ toJSON(inputs.certificate-oidc-issuer-regexp) }}
          trusted-root: ${{ toJSON(inputs.trusted-root) }}
          historic: ${{ toJSON(inputs.historic) }}
          content: ${{ toJSON(inputs.content) }}
          allow-missing-platforms: ${{ toJSON(inputs.allow-missing-platforms) }}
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
