import fs from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { component, constructorOf, textResource } from '../support/components.js';
import { JOB_TOKEN, Job } from '../support/job.js';
import { Project, keyPair, until } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';
import { testOnUnix } from '../support/systems.js';

const shop = constructorOf(component('shop', { resources: [textResource('notes', 'x'.repeat(5000))] }));
const withSteps = (steps, fields) => new Project({ ...shop, 'ocm-pipeline.yaml': { ...fields, steps } });
const delivery = (to) => ({
  build: { uses: 'pack' },
  push: { uses: 'transfer', with: { from: '${{ steps.build.outputs.ref }}', to } },
});

describe('a pipeline file', () => {
  test('gives outputs by name, log groups and a summary', async () => {
    const registry = await TestRegistry.start();
    const project = withSteps(
      {
        ...delivery('${{ vars.to }}'),
        greet: {
          matrix: { who: ['a', 'b'] },
          run: 'echo "said=hi $WHO" >>"$OCM_OUTPUT"',
          env: { WHO: '${{ matrix.who }}' },
        },
      },
      { name: 'release', vars: { to: null } },
    );
    const { outputs, commands, summary, report } = await new Job(project).ok({ vars: `to=${registry.url}/ocm` });

    const ref = `${registry.url}/ocm//acme.org/shop:1.0.0`;
    const { digest } = (await project.ok(['hash', ref])).outputs;
    expect(outputs).toMatchObject({ ref, push_ref: ref, refs: JSON.stringify([ref]), version: '1.0.0', digest });
    expect(outputs.greet_said).toBe('["hi a","hi b"]');
    expect(Number(outputs.bytes)).toBe(registry.traffic.uploaded);
    expect(report.status).toBe('succeeded');

    const marks = commands.filter(({ name }) => /group/.test(name));
    expect(marks.map(({ name }) => name).join(' ')).toMatch(/^(?:group endgroup ?)+$/);
    expect(marks.map(({ data }) => data)).toEqual(expect.arrayContaining(['build', 'push', 'greet[a]']));

    expect(summary).toContain('release succeeded');
    expect(summary).toContain(
      '```mermaid\nflowchart LR\n  n0["build (pack)"]:::done\n  n1["push (transfer)"]:::done\n  n0 --> n1\n',
    );
    expect(summary).toMatch(/<code>push<\/code><\/td><td>✅ done<\/td><td>[\d.]+m?s<\/td><td>[\d.]+ KiB<\/td><\/tr>/);
    expect(summary).toContain(`<li>delivered acme.org/shop:1.0.0 to ${registry.url}/ocm</li>`);
    expect(summary).not.toMatch(/\b0 B|Saved|Why/);
    expect(summary).toContain(`<code>${ref}</code></td><td><code>${digest}</code>`);
    expect(summary).toContain('<td><code>acme.org/shop:1.0.0</code></td>');
    expect(summary).not.toContain('ocm-pipeline-test-');
    expect(project.exists('.ocm-pipeline/steps')).toBe(false);
  });

  test('a failure is annotated, reported and summarised, and names no component as the result', async () => {
    const project = withSteps({
      build: { uses: 'pack' },
      smoke: { run: 'echo broken; exit 3' },
      after: { needs: 'smoke', run: 'true' },
    });
    const { code, errors, statuses, summary, outputs } = await new Job(project).run();
    expect(code).toBe(1);
    expect(statuses).toEqual({ build: 'done', smoke: 'failed', after: 'skipped' });
    expect(errors).toEqual([{ name: 'error', title: 'smoke', data: 'the command exited with code 3.\n  broken' }]);
    expect(summary).toContain('<pre>the command exited with code 3.&#10;  broken</pre>');
    expect(summary).toContain('"smoke (run)"]:::failed');
    expect(outputs.ref).toBeUndefined();
  });

  test('each mistake is an annotation at its place in the repository', async () => {
    const project = new Project({
      'app/release.yaml': 'steps:\n  a:\n    uses: pakc\n  b:\n    run: x\n    needs: c\n',
    });
    const { code, errors, report, summary } = await new Job(project).run({
      'working-directory': 'app',
      file: 'release.yaml',
    });
    expect(code).toBe(1);
    expect(errors).toMatchObject([
      { file: 'app/release.yaml', line: '3', col: '11', data: expect.stringContaining('Did you mean "pack"?') },
      { file: 'app/release.yaml', line: '6' },
    ]);
    expect(report.error.code).toBe('INVALID_INPUT');
    expect(summary).toContain('app/release.yaml:3:11');
  });

  test('plan and validate write nothing', async () => {
    const project = withSteps(delivery('./out.ctf'));
    const plan = await new Job(project).ok({ command: 'plan' });
    expect(plan.statuses).toEqual({ build: 'pending', push: 'pending' });
    expect(plan.summary).toContain('pack acme.org/shop:1.0.0 into a temporary archive');
    expect((await new Job(project).ok({ command: 'validate', summary: 'false' })).summary).toBe('');
    expect(project.exists('out.ctf')).toBe(false);
  });

  testOnUnix('a cancelled job still gets its report and summary', async () => {
    const project = withSteps({ wait: { run: 'touch started; sleep 600' } });
    const { child, done } = new Job(project).start();
    await until(() => project.exists('started'));
    child.kill('SIGINT');
    const { code, report, summary } = await done;
    expect([code, report.status]).toEqual([1, 'cancelled']);
    expect(summary).toContain('🚫 cancelled');
  });
});

