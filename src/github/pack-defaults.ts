// The `pack` action finds its files, its version and its name where open-component-model/ocm-action does.
import path from 'node:path';
import { IS_WINDOWS } from '../base/environment.js';
import { InputError, PipelineError } from '../base/errors.js';
import { statOf } from '../base/files/files.js';
import { definedEntries, isObject, type Json, type JsonObject } from '../base/json.js';
import { runProgram } from '../base/programs/run.js';
import { findProgram } from '../base/programs/launch.js';
import { readSourceText } from '../base/text/source-text.js';
import type { Environment } from '../base/task.js';
import { addressOfRemote, isVersion } from '../descriptor/names.js';
import type { InputDefinition } from './inputs.js';

const FOLDERS = ['gen/ocm', 'ocm'];
const VERSION_SCRIPT = 'hack/component_version';

/** What the action takes beyond the step's options, or describes differently. */
export const PACK_INPUTS: Readonly<Record<string, InputDefinition>> = {
  file: {
    description:
      'The constructor file; by default component-constructor.yaml in gen/ocm, ocm or the working directory.',
  },
  settings: {
    description: 'YAML files with values for the template, one a line; by default settings.yaml in gen/ocm or ocm.',
  },
  provider: {
    description:
      'The provider of a component that has no constructor, but resources.yaml and references.yaml in gen/ocm or ocm.',
  },
  version: {
    description: `The template's VERSION. By default what ${VERSION_SCRIPT} prints, else the tag that started the run, else the commit's tag, else the text of the file VERSION plus the short commit hash. A path names another file for that last case.`,
  },
  name: {
    description:
      "The template's NAME; by default the repository's address in lower case, such as github.com/acme/shop.",
  },
};

interface Checkout {
  readonly cwd: string;
  readonly env: Environment;
  readonly signal: AbortSignal;
  log(message: string): void;
  warn(message: string): void;
}

export async function withPackDefaults({ version, name, ...options }: JsonObject, at: Checkout): Promise<JsonObject> {
  const values = options.values ?? {};
  if (!isObject(values)) return options;
  const firstOf = async (base: string): Promise<string | undefined> => {
    for (const file of FOLDERS.map((folder) => `${folder}/${base}`)) {
      if (!(await isFile(at, file))) continue;
      at.log(`using ${file}`);
      return file;
    }
    return undefined;
  };
  const [ownName, ownVersion] = typeof options.component === 'string' ? options.component.split(':') : [];
  const supplied = {
    VERSION: values.VERSION ?? ownVersion ?? (await findVersion(version, at)),
    NAME: values.NAME ?? ownName ?? name ?? (await repositoryAddress(at)),
  };
  const completed = {
    ...options,
    settings: options.settings ?? (await firstOf('settings.yaml')),
    values: { ...values, ...Object.fromEntries(definedEntries(supplied)) },
  };
  if (options.provider === undefined)
    return { ...completed, file: options.file ?? (await firstOf('component-constructor.yaml')) };

  // With a provider, lists of elements stand in for the constructor.
  const id = [supplied.NAME, supplied.VERSION].filter((part) => typeof part === 'string' || typeof part === 'number');
  if (id.length < 2)
    throw new InputError('the checkout does not tell the name and the version. Give "name" and "version".');
  return {
    ...completed,
    component: ownVersion === undefined ? id.join(':') : options.component,
    resources: options.resources ?? (await firstOf('resources.yaml')),
    references: options.references ?? (await firstOf('references.yaml')),
  };
}

async function findVersion(given: Json | undefined, at: Checkout): Promise<Json | undefined> {
  const found = (version: string, origin: string): string => {
    if (version === '') throw new InputError(`${origin} gives an empty version. Mend it, or give "version".`);
    at.log(`VERSION is ${version}, from ${origin}`);
    return version;
  };
  const namedFile = typeof given === 'string' && (await isFile(at, given)) ? given : undefined;
  if (given !== undefined && !namedFile) return given;

  const script = path.join(at.cwd, VERSION_SCRIPT);
  const stats = await statOf(script);
  // Windows knows no executable bit, and also takes the name with .cmd or .exe.
  if (IS_WINDOWS ? findProgram(script, at) : stats?.isFile() && stats.mode & 0o111) {
    const form = IS_WINDOWS ? 'is saved as UTF-8' : 'ends with LF, not CRLF';
    const ifMissing = `${VERSION_SCRIPT} cannot be started. Check that its first line names a program on the PATH and ${form}, or give "version".`;
    const { exitCode, stdout, stderr } = await runProgram(script, [], { ...at, ifMissing });
    if (exitCode === 0) return found(stdout.toString().trim(), VERSION_SCRIPT);
    throw new PipelineError('COMMAND_FAILED', `${VERSION_SCRIPT} exited with code ${exitCode}. ${stderr.trim()}`);
  }
  if (stats?.isFile())
    at.warn(`${VERSION_SCRIPT} is not executable, so it does not give the version. Run "chmod +x" on it.`);
  const commit = await git(at, 'rev-parse', '--short', 'HEAD');
  const tag = await tagOf(commit, at);
  if (tag) return found(tag, "the commit's tag");

  const file = namedFile ?? 'VERSION';
  if (!(await isFile(at, file))) return undefined;
  const start = (await readSourceText(path.resolve(at.cwd, file))).text.trim();
  return found(
    start && [start, commit ?? at.env.GITHUB_SHA?.slice(0, 7)].filter(Boolean).join('-'),
    `the file ${file}`,
  );
}

/** The tag that started the run, unless another commit is checked out. Else the fullest version: v1.2.0 before v1. */
async function tagOf(commit: string | undefined, at: Checkout): Promise<string | undefined> {
  const { GITHUB_REF_TYPE, GITHUB_REF_NAME, GITHUB_SHA } = at.env;
  const started = GITHUB_REF_TYPE === 'tag' ? GITHUB_REF_NAME : undefined;
  // A checkout made without git has no tags, but the event still tells.
  if (commit === undefined) return started;
  const tags = (await git(at, 'tag', '--no-column', '--sort=refname', '--points-at', 'HEAD'))?.split(/\s+/) ?? [];
  if (started && (tags.includes(started) || GITHUB_SHA?.startsWith(commit))) return started;
  const numbersIn = (tag: string): number => (isVersion(tag) ? tag.replace(/[-+].*/, '').split('.').length : 0);
  return tags.sort((a, b) => numbersIn(b) - numbersIn(a))[0];
}

async function repositoryAddress(at: Checkout): Promise<string | undefined> {
  const { GITHUB_SERVER_URL: server, GITHUB_REPOSITORY: repository } = at.env;
  const url = (await git(at, 'config', '--get', 'remote.origin.url')) ?? (repository && `${server}/${repository}`);
  return url && addressOfRemote(url).toLowerCase();
}

/** The answer, if git is there and has one. */
async function git(at: Checkout, ...args: string[]): Promise<string | undefined> {
  const result = await runProgram('git', args, { ...at, ifMissing: '' }).catch(() => at.signal.throwIfAborted());
  return (result?.exitCode === 0 && result.stdout.toString().trim()) || undefined;
}

async function isFile({ cwd }: Checkout, name: string): Promise<boolean> {
  return (await statOf(path.resolve(cwd, name)))?.isFile() ?? false;
}
