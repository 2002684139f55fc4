// Each shell stops at errors as it does on GitHub's runner.
import path from 'node:path';
import { IS_WINDOWS, type Environment } from '../../base/environment.js';
import { ownValue } from '../../base/json.js';

export interface Shell {
  /** `{0}` stands for the script's file. */
  readonly command: readonly string[];
  readonly ending?: string;
  readonly env?: Environment;
  /** What the file holds, if more than the script. */
  readonly frame?: (script: string) => string;
}

/** No statement may come before a "using". */
const POWERSHELL_HEAD = /^(?:[ \t]*(?:#.*|using .*)?\r?\n)*/i;

function powerShell(program: string): Shell {
  // By default Windows runs no script at all, and its own PowerShell takes a file for UTF-8 only by its mark.
  const policy = IS_WINDOWS ? ['-ExecutionPolicy', 'Bypass'] : [];
  return {
    command: [program, '-NoProfile', '-NonInteractive', ...policy, '-File', '{0}'],
    ending: '.ps1',
    frame: (script) =>
      (IS_WINDOWS ? '\uFEFF' : '') +
      script.replace(POWERSHELL_HEAD, (head) => `${head}$ErrorActionPreference = 'Stop'\n`) +
      '\nif (Test-Path -LiteralPath variable:\\LASTEXITCODE) { exit $LASTEXITCODE }\n',
  };
}

/** The script's "ü" equals that of a variable only if cmd reads the script as UTF-8. */
const CMD_READS_UTF8 =
  'if not "ü"=="%OCM_U_UMLAUT%" (echo This cmd cannot read UTF-8. Pass text that is not ASCII through "env".& exit /b 1)';

/** The code page makes the script and what it writes UTF-8, and "ver" clears the exit code. */
function batchFile(script: string): string {
  const head = ['@echo off', '"%SystemRoot%\\System32\\chcp.com" 65001 >nul 2>&1 & ver >nul'];
  if (/\P{ASCII}/u.test(script)) head.push(CMD_READS_UTF8);
  // Labels need Windows' line ends.
  return `${[...head, script].join('\n')}\n`.replace(/\r?\n/g, '\r\n');
}

const SHELLS: Readonly<Record<string, Shell>> = {
  bash: { command: ['bash', '--noprofile', '--norc', '-eo', 'pipefail', '{0}'] },
  sh: { command: ['sh', '-e', '{0}'] },
  pwsh: powerShell('pwsh'),
  powershell: powerShell('powershell'),
  cmd: {
    // It is started like any other batch file.
    command: IS_WINDOWS ? ['{0}'] : ['cmd', '{0}'],
    ending: '.cmd',
    env: { OCM_U_UMLAUT: 'ü' },
    frame: batchFile,
  },
  python: { command: [IS_WINDOWS ? 'python' : 'python3', '{0}'], ending: '.py' },
  node: { command: [process.execPath, '{0}'], ending: '.cjs' },
};

/** A command of the user's own that starts PowerShell or cmd gets their kind of file too. */
export function shellOf(written: string): Shell {
  const named = ownValue(SHELLS, written);
  if (named) return named;
  const command = written.trim().split(/\s+/);
  const known = ownValue(SHELLS, path.parse(command[0] ?? '').name.toLowerCase());
  return known?.frame ? { ...known, command } : { command };
}
