# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM import
description: Check a bundle, and load it into a registry or an archive without any other network access.
branding:
  icon: package
  color: blue
inputs:
  from:
    description: 'The bundles: a file, a folder, an index of parts, s3://bucket/key or artifact://name. Add //name:version to take only that. One a line, or a JSON array.'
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
    description: The registry or archive to load into.
    required: true
  receipt:
    description: The receipt to add the versions to, for "since" of the next export; by default one in the state folder.
  on-conflict:
    description: 'What to do if the target has a different version of the same name. One of: fail, skip, replace. Default: fail.'
  on-tag-conflict:
    description: "What to do if an image's tag names another image in the target: move it (the default), keep it there, or fail. Each image stays pullable by its digest. One of: move, keep, fail."
  create-repositories:
    description: Create the repositories that Amazon ECR lacks, with the AWS credential chain. Other registries create them on push.
  upload-as:
    description: 'How an image or chart is stored in a registry: as an ordinary image beside the component (the default), or inside it. One of: ociArtifact, localBlob.'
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
  receipt:
    description: The receipt of what the target holds.
    value: ${{ steps.ocm.outputs.receipt }}
  bytes:
    description: The bytes sent to the target.
    value: ${{ steps.ocm.outputs.bytes }}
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
        step: import
        with: |
          from: ${{ toJSON(inputs.from) }}
          constraints: ${{ toJSON(inputs.constraints) }}
          latest: ${{ toJSON(inputs.latest) }}
          expect-digest: ${{ toJSON(inputs.expect-digest) }}
          lookup: ${{ toJSON(inputs.lookup) }}
          to: ${{ toJSON(inputs.to) }}
          receipt: ${{ toJSON(inputs.receipt) }}
          on-conflict: ${{ toJSON(inputs.on-conflict) }}
          on-tag-conflict: ${{ toJSON(inputs.on-tag-conflict) }}
          create-repositories: ${{ toJSON(inputs.create-repositories) }}
          upload-as: ${{ toJSON(inputs.upload-as) }}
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
