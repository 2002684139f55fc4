// Shell scripts stand in for the tools of Windows, and print what those print.
import fs from 'node:fs';
import { expect } from '@jest/globals';
import { Project, until } from '../../support/project.js';
import { testOnUnix, withWindowsFaults } from '../../support/systems.js';

const WMIC = 'wbem\\wmic.exe';
const POWERSHELL = 'WindowsPowerShell\\v1.0\\powershell.exe';
/** The stranger's parent had the shell's id before the shell was born. */
const listing = (row) =>
  `printf '${row}' 20260102030405.000000 1 $shell 20260102030406.000000 $shell $child 20260101000000.000000 $shell $stranger`;

const START = `const start = () => require('child_process').spawn('sleep', ['60'], { stdio: 'ignore' }).pid;
require('fs').writeFileSync('ids', [process.pid, start(), start()].join(' ') + '\\n');`;

const isRunning = (id) => {
  try {
    process.kill(id, 0);
    return process.platform !== 'linux' || !/\) Z /.test(fs.readFileSync(`/proc/${id}/stat`, 'utf8'));
  } catch {
    return false;
  }
};

testOnUnix.concurrent.each([
  ['taskkill works', { 'taskkill.exe': '[ "$*" = "/pid $shell /t /f" ] && kill -9 $child $shell' }],
  ['taskkill fails', { 'taskkill.exe': 'exit 1', [WMIC]: listing('%s+060  %s  %s  \\r\\r\\n') }],
  ['only PowerShell is there', { [POWERSHELL]: listing('%s %s %s\\r\\n') }],
])('a timeout on Windows ends the tree and no other process when %s', async (_, tools) => {
  const project = new Project({ 'ocm-pipeline.yaml': { steps: { a: { shell: 'node', run: START, timeout: '5s' } } } });
  for (const [name, script] of Object.entries(tools)) {
    project.write({ [`System32/${name}`]: `#!/bin/sh\nread shell child stranger <ids\n${script}\n` });
    fs.chmodSync(project.path('System32', name), 0o755);
  }
  const { error } = await project.run('run', { env: { ...withWindowsFaults({}).env, SystemRoot: project.dir } });
  const [shell, child, stranger] = project.read('ids').split(' ').map(Number);
  expect([error.code, isRunning(stranger)]).toEqual(['TIMEOUT', true]);
  process.kill(stranger);
  await until(() => !isRunning(shell) && !isRunning(child), 'the end of the tree');
});
