# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM render
description: Show what a template yields.
branding:
  icon: package
  color: blue
inputs:
  file:
    description: The template.
    required: true
  templater:
    description: 'The template language of the file. One of: subst, go, spiff, handlebars, none. Default: subst.'
  values:
    description: Values for the template. They win over "settings". As name=value lines, or a YAML or JSON map.
  settings:
    description: YAML files with values for the template; later ones win. One a line, or a JSON array.
  addenv:
    description: Let the template see the environment. By default only subst does.
  strict:
    description: 'Make an unset name an error instead of a warning. Default: false.'
  unsafe:
    description: 'Let the template run commands, write files and read outside the project folder. Default: false.'
  stubs:
    description: 'For spiff: stub files to merge in, in order. One a line, or a JSON array.'
  to:
    description: The file to write; by default standard output.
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
        step: render
        with: |
          file: ${{ toJSON(inputs.file) }}
          templater: ${{ toJSON(inputs.templater) }}
          values: ${{ toJSON(inputs.values) }}
          settings: ${{ toJSON(inputs.settings) }}
          addenv: ${{ toJSON(inputs.addenv) }}
          strict: ${{ toJSON(inputs.strict) }}
          unsafe: ${{ toJSON(inputs.unsafe) }}
          stubs: ${{ toJSON(inputs.stubs) }}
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
