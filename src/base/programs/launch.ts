// How a program is found and started. Windows runs neither batch files nor "#!" scripts by itself, and would prefer a
// program in the working folder, which a checkout may have put there.
import { closeSync, existsSync, lstatSync, openSync, readSync, statSync } from 'node:fs';
import path from 'node:path';
import { IS_WINDOWS, environmentOf } from '../environment.js';
import { PipelineError } from '../errors.js';
import type { Environment } from '../task.js';

const ENDINGS = ['.com', '.exe', '.bat', '.cmd'];
const BATCH_FILE = /\.(?:bat|cmd)$/i;
/** cmd.exe acts on these even between quotes, and a batch file reads its arguments a second time. */
const NEVER_TEXT = /["%!\p{Cc}]/u;

export interface Surroundings {
  readonly env: Environment;
  readonly cwd?: string;
}

/** The arguments of `spawn` or `spawnSync`. */
export interface Launch {
  readonly file: string;
  readonly args: readonly string[];
  readonly options: Surroundings & { readonly windowsHide: true; readonly windowsVerbatimArguments?: true };
}

/** The one way to start a program: each argument arrives as the text that it is. A missing program gives ENOENT. */
export function launchOf(program: string, args: readonly string[], { env, cwd }: Surroundings): Launch {
  const options = { env: environmentOf(env), cwd, windowsHide: true } as const;
  if (!IS_WINDOWS) return { file: program, args, options };
  const file = findProgram(program, options);
  if (!file) throw Object.assign(new Error(`${program} is not on the PATH`), { code: 'ENOENT' });
  if (!ENDINGS.includes(path.extname(file).toLowerCase())) {
    const [interpreter, ...flags] = interpreterOf(file);
    if (interpreter) return launchOf(interpreter, [...flags, file, ...args], options);
  }
  if (!BATCH_FILE.test(file)) return { file, args, options };
  return {
    file: systemProgram('cmd.exe'),
    args: ['/d', '/e:on', '/v:off', '/s', '/c', `"${batchCommand(file, args)}"`],
    options: { ...options, windowsVerbatimArguments: true },
  };
}

/** A program of Windows itself, whatever the PATH says. */
export function systemProgram(name: string): string {
  return path.join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', name);
}

/** `program` is a name on the PATH, or a path. */
export function findProgram(program: string, { env, cwd = '.' }: Surroundings): string | undefined {
  const isPath = path.basename(program) !== program;
  const folders = isPath ? [cwd] : (environmentOf(env).PATH ?? '').split(path.delimiter).filter(Boolean);
  const endings = IS_WINDOWS && !ENDINGS.includes(path.extname(program).toLowerCase()) ? ENDINGS : [''];
  const candidates = folders.flatMap((folder) =>
    endings.map((ending) => path.resolve(cwd, IS_WINDOWS ? folder.replaceAll('"', '') : folder, program + ending)),
  );
  if (isPath) candidates.push(path.resolve(cwd, program));
  if (!IS_WINDOWS || !['bash', 'sh'].includes(program)) return candidates.find(isFile);
  // Git's installer leaves its shells off the PATH. The bash.exe of Windows starts a Linux that knows none of our paths.
  const git = findProgram('git', { env, cwd });
  const ofGit = git ? ['../../bin', '../../../bin'].map((way) => path.join(git, way, `${program}.exe`)) : [];
  return [...candidates.filter((file) => !/\\(?:System32|WindowsApps)\\[^\\]*$/i.test(file)), ...ofGit].find(isFile);
}

/** A path as `program` reads it. One that came with Git for Windows, MSYS2 or Cygwin takes "C:\…" for a relative name. */
export function pathFor(program: string, file: string, surroundings: Surroundings): string {
  const found = IS_WINDOWS && findProgram(program, surroundings);
  const liesBeside = (library: string): boolean => Boolean(found && existsSync(path.join(found, '..', library)));
  const drives = liesBeside('msys-2.0.dll') ? '' : liesBeside('cygwin1.dll') ? '/proc/cygdrive' : undefined;
  if (drives === undefined) return file;
  return file.replaceAll('\\', '/').replace(/^([a-z]):/i, (_, drive: string) => `${drives}/${drive.toLowerCase()}`);
}

function batchCommand(file: string, args: readonly string[]): string {
  // Not quoted in the message: an argument may be a secret.
  const index = args.findIndex((text) => NEVER_TEXT.test(text));
  if (index >= 0 || file.includes('%')) {
    throw new PipelineError(
      'COMMAND_FAILED',
      `${file} is a batch file, and ${index < 0 ? 'its path' : `its argument ${index + 1}`} holds one of " % ! or a line break, ` +
        'which cmd.exe would act on. Leave that character out, or put an .exe of that name on the PATH.',
    );
  }
  // A script compares plain words as they are, and the program behind it takes \" for a quote.
  const quoted = args.map((text) => (/^[\w@+.:/\\-]+$/.test(text) ? text : `"${text.replace(/\\+$/, '$&$&')}"`));
  const command = [`"${file}"`, ...quoted].join(' ');
  // Without "call" a script's exit code can get lost. With it, carets are doubled.
  return command.includes('^') ? command : `call ${command}`;
}

/** What the "#!" line names, without the folder, which is one of Unix. */
function interpreterOf(script: string): string[] {
  const head = Buffer.alloc(256);
  const descriptor = openSync(script, 'r');
  try {
    const [, line = ''] = /^\uFEFF?#!(.*)/.exec(head.toString('utf8', 0, readSync(descriptor, head))) ?? [];
    return line
      .trim()
      .replace(/^\S*\/(?:env\s+(?:-S\s+)?)?/, '')
      .split(/\s+/);
  } finally {
    closeSync(descriptor);
  }
}

function isFile(file: string): boolean {
  try {
    // An app of the Microsoft Store is a link that can be started, but not followed.
    return !(IS_WINDOWS ? lstatSync : statSync)(file).isDirectory();
  } catch {
    return false;
  }
}
