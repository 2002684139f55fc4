// Windows has no process groups, so what a program started is found by its parents.
import { execFile, type ChildProcess } from 'node:child_process';
import { systemProgram } from './launch.js';

const TOOL_TIMEOUT_MS = 15_000;
const POWERSHELL_LISTING =
  "Get-CimInstance Win32_Process | ForEach-Object { ('{0:yyyyMMddHHmmss.ffffff}' -f $_.CreationDate), $_.ParentProcessId, $_.ProcessId -join ' ' }";

/** Each prints a line for each process: its birth if it knows that, its parent and its id. Windows 11 may lack wmic. */
const LISTERS = [
  ['wbem\\wmic.exe', 'process', 'get', 'CreationDate,ParentProcessId,ProcessId'],
  ['WindowsPowerShell\\v1.0\\powershell.exe', '-NoProfile', '-NonInteractive', '-Command', POWERSHELL_LISTING],
  ['wbem\\wmic.exe', 'process', 'get', 'ParentProcessId,ProcessId'],
];

interface Listed {
  readonly born: string;
  readonly parent: number;
  readonly id: number;
}

/** Ends a process and all that it started. It never fails, and the process itself ends whatever the tools do. */
export async function endProcessTree(child: ChildProcess): Promise<void> {
  const { pid } = child;
  // The id of one that has ended may be another's by now.
  if (pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
  if ((await outputOf(['taskkill.exe', '/pid', String(pid), '/t', '/f'])) !== undefined) return;
  const processes = await listProcesses();
  const tree = new Set(processes.filter(({ id }) => id === pid));
  // One that is older than its parent had another parent of that id.
  for (const { id, born } of tree)
    for (const other of processes) if (other.parent === id && other.born >= born) tree.add(other);
  child.kill('SIGKILL');
  for (const { id } of tree) {
    try {
      process.kill(id, 'SIGKILL');
    } catch {
      // It has ended by itself.
    }
  }
}

async function listProcesses(): Promise<Listed[]> {
  for (const lister of LISTERS) {
    const rows = [...((await outputOf(lister)) ?? '').matchAll(/^(?:(\d{14}\.\d{6})\S*)? *(\d+) +(\d+)\s*$/gm)];
    if (rows.length > 0)
      return rows.map(([, born = '', parent, id]) => ({ born, parent: Number(parent), id: Number(id) }));
  }
  return [];
}

/** `undefined` if it fails. Only digits matter, so dropping the zeros is all that UTF-16 needs. */
function outputOf([name = '', ...args]: readonly string[]): Promise<string | undefined> {
  return new Promise<string | undefined>((resolve) => {
    execFile(systemProgram(name), args, { windowsHide: true, timeout: TOOL_TIMEOUT_MS }, (error, stdout) =>
      resolve(error ? undefined : stdout.replaceAll('\0', '')),
    ).stdin?.end();
  }).catch(() => undefined);
}
