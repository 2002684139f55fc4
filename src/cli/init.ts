import path from 'node:path';
import { InputError } from '../base/errors.js';
import { statOf, writeFileAtomically } from '../base/files.js';
import { DEFAULT_FILE } from '../pipeline/file-schema.js';

const CONSTRUCTOR_FILE = 'component-constructor.yaml';

const CONSTRUCTOR = `components:
  - name: example.com/hello
    version: \${VERSION}
    provider:
      name: example.com
    resources:
      - name: greeting
        type: plainText
        input:
          type: utf8
          text: Hello, OCM
`;

const PIPELINE = `name: release
vars:
  version: 0.1.0
  target: ./out/release.tar # or a registry, such as ghcr.io/you/ocm
steps:
  key:
    uses: keygen
    with:
      key: .ocm-pipeline/keys/trial.key
  build:
    uses: pack
    with:
      file: ${CONSTRUCTOR_FILE}
      values:
        VERSION: \${{ vars.version }}
  sign:
    uses: sign
    with:
      from: \${{ steps.build.outputs.refs }}
      key: \${{ steps.key.outputs.key }}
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
      public-key: \${{ steps.key.outputs.public-key }}
`;

/** Resolves to the files that it wrote. It never replaces one. */
export async function initProject(folder: string): Promise<string[]> {
  if (await statOf(path.join(folder, DEFAULT_FILE)))
    throw new InputError(`${DEFAULT_FILE} exists, and is left as it is. Remove it to start again.`);
  const written: string[] = [];
  for (const [name, content] of [
    [CONSTRUCTOR_FILE, CONSTRUCTOR],
    [DEFAULT_FILE, PIPELINE],
  ] as const) {
    if (await statOf(path.join(folder, name))) continue;
    await writeFileAtomically(path.join(folder, name), content);
    written.push(name);
  }
  return written;
}
