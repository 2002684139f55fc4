# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM export
description: Write component versions, with all that they need, into one bundle for a site without a network.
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
    description: 'The bundle to write: a .tar or .tgz file, a folder, s3://bucket/key or artifact://name.'
    required: true
  since:
    description: Leave out what the far side has, as told by a receipt, an earlier bundle or a repository.
  volume-size:
    description: Split the bundle into parts of at most this size, such as 4GB or 700MiB.
  receipt:
    description: A receipt to add this bundle to, for links with no way back. It may be the same file as "since".
  copy-sources:
    description: 'Also take the content of sources that lie elsewhere. Default: false.'
  embed-as:
    description: 'How an image or chart is stored inside a component: as its own manifests (the default), or as one ArtifactSet blob, which the legacy CLI can sign in place. One of: manifest, artifactSet.'
  for:
    description: 'The OCM CLI that will handle the result. It sets the defaults that the two disagree on. One of: legacy, v2.'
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
    description: 'What to give to "import": the bundle, the index of its parts, or their folder. Not set if "empty".'
    value: ${{ steps.ocm.outputs.path }}
  empty:
    description: True if there is nothing new. No bundle is written then.
    value: ${{ steps.ocm.outputs.empty }}
  bytes:
    description: The size of the bundle.
    value: ${{ steps.ocm.outputs.bytes }}
  receipt:
    description: The receipt, if one was asked for.
    value: ${{ steps.ocm.outputs.receipt }}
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
        step: export
        with: |
          from: ${{ toJSON(inputs.from) }}
          constraints: ${{ toJSON(inputs.constraints) }}
          latest: ${{ toJSON(inputs.latest) }}
          expect-digest: ${{ toJSON(inputs.expect-digest) }}
          lookup: ${{ toJSON(inputs.lookup) }}
          to: ${{ toJSON(inputs.to) }}
          since: ${{ toJSON(inputs.since) }}
          volume-size: ${{ toJSON(inputs.volume-size) }}
          receipt: ${{ toJSON(inputs.receipt) }}
          copy-sources: ${{ toJSON(inputs.copy-sources) }}
          embed-as: ${{ toJSON(inputs.embed-as) }}
          for: ${{ toJSON(inputs.for) }}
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
