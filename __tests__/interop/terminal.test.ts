// Progress in a real terminal, which breaks its rows anew when it is resized.
import path from 'node:path';
import { expect, test } from '@jest/globals';
import { describeWith, tool } from '../support/outside.js';
import { BUILD, Project, succeed, until } from '../support/project.js';

const tmux = tool('tmux');

describeWith([tmux], 'tmux', () => {
  test('each running step has one row at any width, and leaves nothing behind', async () => {
    const sites = ['東京都千代田区丸の内一丁目の支店', 'a-site-whose-name-is-longer-than-the-screen-is-wide'];
    const wait = { matrix: { site: sites }, run: 'until [ -e go ]; do sleep 0.1; done' };
    const project = new Project({ 'ocm-pipeline.yaml': { steps: { wait } } });
    const options = { cwd: project.dir, env: { ...project.env, LANG: 'C.UTF-8' } };
    const ask = (...args) => succeed(tmux.path, ['-u', '-f', '/dev/null', '-S', 'socket', ...args], options);
    const screen = async () => (await ask('capture-pane', '-p', '-S', '-')).split('\n').filter(Boolean);
    // Blank lines first: what a resize pushes off the top of the screen is beyond any program's reach.
    const script = 'printf "\\n\\n\\n\\n\\n\\n\\n\\nbefore\\n"; "$0" "$1" run; echo after; sleep 60';
    const command = ['sh', '-c', script, process.execPath, path.join(BUILD, 'cli.cjs')];
    await ask('new-session', '-d', '-x', '100', '-y', '30', ...command);
    try {
      for (const [columns, row] of [
        [100, /^. wait\[.*\] +running {2}\S+s$/],
        [24, /^. wait\[.*… {2}\S+s$/],
        [100, /^. wait\[.*\] +running {2}\S+s$/],
      ]) {
        await ask('resize-window', '-x', String(columns));
        await until(async () => (await screen()).filter((line) => row.test(line)).length === 2, `rows of ${columns}`);
        expect(await screen()).toEqual(['before', expect.stringMatching(row), expect.stringMatching(row)]);
      }
      project.write({ go: '' });
      await until(async () => (await screen()).includes('after'), 'the end');
      const done = expect.stringMatching(/^✓ wait\[.*\] +done +\S+s$/);
      expect(await screen()).toEqual(['before', done, done, 'succeeded: 2 done.', 'after']);
    } finally {
      project.write({ go: '' });
      await ask('kill-server');
    }
  });
});
