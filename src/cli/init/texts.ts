// The files that `init` writes.
import { KEYS_FOLDER } from '../../base/files/walk.js';
import { stringifyYaml } from '../../base/yaml/writer.js';
import { slugOf, type FoundChart, type FoundConstructor, type Survey } from './survey.js';

export const TRIAL_TARGET = 'release.tar';
export const IMAGES_HINT =
  'The trial leaves the images out, so that it works offline and without Helm. To take them in: ocm-pipeline run --var pack-images=true';

const IS_TRIAL = `vars.target == './${TRIAL_TARGET}'`;
const OWN_VARS = ['version', 'target', 'pack-images'];

/** One YAML value. */
const quoted = (text: string): string => stringifyYaml(text).trimEnd();
const schemaLine = (file: string): string => `# yaml-language-server: $schema=${file}\n`;

export function constructorText({ componentName, charts, folders, hasReadme }: Survey, schema: string): string {
  const taken = new Set<string>();
  const resource = (wanted: string, type: string, input: object): object => {
    let name = wanted;
    for (let number = 2; taken.has(name); number++) name = `${wanted}-${number}`;
    taken.add(name);
    return { name, type, input };
  };
  const found = [
    ...charts.map((chart) => resource(chartName(chart, charts), 'helmChart', { type: 'helm', path: chart.folder })),
    ...folders.map((folder) => resource(folder, 'directoryTree', { type: 'dir', path: folder, compress: true })),
    ...(hasReadme ? [resource('readme', 'plainText', { type: 'file', path: 'README.md' })] : []),
  ];
  const resources =
    found.length > 0 ? found : [resource('greeting', 'plainText', { type: 'utf8', text: 'Hello, OCM' })];
  const component = {
    name: componentName,
    version: '${VERSION}',
    provider: { name: componentName.split('/', 1).join('') },
    resources,
  };
  return `${schemaLine(schema)}${stringifyYaml({ components: [component] })}  # - name: image
  #   type: ociImage
  #   access:
  #     type: ociArtifact
  #     imageReference: ghcr.io/you/app:1.0.0
`;
}

/** A folder that is itself a chart has no other, and the component is called after it. */
function chartName({ folder, name }: FoundChart, all: readonly FoundChart[]): string {
  if (folder === '.') return 'chart';
  const isShared = all.some((other) => other.folder !== folder && other.name === name);
  return slugOf(isShared || name === '' ? folder : name, 'chart');
}

/** The var that supplies a constructor's value. Expressions ignore case. */
function varFor(value: string, { versionValue }: FoundConstructor): string {
  const name = value.toLowerCase();
  return value === versionValue ? 'version' : OWN_VARS.includes(name) ? `component-${name}` : value;
}

/** The values that no settings file has. */
function openValues({ values, settings, versionValue }: FoundConstructor): string[] {
  return values.filter((name) => name !== versionValue && !Object.hasOwn(settings?.values ?? {}, name));
}

/** The vars that have no value yet, because only the user knows it. */
export function openVars(found: FoundConstructor): string[] {
  return [...new Set(openValues(found).map((name) => varFor(name, found)))];
}

/** The trial sets an option and no condition, since a skipped step would skip the release. */
function discoverSteps([first, ...others]: readonly string[]): string {
  const further = others.map((other) => `        - ${quoted(other)}\n`).join('');
  return `  # Also takes values-from, include and exclude. For images in a registry without TLS, add "plain-http: host:port".
  images:
    uses: discover
    with:
      path: ${quoted(first ?? '.')}
${further && `      further-paths:\n${further}`}      skip-images: \${{ !vars.pack-images }}
  reminder:
    if: \${{ !vars.pack-images }}
    shell: node
    run: |
      console.log('${IMAGES_HINT}')
`;
}

/** `deployables` are the paths whose images it packs. */
export function pipelineText(
  version: string,
  found: FoundConstructor,
  deployables: readonly string[],
  schema: string,
): string {
  const { versionValue, settings, templater } = found;
  const hasImages = deployables.length > 0;
  const values = [...(versionValue ? [versionValue] : []), ...openValues(found)];
  const overrides =
    versionValue && settings?.values[versionValue] !== undefined ? ` # wins over ${versionValue} in the settings` : '';
  const vars = [
    versionValue ? `  version: ${quoted(version)}${overrides}\n` : '',
    `  target: ./${TRIAL_TARGET} # or a registry, such as ghcr.io/you/ocm\n`,
    hasImages
      ? `  pack-images: \${{ vars.target != './${TRIAL_TARGET}' }} # true needs helm and the images' registries\n`
      : '',
    ...openVars(found).map((name) => `  ${name}: # required: set it here, or with --var\n`),
  ];
  const options = [
    templater === 'subst' ? '' : `      templater: ${templater}\n`,
    settings ? `      settings: ${quoted(settings.file)}\n` : '',
    hasImages ? `      resources: \${{ vars.pack-images && steps.images.outputs.path || '' }}\n` : '',
    values.length > 0 ? '      values:\n' : '',
    ...values.map((name) => `        ${name}: \${{ vars.${varFor(name, found)} }}\n`),
  ];
  return `${schemaLine(schema)}name: release
vars:
${vars.join('')}steps:
${hasImages ? discoverSteps(deployables) : ''}  # A key to try things with. Once SIGNING_KEY holds your own, remove this step and its two uses below.
  trial-key:
    uses: keygen
    with:
      key: ${KEYS_FOLDER}/trial.key
  build:
    uses: pack
    with:
      file: ${quoted(found.file)}
${options.join('')}  sign:
    uses: sign
    with:
      from: \${{ steps.build.outputs.refs }}
      key: \${{ secrets.SIGNING_KEY || steps.trial-key.outputs.key }}
  publish:
    uses: transfer
    with:
      from: \${{ steps.sign.outputs.refs }}
      to: \${{ vars.target }}
      recursive: true
      copy-resources: true
      # A trial may be repeated after an edit. Anywhere else, a change needs a new version.
      on-conflict: \${{ ${IS_TRIAL} && 'replace' || 'fail' }}
  verify:
    uses: verify
    with:
      from: \${{ steps.publish.outputs.refs }}
      # A private key serves here too: only its public half is used.
      public-key: \${{ secrets.SIGNING_KEY || steps.trial-key.outputs.public-key }}
`;
}

/** `subfolder` leads from the repository's top to the pipeline file, and is empty if that lies there. */
export function workflowText(action: string, subfolder: string, { versionValue }: FoundConstructor): string {
  return `name: Release
on:
  push:
    tags: ['v*']
permissions:
  contents: read
  packages: write
jobs:
  release:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - if: env.HAS_KEY != 'true' # or the release would be signed with the trial key
        run: echo "::error::Add the secret SIGNING_KEY to this repository." && exit 1
        env:
          HAS_KEY: \${{ secrets.SIGNING_KEY != '' }}
      - id: owner
        run: echo "name=\${GITHUB_REPOSITORY_OWNER,,}" >> "$GITHUB_OUTPUT" # registries want lower case
      # Check that this is a release or a fork of ocm-pipeline whose owner you trust: it gets the signing key.
      - uses: ${quoted(action)}
        with:${subfolder && `\n          working-directory: ${quoted(subfolder)}`}
${versionValue ? '' : '          # The constructor decides the version, whatever the tag says.\n'}          vars: |${versionValue ? '\n            version=${{ github.ref_name }}' : ''}
            target=ghcr.io/\${{ steps.owner.outputs.name }}/ocm
        env:
          SIGNING_KEY: \${{ secrets.SIGNING_KEY }}
`;
}
