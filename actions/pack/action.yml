# Written by "npm run generate" from the definitions in src/steps and src/github.
name: OCM pack
description: Build component versions from an OCM constructor file.
branding:
  icon: package
  color: blue
inputs:
  file:
    description: The constructor file; by default component-constructor.yaml in gen/ocm, ocm or the working directory.
  to:
    description: The archive or registry to write to; by default an archive in the state folder.
  resources:
    description: Files with further resources for the one component, in the format of "ocm add resources". To add to a stored version, name it in "base". One a line, or a JSON array.
  sources:
    description: Files with further sources, in the format of "ocm add sources". One a line, or a JSON array.
  references:
    description: Files with further references, in the format of "ocm add references". One a line, or a JSON array.
  component:
    description: 'Instead of a constructor file: the name:version of the component that those files describe.'
  provider:
    description: The provider of a component that has no constructor, but resources.yaml and references.yaml in gen/ocm or ocm.
  base:
    description: A version to start from, as repository//name:version. The constructor and the lists then only add to it, or replace.
  drop:
    description: 'What to leave out of "base": resource:name, source:name, reference:name or label:name. Add ",key=value" for an extra identity. One a line, or a JSON array.'
  templater:
    description: 'The template language of the file. One of: subst, go, spiff, handlebars, none. Default: subst.'
  values:
    description: Values for the template. They win over "settings". As name=value lines, or a YAML or JSON map.
  settings:
    description: YAML files with values for the template, one a line; by default settings.yaml in gen/ocm or ocm.
  addenv:
    description: Let the template see the environment. By default only subst does.
  strict:
    description: 'Make an unset name an error instead of a warning. Default: false.'
  unsafe:
    description: 'Let the template run commands, write files and read outside the project folder. Default: false.'
  lookup:
    description: Further repositories to find referenced versions in. One a line, or a JSON array.
  overwrite:
    description: 'Replace a different version of the same name in a registry. In an archive that is the default. Default: false.'
  on-conflict:
    description: 'What to do if "to" has a different version of the same name; by default fail in a registry, and replace in an archive. One of: fail, skip, replace.'
  on-tag-conflict:
    description: "What to do if an image's tag names another image in the target: move it (the default), keep it there, or fail. Each image stays pullable by its digest. One of: move, keep, fail."
  create-repositories:
    description: Create the repositories that Amazon ECR lacks, with the AWS credential chain. Other registries create them on push.
  allow-missing-references:
    description: 'Pack a reference that cannot be found, and leave its digest to "sign". It is on by default with "for: legacy".'
  for:
    description: 'The OCM CLI that will handle the result. It sets the defaults that the two disagree on. One of: legacy, v2.'
  embed-as:
    description: 'How an image or chart is stored inside a component: as its own manifests (the default), or as one ArtifactSet blob, which the legacy CLI can sign in place. One of: manifest, artifactSet.'
  upload-as:
    description: 'How an image or chart is stored in a registry: as an ordinary image beside the component (the default), or inside it. One of: ociArtifact, localBlob.'
  uploader:
    description: 'Send content to a repository of its own kind, each as name[:resource type[:media type[:priority]]]=configuration: ocm/npmPackage=https://npm.example.com. One a line, or a JSON array.'
  version:
    description: The template's VERSION. By default what hack/component_version prints, else the tag that started the run, else the commit's tag, else the text of the file VERSION plus the short commit hash. A path names another file for that last case.
  name:
    description: The template's NAME; by default the repository's address in lower case, such as github.com/acme/shop.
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
        step: pack
        with: |
          file: ${{ toJSON(inputs.file) }}
          to: ${{ toJSON(inputs.to) }}
          resources: ${{ toJSON(inputs.resources) }}
          sources: ${{ toJSON(inputs.sources) }}
          references: ${{ toJSON(inputs.references) }}
          component: ${{ toJSON(inputs.component) }}
          provider: ${{ toJSON(inputs.provider) }}
          base: ${{ toJSON(inputs.base) }}
          drop: ${{ toJSON(inputs.drop) }}
          templater: ${{ toJSON(inputs.templater) }}
          values: ${{ toJSON(inputs.values) }}
          settings: ${{ toJSON(inputs.settings) }}
          addenv: ${{ toJSON(inputs.addenv) }}
          strict: ${{ toJSON(inputs.strict) }}
          unsafe: ${{ toJSON(inputs.unsafe) }}
          lookup: ${{ toJSON(inputs.lookup) }}
          overwrite: ${{ toJSON(inputs.overwrite) }}
          on-conflict: ${{ toJSON(inputs.on-conflict) }}
          on-tag-conflict: ${{ toJSON(inputs.on-tag-conflict) }}
          create-repositories: ${{ toJSON(inputs.create-repositories) }}
          allow-missing-references: ${{ toJSON(inputs.allow-missing-references) }}
          for: ${{ toJSON(inputs.for) }}
          embed-as: ${{ toJSON(inputs.embed-as) }}
          upload-as: ${{ toJSON(inputs.upload-as) }}
          uploader: ${{ toJSON(inputs.uploader) }}
          version: ${{ toJSON(inputs.version) }}
          name: ${{ toJSON(inputs.name) }}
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
