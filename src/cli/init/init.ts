import path from 'node:path';
import { InputError } from '../../base/errors.js';
import { statOf, toPosix, writeFileAtomically } from '../../base/files.js';
import { shippedFolder } from '../../base/package-files.js';
import { DEFAULT_FILE } from '../../pipeline/file-schema.js';
import { surveyFolder, type FoundConstructor } from './survey.js';
import { KEYS_FOLDER, constructorText, openVars, pipelineText, workflowText } from './texts.js';

const OUR_CONSTRUCTOR: FoundConstructor = {
  file: 'component-constructor.yaml',
  templater: 'subst',
  values: ['VERSION'],
};

/** Writes a pipeline and a workflow, and a constructor unless there is one. It never replaces a file. */
export async function initProject(folder: string, action: string): Promise<{ files: string[]; next: string }> {
  for (const name of [DEFAULT_FILE, DEFAULT_FILE.replace('.yaml', '.yml')]) {
    if (await statOf(path.join(folder, name)))
      throw new InputError(`${name} exists, and is left as it is. Remove it to start again.`);
  }
  const survey = await surveyFolder(folder);
  const found = survey.existing ?? OUR_CONSTRUCTOR;
  const schemas = `./${toPosix(path.relative(folder, await shippedFolder('schemas')))}`.replace(/^\.\/\.\./, '..');
  const contents = {
    [found.file]: constructorText(survey, `${schemas}/constructor.json`),
    [`${KEYS_FOLDER}/.gitignore`]: '*\n',
    '.github/workflows/ocm-release.yml': workflowText(action),
    [DEFAULT_FILE]: pipelineText(survey.version, found, `${schemas}/pipeline.json`),
  };
  const files: string[] = [];
  for (const [name, content] of Object.entries(contents)) {
    if (await statOf(path.join(folder, name))) continue;
    await writeFileAtomically(path.join(folder, name), content);
    files.push(name);
  }
  return { files, next: ['ocm-pipeline run', ...openVars(found).map((name) => `--var ${name}=…`)].join(' ') };
}
