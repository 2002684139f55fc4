import { expect, test } from '@jest/globals';
import { Project, until } from '../../support/project.js';
import { testOnUnix } from '../../support/systems.js';

const projectOf = (steps, rest = {}) => new Project({ 'ocm-pipeline.yaml': { ...rest, steps } });
const setOutput = (value) => ({ run: 'echo "value=$VALUE" >> "$OCM_OUTPUT"', env: { VALUE: value } });
const waitFor = (file) => `until [ -e ${file} ]; do sleep 0.02; done`;

function isAlive(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/\) Z /.test(new Project().read(`/proc/${pid}/stat`));
  } catch {
    return false;
  }
}

test('steps with no path between them run at once', async () => {
  // Each waits for the other, so one after another they would never end.
  const result = await projectOf({
    a: { run: `touch a; ${waitFor('b')}`, timeout: '60s' },
    b: { run: `touch b; ${waitFor('a')}`, timeout: '60s' },
  }).run();
  expect(result.statuses).toEqual({ a: 'done', b: 'done' });
});

test('--concurrency bounds how many run at once', async () => {
  const project = projectOf({ job: { matrix: { n: [1, 2, 3, 4] }, run: 'mkdir busy; sleep 0.1; rmdir busy' } });
  expect((await project.run('run --concurrency 1')).code).toBe(0);
});

test('a failure stops its dependants and nothing else; conditions can ask for them', async () => {
  const result = await projectOf({
    bad: { run: 'echo the reason; false | true; echo unreachable' },
    child: { needs: 'bad', run: 'true' },
    grandchild: { needs: 'child', run: 'true' },
    other: { run: 'sleep 0.2' },
    cleanup: { needs: 'child', if: 'always()', run: 'true' },
    afterCleanup: { needs: 'cleanup', run: 'true' },
    alarm: { needs: 'grandchild', if: '${{ failure() }}', ...setOutput('${{ steps.bad.outcome }}') },
    noAlarm: { needs: 'other', if: 'failure()', run: 'true' },
  }).run();
  expect(result.code).toBe(1);
  expect(result.statuses).toEqual({
    bad: 'failed',
    child: 'skipped',
    grandchild: 'skipped',
    other: 'done',
    cleanup: 'done',
    afterCleanup: 'skipped',
    alarm: 'done',
    noAlarm: 'skipped',
  });
  expect(result.steps.bad.error).toEqual({
    code: 'COMMAND_FAILED',
    message: 'the command exited with code 1.\n  the reason',
  });
  expect(result.steps.alarm.outputs.value).toBe('failure');
});

test('a skipped step skips its dependants, and a tolerated failure does not', async () => {
  const result = await projectOf({
    off: { if: false, run: 'true' },
    afterOff: { needs: 'off', run: 'true' },
    flaky: { run: 'exit 3', 'continue-on-error': true },
    afterFlaky: setOutput('${{ steps.flaky.outcome }} ${{ steps.flaky.conclusion }}'),
  }).ok();
  expect(result.statuses).toEqual({ off: 'skipped', afterOff: 'skipped', flaky: 'failed', afterFlaky: 'done' });
  expect(result.outputs.value).toBe('failure success');
});

test('matrix instances are named by their values, and their outputs are lists', async () => {
  const matrix = {
    os: ['linux', 'mac'],
    arch: ['x64', 'arm'],
    exclude: [{ os: 'mac', arch: 'x64' }],
    include: [
      { os: 'mac', note: '!' },
      { os: 'win', arch: 'x64' },
    ],
  };
  const result = await projectOf({
    build: { matrix, ...setOutput('${{ matrix.os }}-${{ matrix.arch }}${{ matrix.note }}') },
    all: setOutput('${{ steps.build.outputs.value }}'),
  }).ok();
  expect(Object.keys(result.steps)).toEqual([
    'build[linux,x64]',
    'build[linux,arm]',
    'build[mac,arm]',
    'build[win,x64]',
    'all',
  ]);
  expect(JSON.parse(result.outputs.value)).toEqual(['linux-x64', 'linux-arm', 'mac-arm!', 'win-x64']);
});

test('a matrix can come from an earlier step or from a var', async () => {
  const project = projectOf(
    {
      list: setOutput('["a","b"]'),
      each: { matrix: { x: '${{ fromJSON(steps.list.outputs.value) }}', y: '${{ vars.regions }}' }, run: 'true' },
    },
    { vars: { regions: ['eu'] } },
  );
  expect(Object.keys((await project.ok('run --var regions=us,ap')).steps)).toEqual([
    'list',
    'each[a,us]',
    'each[a,ap]',
    'each[b,us]',
    'each[b,ap]',
  ]);
});

test('--only runs a step or an instance with what it needs', async () => {
  const project = projectOf({
    a: { run: 'true' },
    b: { needs: 'a', matrix: { x: [1, 2] }, run: 'true' },
    c: { needs: 'b', run: 'true' },
    d: { run: 'true' },
  });
  expect((await project.ok('run --only b[2]')).statuses).toEqual({
    a: 'done',
    'b[1]': 'skipped',
    'b[2]': 'done',
    c: 'skipped',
    d: 'skipped',
  });
  expect(await project.run('run --only e')).toMatchObject({ code: 2 });
  expect(await project.run('run --only b[3]')).toMatchObject({
    code: 2,
    error: { message: expect.stringContaining('b[3]') },
  });
});

test('retries try again, and stop at their number', async () => {
  const script = 'echo x >> "$FILE"; [ "$(wc -l < "$FILE")" -ge "$NEEDED" ]';
  const project = projectOf({
    second: { retries: 2, run: script, env: { FILE: 'a', NEEDED: 2 } },
    never: { retries: 1, run: script, env: { FILE: 'b', NEEDED: 9 } },
  });
  expect((await project.run()).statuses).toEqual({ second: 'done', never: 'failed' });
  expect([project.read('a'), project.read('b')]).toEqual(['x\nx\n', 'x\nx\n']);
});

testOnUnix('a timeout ends the command with everything that it started', async () => {
  const project = projectOf({ slow: { timeout: '2s', run: 'sleep 600 & echo $! > pid; wait' } });
  expect(await project.run()).toMatchObject({ code: 1, error: { code: 'TIMEOUT' } });
  await until(() => !isAlive(Number(project.read('pid'))), 'the child to end');
});

testOnUnix('Ctrl-C stops cleanly: exit 130, a report, and no lock or temporary file', async () => {
  const project = projectOf({
    slow: { run: 'trap "touch cleaned" TERM; touch started; sleep 600 & wait', cache: { inputs: ['*.yaml'] } },
    later: { needs: 'slow', if: 'always()', run: 'true' },
  });
  const running = project.start('run --json');
  await until(() => project.exists('started'));
  running.child.kill('SIGINT');
  const { code, stdout } = await running.done;
  expect(code).toBe(130);
  expect(JSON.parse(stdout)).toMatchObject({
    status: 'cancelled',
    steps: { slow: { status: 'cancelled' }, later: { status: 'cancelled' } },
  });
  expect(project.exists('cleaned')).toBe(true);
  expect(project.files('.ocm-pipeline')).toEqual(['.gitignore']);
});

testOnUnix('a command does not outlive a run that is killed', async () => {
  const project = projectOf({ slow: { run: 'echo $$ > pid; echo started; sleep 600' } });
  const running = project.start('run');
  await until(() => running.output.stderr.includes('started'));
  const pid = Number(project.read('pid'));
  expect(isAlive(pid)).toBe(true);
  running.child.kill('SIGKILL');
  await until(() => !isAlive(pid), 'the command to end');
});
