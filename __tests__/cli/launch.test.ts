import { expect } from '@jest/globals';
import { BUILD, Project, start } from '../support/project.js';
import { testOnUnix } from '../support/systems.js';

testOnUnix.each(['cli.cjs', 'cli.js'])(
  '%s leaves with its exit code, and only once a slow reader has all output',
  async (entry) => {
    const text = 'a line of text\n'.repeat(100_000);
    const project = new Project({ 'long.txt': text });
    const script = '"$0" "$1" render long.txt | (sleep 1; wc -c); "$0" "$1" no-such-command; echo $?';
    const args = ['-c', script, process.execPath, `${BUILD}/${entry}`];
    const { stdout } = await start('sh', args, { cwd: project.dir, env: project.env }).done;
    expect(stdout.trim().split(/\s+/)).toEqual([String(text.length), '2']);
  },
);
