# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM sign
description: Sign component versions where they lie.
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
  key:
    description: 'The private RSA or GPG key: a path, its text, awskms://… or hashivault://…. By default the configured one for this signature.'
    default: none
  signing-server:
    description: The address of OCM's signing server, to sign with in place of a key.
  public-key:
    description: 'The public key that a remote key or the signing server must sign for: a path, or PEM text.'
    default: none
  passphrase:
    description: What opens the key, if it is protected.
    default: none
  certificate:
    description: "The key's certificate and its issuers, to put into the signature: a path, or PEM text."
    default: none
  signature:
    description: 'The name of the signature. One of that name is replaced. Default: default.'
  algorithm:
    description: 'By default RSASSA-PKCS1-V1_5 for an RSA key, and RSASSA-PSS for v2. With GPG, "key" may name a key of your keyring. One of: RSASSA-PKCS1-V1_5, RSASSA-PSS, GPG.'
  tsa-url:
    description: An RFC 3161 authority, whose timestamp keeps the signature valid after its certificate expires.
  keyless:
    description: "Sign through Sigstore with the workflow's OIDC token. The signer and the digest enter a public log. Default: false."
  identity-token:
    description: "Keyless: an OIDC token to use in place of the workflow's."
    default: none
  fulcio-url:
    description: "Keyless: the certificate authority; by default Sigstore's public one."
  rekor-url:
    description: "Keyless: the transparency log; by default Sigstore's public one."
  normalisation:
    description: 'The normal form to sign. By default jsonNormalisation/v3, and only if both OCM CLIs would verify it. One of: jsonNormalisation/v1, jsonNormalisation/v2, jsonNormalisation/v3, jsonNormalisation/v4alpha1.'
  hash:
    description: 'The hash algorithm; by default SHA-256. One of: SHA-256, SHA-512.'
  for:
    description: 'The OCM CLI that will handle the result. It sets the defaults that the two disagree on. One of: legacy, v2.'
  recursive:
    description: "Also sign every referenced version. The root's signature covers them either way. Default: false."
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
        step: sign
        with: |
          from: ${{ toJSON(inputs.from) }}
          constraints: ${{ toJSON(inputs.constraints) }}
          latest: ${{ toJSON(inputs.latest) }}
          expect-digest: ${{ toJSON(inputs.expect-digest) }}
          lookup: ${{ toJSON(inputs.lookup) }}
          key: ${{ toJSON(inputs.key) }}
          signing-server: ${{ toJSON(inputs.signing-server) }}
          public-key: ${{ toJSON(inputs.public-key) }}
          passphrase: ${{ toJSON(inputs.passphrase) }}
          certificate: ${{ toJSON(inputs.certificate) }}
          signature: ${{ toJSON(inputs.signature) }}
          algorithm: ${{ toJSON(inputs.algorithm) }}
          tsa-url: ${{ toJSON(inputs.tsa-url) }}
          keyless: ${{ toJSON(inputs.keyless) }}
          identity-token: ${{ toJSON(inputs.identity-token) }}
          fulcio-url: ${{ toJSON(inputs.fulcio-url) }}
          rekor-url: ${{ toJSON(inputs.rekor-url) }}
          normalisation: ${{ toJSON(inputs.normalisation) }}
          hash: ${{ toJSON(inputs.hash) }}
          for: ${{ toJSON(inputs.for) }}
          recursive: ${{ toJSON(inputs.recursive) }}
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
