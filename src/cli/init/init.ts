import { appendFile, readFile, readdir } from 'node:fs/promises';
import path from 'node:path';
import ignore from 'ignore';
import { InputError } from '../../base/errors.js';
import { ifExists, statOf, toPosix, writeFileAtomically } from '../../base/files/files.js';
import { shippedFolder } from '../../base/files/package-files.js';
import { KEYS_FOLDER } from '../../base/files/walk.js';
import { DEFAULT_FILE } from '../../pipeline/file/schema.js';
import { projectFolderOf } from '../../pipeline/running/shared-by-steps.js';
import { STATE_FOLDER_NAME } from '../../pipeline/state/records.js';
import { slugOf, surveyFolder, type FoundConstructor } from './survey.js';
import { IMAGES_HINT, TRIAL_TARGET, constructorText, openVars, pipelineText, workflowText } from './texts.js';

const SCHEMAS_FOLDER = '.ocm-schemas';
const ARCHIVE_ENDINGS = ['.tar', '.tgz', '.tar.gz', '.ctf'];
/** An archive's unfinished blobs and its lock lie beside it. */
const LEFT_BY_A_KILL = ['.tmp-*', '.*.lock'];

const OUR_CONSTRUCTOR: FoundConstructor = {
  file: 'component-constructor.yaml',
  templater: 'subst',
  values: ['VERSION'],
  versionValue: 'VERSION',
  takesImages: true,
};

interface Initialized {
  readonly files: string[];
  /** Those of the files that were there, and got further lines. */
  readonly extended: string[];
  readonly next: string;
}

/** Writes a pipeline and a workflow, and a constructor unless there is one. It never replaces a file. */
export async function initProject(folder: string, action: string): Promise<Initialized> {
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
  const extended: string[] = [];
  const ignoreIn = async (name: string, names: readonly string[]): Promise<void> => {
    const existed = await statOf(path.join(folder, name));
    if (!(await addIgnoreRules(path.join(folder, name), names))) return;
    files.push(name);
    if (existed) extended.push(name);
  };
  // A copy, since the installation lies elsewhere on each machine, and under npx nowhere for long.
  const schemaFor = async (name: string): Promise<string> => {
    await create(`${SCHEMAS_FOLDER}/${name}`, await readFile(path.join(await shippedFolder('schemas'), name)));
    return `./${SCHEMAS_FOLDER}/${name}`;
  };
  if (!survey.existing) await create(found.file, constructorText(survey, await schemaFor('constructor.json')));
  await create(`${KEYS_FOLDER}/.gitignore`, '*\n');
  await ignoreIn('.gitignore', [TRIAL_TARGET]);
  const present = await readdir(folder);
  // A chart at the top takes in the whole folder: the key and git's login too, and each run's result in the next.
  const besideChart = [
    '.git',
    '.github',
    '.gitignore',
    STATE_FOLDER_NAME,
    KEYS_FOLDER,
    SCHEMAS_FOLDER,
    found.file,
    DEFAULT_FILE,
    TRIAL_TARGET,
    ...LEFT_BY_A_KILL,
    // Other targets, unless the chart has such files of its own.
    ...ARCHIVE_ENDINGS.filter((ending) => !present.some((name) => name.endsWith(ending))).map((ending) => `*${ending}`),
  ];
  if (survey.isChart) await ignoreIn('.helmignore', besideChart);
  // GitHub reads workflows only at the repository's top.
  const top = await projectFolderOf(folder);
  const subfolder = toPosix(path.relative(top, folder));
  const workflow = path.join(top, `.github/workflows/ocm-release${subfolder && `-${slugOf(subfolder, 'folder')}`}.yml`);
  await create(toPosix(path.relative(folder, workflow)), workflowText(action, subfolder, found));
  const deployables = found.takesImages ? survey.deployables : [];
  // Last, so that an `init` that was stopped can be repeated.
  await create(DEFAULT_FILE, pipelineText(survey.version, found, deployables, await schemaFor('pipeline.json')));
  const command = ['ocm-pipeline run', ...openVars(found).map((name) => `--var ${name}=…`)].join(' ');
  return { files, extended, next: deployables.length > 0 ? `${command}\n${IMAGES_HINT}` : command };
}

/** Leaves out a name that the file has a rule for, whichever way it goes. Resolves to false if none is left. */
async function addIgnoreRules(file: string, names: readonly string[]): Promise<boolean> {
  const text = (await ifExists(readFile(file, 'utf8'))) ?? '';
  const rules = ignore({ ignorecase: false }).add(text);
  const open = names.filter((name) => {
    const { ignored, unignored } = rules.test(name);
    return !ignored && !unignored;
  });
  if (open.length === 0) return false;
  const lineEnd = text.includes('\r\n') ? '\r\n' : '\n';
  await appendFile(file, `${/[^\n]$/.test(text) ? lineEnd : ''}${open.map((name) => `/${name}${lineEnd}`).join('')}`);
  return true;
}
