// The files that `init` writes.
import path from 'node:path';
import { KEYS_FOLDER } from '../../base/walk.js';
import { stringifyYaml } from '../../base/yaml-writer.js';
import { slugOf, type FoundConstructor, type Survey } from './survey.js';

export const TRIAL_TARGET = 'release.tar';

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
    ...charts.map((chart) =>
      resource(slugOf(path.posix.basename(chart), 'chart'), 'helmChart', {
        type: 'helm',
        path: chart,
        version: '${VERSION}',
      }),
    ),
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

/** The var that supplies a constructor's value. `target` is taken, and expressions ignore case. */
function varFor(value: string): string {
  const name = value.toLowerCase();
  return name === 'version' ? name : name === 'target' ? `component-${name}` : value;
}

/** The vars that have no value yet, because only the user knows it. */
export function openVars({ values }: FoundConstructor): string[] {
  return [...new Set(values.map(varFor))].filter((name) => name !== 'version');
}

export function pipelineText(version: string, found: FoundConstructor, schema: string): string {
  const open = openVars(found);
  const values = found.values.map((name) => `        ${name}: \${{ vars.${varFor(name)} }}\n`);
  const options = [
    found.templater === 'subst' ? '' : `      templater: ${found.templater}\n`,
    values.length > 0 ? '      values:\n' : '',
    ...values,
  ];
  return `${schemaLine(schema)}name: release
vars:
  version: ${quoted(version)}
  target: ./${TRIAL_TARGET} # or a registry, such as ghcr.io/you/ocm
${open.map((name) => `  ${name}: # required: set it here, or with --var\n`).join('')}steps:
  # A key to try things with. Once SIGNING_KEY holds your own, remove this step and its two uses below.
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
  verify:
    uses: verify
    with:
      from: \${{ steps.publish.outputs.refs }}
      public-key: \${{ secrets.SIGNING_KEY || steps.trial-key.outputs.public-key }}
`;
}

/** `subfolder` leads from the repository's top to the pipeline file, and is empty if that lies there. */
export function workflowText(action: string, subfolder: string): string {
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
          vars: |
            version=\${{ github.ref_name }}
            target=ghcr.io/\${{ steps.owner.outputs.name }}/ocm
        env:
          SIGNING_KEY: \${{ secrets.SIGNING_KEY }}
`;
}
