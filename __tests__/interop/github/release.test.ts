import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { BUILT_IN_KINDS } from '../../../src/steps/table.js';
import { describeWith, tool } from '../../support/outside.js';
import { Project, ROOT, start, succeed, temporaryFolder } from '../../support/project.js';
import { exampleWorkflows, gitEnvironment, gitIn, release, releasedActions } from '../../support/release.js';

const actionlint = tool('actionlint');
const read = (...names) => fs.readFileSync(path.join(...names), 'utf8');
const usesIn = (text) => [...text.matchAll(/^[ -]*uses: (\S+)/gm)].map(([, name]) => name);

describeWith([tool('git')], 'the release command', () => {
  let out;
  beforeAll(async () => void ({ out } = await releasedActions()));

  describeWith([actionlint], 'actionlint', () => {
    const lint = (cwd, args = []) => start(actionlint.path, ['-no-color', ...args], { cwd }).done;

    test("passes on this repository's workflows, the examples and the released workflow", async () => {
      const own = fs.readdirSync(path.join(ROOT, '.github/workflows')).map((name) => `.github/workflows/${name}`);
      expect(await lint(ROOT, [...own, ...exampleWorkflows()])).toMatchObject({ code: 0, stdout: '' });
      expect(await lint(path.join(out, 'run'))).toMatchObject({ code: 0, stdout: '' });
    });

    test('finds every input and output that they use in the released actions', async () => {
      // It checks those only for local actions.
      const asLocal = (text) => text.replace(/uses: ocm\/([\w./-]+)@\w+/g, 'uses: ./$1');
      const project = new Project({ '.git/HEAD': '' });
      fs.cpSync(out, project.dir, { recursive: true, filter: (file) => !/\/(?:\.git|bundle)$/.test(file) });
      for (const [index, file] of [
        ...exampleWorkflows(),
        path.join(out, 'run/.github/workflows/pipeline.yml'),
      ].entries())
        project.write({ [`.github/workflows/${index}.yml`]: asLocal(read(file)) });
      // No action.yml can declare the outputs <step>_<output>.
      const ignored = ['-ignore', 'property "\\w+_[\\w-]+" is not defined'];
      expect(await lint(project.dir, ignored)).toMatchObject({ code: 0, stdout: '' });

      project.write({
        '.github/workflows/0.yml': asLocal(read(ROOT, 'examples/workflows/release.yml')).replace(
          'recursive',
          'recursiv',
        ),
      });
      expect((await lint(project.dir)).stdout).toContain('input "recursiv" is not defined');
    });
  });

  test('writes a tagged repository for each kind, pinned to the commit of the runner', async () => {
    expect(fs.readdirSync(out).sort()).toEqual(['run', ...BUILT_IN_KINDS.keys()].sort());
    const commit = await gitIn(path.join(out, 'run'), 'rev-parse', 'v1.0.0~');
    for (const kind of BUILT_IN_KINDS.keys()) {
      const action = await gitIn(path.join(out, kind), 'show', 'v1:action.yml');
      expect(usesIn(action)).toEqual([`ocm/run@${commit}`]);
      expect(action).not.toContain('$/');
    }
    const workflow = read(out, 'run/.github/workflows/pipeline.yml');
    expect(new Set(usesIn(workflow))).toEqual(
      new Set([expect.stringMatching(/^actions\/checkout@[0-9a-f]{40}$/), `ocm/run@${commit}`]),
    );
    const { runs } = parse(read(out, 'run/action.yml'));
    expect((await gitIn(path.join(out, 'run'), 'ls-tree', '-r', '--name-only', commit)).split('\n')).toEqual(
      expect.arrayContaining([runs.main, runs.post, 'dist/bundle/index.js']),
    );
  });

  test('a later release goes on top, moves the major tag unless it is a pre-release, and can be pushed', async () => {
    const [pack, remote] = [path.join(out, 'pack'), temporaryFolder()];
    await gitIn(remote, 'init', '--bare');
    await gitIn(pack, 'remote', 'add', 'origin', remote);
    await gitIn(pack, 'push', 'origin', 'HEAD', '--tags');
    const { stdout } = await release(out, 'ocm', 'v1.1.0');
    await succeed('bash', ['-c', stdout.split('\n').find((line) => line.includes(' origin '))], {
      env: gitEnvironment(),
    });
    expect(await gitIn(remote, 'log', '--format=%s', 'v1')).toBe('Release v1.1.0\nRelease v1.0.0');

    expect((await release(out, 'ocm', '1.2.0-rc.1')).code).toBe(0);
    expect(await gitIn(pack, 'tag', '--points-at', 'HEAD')).toBe('v1.2.0-rc.1');
  });

  test('with a prefix the names are others, and no printed command overwrites a foreign tag', async () => {
    const [folder, foreign] = [temporaryFolder(), temporaryFolder()];
    for (const args of ['init -qb master', 'commit -qm theirs --allow-empty', 'tag v1'])
      await gitIn(foreign, ...args.split(' '));
    for (const version of ['1.0.0', '1.1.0']) {
      const { stdout } = await release(folder, 'Acme', version, '--prefix', 'ocm-');
      const command = stdout.split('\n').find((line) => line.includes('Acme/ocm-deploy.git'));
      const push = start('bash', ['-c', command.replace(/https:\S+/, foreign)], { env: gitEnvironment() });
      expect(await push.done).toMatchObject({ code: 1, stderr: expect.stringMatching(/rejected.*v1 -> v1/) });
    }
    expect(await gitIn(foreign, 'log', '--all', '--format=%s')).toBe('theirs');
    expect(usesIn(read(folder, 'ocm-deploy/action.yml'))).toEqual([expect.stringMatching(/^Acme\/ocm-run@\w{40}$/)]);

    await gitIn(folder, 'clone', '-q', foreign, 'deploy');
    expect(await release(folder, 'Acme', '1.0.0')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('is not a release of Acme/deploy that this command wrote'),
    });
  });

  test("refuses a version twice, a bad name and a folder of the user's, before writing anything", async () => {
    const mine = new Project({ 'sign/notes.txt': 'mine' });
    const results = await Promise.all([
      release(out, 'ocm', '1.0.0'),
      release(mine.dir, 'a/b', '1.0.0'),
      release(mine.dir, 'ocm', '1.0.0'),
    ]);
    expect(results).toMatchObject(
      ['has the tag v1.0.0 already', 'is not the name of a GitHub user', 'is no repository'].map((words) => ({
        code: 2,
        stderr: expect.stringContaining(words),
      })),
    );
    expect(mine.files()).toEqual(['sign/notes.txt']);
  });
});
