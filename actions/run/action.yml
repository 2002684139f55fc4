# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM pipeline
description: 'Run an ocm-pipeline file, or one step: pack, sign, verify and transfer OCM components.'
branding:
  icon: package
  color: blue
inputs:
  file:
    description: The pipeline file; by default ocm-pipeline.yaml.
  vars:
    description: "Values for the pipeline's vars: name=value lines, or a YAML or JSON map."
  secrets:
    description: Values for the pipeline's secrets, in the same forms. Variables in "env" serve as well.
  only:
    description: Run only these steps, one a line, and what they need.
  concurrency:
    description: How many steps may run at once.
  command:
    description: 'One of: run, plan, validate.'
    default: run
  step:
    description: A step kind, such as pack, to run alone instead of a pipeline file.
  with:
    description: 'The options of "step": name=value lines, or a YAML or JSON map.'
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
  refs:
    description: Every root in every target, as a list.
  name:
    description: The root's component name.
  version:
    description: The root's version.
  repository:
    description: The repository that holds the root.
  digest:
    description: "The root's digest: the hash of its normal form, in hexadecimal."
  new-refs:
    description: 'With "step": the output of transfer, import.'
  bytes:
    description: The bytes that all steps sent to their targets.
  bytes-saved:
    description: The bytes that did not have to be sent.
  path:
    description: 'With "step": the output of export, get, diff, download, render, discover, localize, configure, deploy.'
  empty:
    description: 'With "step": the output of export.'
  receipt:
    description: 'With "step": the output of export, import.'
  images:
    description: 'With "step": the output of get, diff, copy, discover.'
  size:
    description: 'With "step": the output of get.'
  base:
    description: 'With "step": the output of get.'
  changed:
    description: 'With "step": the output of diff.'
  notes:
    description: 'With "step": the output of diff.'
  removed:
    description: 'With "step": the output of remove.'
  removed-images:
    description: 'With "step": the output of remove.'
  paths:
    description: 'With "step": the output of download.'
  key:
    description: 'With "step": the output of keygen.'
  public-key:
    description: 'With "step": the output of keygen.'
  certificate:
    description: 'With "step": the output of keygen.'
  ca-cert:
    description: 'With "step": the output of keygen.'
  unmatched:
    description: 'With "step": the output of localize.'
  checked:
    description: 'With "step": the output of localize.'
  report:
    description: 'The JSON report: the status, outputs and error of each step.'
  stdout:
    description: What the steps printed as their result.
runs:
  using: node24
  main: ../../dist/action-main.js
  post: ../../dist/action-post.js
  post-if: always()