test('hostile text stays text in the shell, the log, the outputs and the summary', async () => {
  const hostile = `"'$(touch pwned)\`touch pwned\` \${{ vars.x }}\n::error::boom\r  ::warning::boom ##[error]boom\n\n<img src=x> [a](http://b)\nref=forged`;
  const file = `a\n::error::boom <b>$(touch pwned).yaml`;
  const project = withSteps(
    {
      say: {
        matrix: { text: ['${{ vars.text }}'] },
        run: 'printf %s "$TEXT" >said; echo "$TEXT"; printf "text<<END\n%s\nEND\n" "${TEXT//$\'\\r\'/}" >>"$OCM_OUTPUT"',
        env: { TEXT: '${{ matrix.text }}' },
      },
      build: { uses: 'pack', with: { file } },
      show: { uses: 'get', with: { from: '${{ steps.build.outputs.ref }}', output: 'yaml' } },
      fail: { run: 'echo "$TEXT"; false', env: { TEXT: '${{ vars.text }}' } },
    },
    { name: '<img src=x>\n\n# title', vars: { text: null } },
  ).write({
    [file]: {
      components: [
        component('shop', {
          provider: { name: 'acme${UNSET}' },
          labels: [{ name: 'note', value: '::error::boom <img src=x> ##[error]' }],
        }),
      ],
    },
  });
  const { commands, outputs, summary, statuses, log } = await new Job(project).run({ vars: { text: hostile } });

  expect(Object.values(statuses)).toEqual(['done', 'done', 'done', 'failed']);
  expect(project.read('said')).toBe(hostile);
  expect(project.exists('pwned')).toBe(false);
  expect(log).toContain('| ::error::boom');
  expect(
    commands.filter(({ name }) => !/group|add-mask/.test(name)).sort((a, b) => a.name.localeCompare(b.name)),
  ).toMatchObject([
    { name: 'error', title: 'fail' },
    { name: 'warning', title: 'build', file },
  ]);
  expect(JSON.parse(outputs.say_text)).toEqual([hostile.replace('\r', '')]);
  expect(outputs.ref).toBeUndefined();
  expect(summary).toContain('&#60;img src=x&#62;');
  const tags = new Set([...summary.matchAll(/<\/?(\w+)/g)].map(([, tag]) => tag));
  expect([...tags].sort()).toEqual(['code', 'h3', 'p', 'pre', 'table', 'td', 'th', 'tr']);
  // Markdown takes effect only outside an HTML block, and an empty line ends one.
  expect(
    summary
      .trim()
      .split(/\n\s*\n/)
      .filter((block) => !/^(?:<(?:h3|p|table)>|```mermaid\n)/.test(block)),
  ).toEqual([]);
});

describe('secrets', () => {
  test('are masked before use, and reach only the steps that ask for them', async () => {
    const project = withSteps({
      asks: {
        run: 'echo "got $GIVEN"; echo "leak=$GIVEN" >>"$OCM_OUTPUT"; test "$GIVEN" = hunter2-hunter2',
        env: { GIVEN: '${{ secrets.PASSWORD }}' },
      },
      other: { run: 'env >seen' },
      signs: {
        run: 'test "$GIVEN" = id-request-5e7a',
        env: { GIVEN: '${{ secrets.ACTIONS_ID_TOKEN_REQUEST_TOKEN }}' },
      },
    });
    const tokens = { ACTIONS_RUNTIME_TOKEN: 'runtime-token-91c2', ACTIONS_ID_TOKEN_REQUEST_TOKEN: 'id-request-5e7a' };
    const job = new Job(project, { env: tokens });
    const { log, commands, outputs, summary } = await job.ok({
      secrets: 'PASSWORD=hunter2-hunter2\nUNUSED=other-secret-77',
    });
    const masked = commands.filter(({ name }) => name === 'add-mask').map(({ data }) => data);
    expect(masked).toEqual(expect.arrayContaining(['hunter2-hunter2', 'other-secret-77', JOB_TOKEN]));
    expect(log).toContain('| got ***');
    const stored = fs
      .readdirSync(`${job.stateDir}/steps`)
      .map((name) => fs.readFileSync(`${job.stateDir}/steps/${name}`));
    const visible = [
      log.replace(/^::add-mask::.*/gm, ''),
      JSON.stringify(outputs),
      summary,
      project.read('seen'),
      ...stored,
    ];
    expect(visible.join()).not.toMatch(new RegExp(`hunter2|other-secret|runtime-token|${JOB_TOKEN}`));
  });

  test("a registry gets Docker's login, and never the job's token", async () => {
    const registry = await TestRegistry.start({ auth: 'basic' });
    const project = withSteps(delivery(`${registry.url}/ocm`));
    expect((await new Job(project).run()).report.steps.push.error.code).toBe('UNAUTHORIZED');
    expect(registry.requests.filter(({ headers }) => headers.authorization)).toEqual([]);

    project.write({ [`${project.home}/.docker/config.json`]: registry.dockerConfig });
    expect((await new Job(project).ok()).statuses.push).toBe('done');
  });
});

describe('one step', () => {
  test('pack, sign and verify follow each other in a job, with the key as text', async () => {
    const job = new Job(new Project(shop));
    const { privateKey, publicKey } = keyPair();
    const packed = await job.step('pack', '');
    const signed = await job.step('sign', {
      from: packed.outputs.refs,
      key: privateKey,
      'expect-digest': 'none',
      recursive: '',
    });
    expect(signed.log.replace(/^::add-mask::.*/gm, '') + signed.summary).not.toContain(privateKey.split('\n')[2]);
    const verified = await job.step('verify', {
      from: signed.outputs.ref,
      'public-key': publicKey,
      'expect-digest': signed.outputs.digest,
    });
    expect(verified.outputs).toMatchObject({ ref: packed.outputs.ref, digest: signed.outputs.digest });
    expect((await job.step('pack', '')).statuses).toEqual({ pack: 'cached' });
  });

  test.each([
    [{ step: 'pakc' }, 'unknown step kind "pakc". Did you mean "pack"?'],
    [{ step: 'pack', with: 'tempalter=go' }, 'unknown option "tempalter". Did you mean "templater"?'],
    [{ step: 'pack', file: 'x.yaml' }, 'the input "file" is for a pipeline file.'],
    [{ with: 'a=b' }, 'the input "with" needs "step".'],
    [
      { step: 'get', with: { from: './a.ctf', 'expect-digest': '' } },
      '"expect-digest" is empty. Check that the secret',
    ],
    [{ shard: '3/2' }, '"shard" is i/n with i from 1 to n'],
    [{ cache: 'blob' }, 'the input "cache" cannot be "blob". Did you mean "blobs"?'],
    [{ 'working-directory': 'gone' }, 'is no folder'],
  ])('%j is refused', async (inputs, message) => {
    const { code, errors } = await new Job(withSteps({ a: { run: 'true' } })).run(inputs);
    expect(code).toBe(1);
    expect(errors).toMatchObject([{ data: expect.stringContaining(message) }]);
  });
});
