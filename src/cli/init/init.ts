import { appendFile, readFile } from 'node:fs/promises';
import path from 'node:path';
import ignore from 'ignore';
import { InputError } from '../../base/errors.js';
import { ifExists, statOf, writeFileAtomically } from '../../base/files.js';
import { shippedFolder } from '../../base/package-files.js';
import { DEFAULT_FILE } from '../../pipeline/file-schema.js';
import { surveyFolder, type FoundConstructor } from './survey.js';
import { KEYS_FOLDER, TRIAL_TARGET, constructorText, openVars, pipelineText, workflowText } from './texts.js';

const SCHEMAS_FOLDER = '.ocm-schemas';

const OUR_CONSTRUCTOR: FoundConstructor = {
  file: 'component-constructor.yaml',
  templater: 'subst',
  values: ['VERSION'],
};

/** Writes a pipeline and a workflow, and a constructor unless there is one. It never replaces a file. */
export async function initProject(folder: string, action: string): Promise<{ files: string[]; next: string }> {
  if (!/^(?:\.\/\S*|[^\s/@]+\/[^\s@]+@\S+)$/.test(action))
    throw new InputError(
      `${JSON.stringify(action)} names no action. Write owner/name@ref, such as you/ocm-pipeline@main.`,
    );
  for (const name of [DEFAULT_FILE, DEFAULT_FILE.replace('.yaml', '.yml')]) {
    if (await statOf(path.join(folder, name)))
      throw new InputError(`${name} exists, and is left as it is. Remove it to start again.`);
  }
  const survey = await surveyFolder(folder);
  const found = survey.existing ?? OUR_CONSTRUCTOR;
  const files: string[] = [];
  const create = async (name: string, content: Uint8Array | string): Promise<void> => {
    if (await statOf(path.join(folder, name))) return;
    await writeFileAtomically(path.join(folder, name), content);
    files.push(name);
  };
  // A copy, since the installation lies elsewhere on each machine, and under npx nowhere for long.
  const schemaFor = async (name: string): Promise<string> => {
    await create(`${SCHEMAS_FOLDER}/${name}`, await readFile(path.join(await shippedFolder('schemas'), name)));
    return `./${SCHEMAS_FOLDER}/${name}`;
  };
  if (!survey.existing) await create(found.file, constructorText(survey, await schemaFor('constructor.json')));
  await create(`${KEYS_FOLDER}/.gitignore`, '*\n');
  if (await addToGitignore(folder, TRIAL_TARGET)) files.push('.gitignore');
  await create('.github/workflows/ocm-release.yml', workflowText(action));
  // Last, so that an `init` that was stopped can be repeated.
  await create(DEFAULT_FILE, pipelineText(survey.version, found, await schemaFor('pipeline.json')));
  return { files, next: ['ocm-pipeline run', ...openVars(found).map((name) => `--var ${name}=…`)].join(' ') };
}

/** Resolves to false if the file has a rule for that name already, whichever way it goes. */
async function addToGitignore(folder: string, name: string): Promise<boolean> {
  const file = path.join(folder, '.gitignore');
  const rules = (await ifExists(readFile(file, 'utf8'))) ?? '';
  const { ignored, unignored } = ignore({ ignorecase: false }).add(rules).test(name);
  if (ignored || unignored) return false;
  const lineEnd = rules.includes('\r\n') ? '\r\n' : '\n';
  await appendFile(file, `${/[^\n]$/.test(rules) ? lineEnd : ''}/${name}${lineEnd}`);
  return true;
}
