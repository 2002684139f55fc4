import { createHash } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { component, constructorOf, textResource } from '../../support/components.js';
import { Project, keyPair } from '../../support/project.js';

const ECHO = 'printf "value<<END\\n%s\\nEND\\n" "$VALUE" >> "$OCM_OUTPUT"';

test('an unquoted version keeps its spelling, and a whole expression its type', async () => {
  const project = new Project({
    ...constructorOf(component('app', { version: '${V}' })),
    'ocm-pipeline.yaml': `vars: { version: 1.10, deep: false, country: no }
steps:
  build:
    uses: pack
    with:
      values: { V: "\${{ vars.version }}" }
  get:
    if: vars.deep == false && vars.country == 'no'
    uses: get
    with:
      from: \${{ steps.build.outputs.ref }}
      recursive: \${{ vars.deep }}
`,
  });
  expect((await project.ok()).outputs.version).toBe('1.10');
  expect((await project.ok('run --var version=2.0 --var deep=false')).outputs.version).toBe('2.0');
  expect((await project.ok('run --var deep=true')).statuses.get).toBe('skipped');
});

test('values stay data on their way through a shell, an output and the log', async () => {
  const nasty = `a"b'c $(touch pwned) \`touch pwned\` \${{ vars.text }}\nsecond line \u001b]0;title\u0007`;
  const project = new Project({
    'ocm-pipeline.yaml': {
      vars: { text: null },
      steps: {
        a: { run: `${ECHO}; echo "$VALUE"`, env: { VALUE: '${{ vars.text }}' } },
        b: { run: ECHO, env: { VALUE: '<${{ steps.a.outputs.value }}>' } },
      },
    },
  });
  const result = await project.ok(['run', '--var', `text=${nasty}`]);
  expect(result.outputs.value).toBe(`<${nasty}>`);
  expect(project.exists('pwned')).toBe(false);
  expect(result.stderr).toContain('second line');
  expect(result.stderr).not.toContain('\u001b');
});

test('a command runs beside its file, in the shell that it names', async () => {
  const script = "require('fs').appendFileSync(process.env.OCM_OUTPUT, `cwd=${process.cwd()}`)";
  const project = new Project({ 'sub dir/p.yaml': { steps: { a: { shell: 'node', run: script } } } });
  expect((await project.ok(['run', 'sub dir/p.yaml'])).outputs.cwd).toBe(project.path('sub dir'));
  expect(project.exists('sub dir/.ocm-pipeline')).toBe(true);
});

test('a malformed output line fails the step', async () => {
  const project = new Project({
    'ocm-pipeline.yaml': { steps: { a: { run: 'printf "ok=1\\nbroken\\n" >> "$OCM_OUTPUT"' } } },
  });
  expect((await project.run()).error.message).toContain('line 2 of $OCM_OUTPUT');
});

test('a secret reaches only the steps that ask for it, and is neither printed nor stored, not even hashed', async () => {
  const { privateKey } = keyPair();
  const env = { TOKEN: 'tok-4711-very-secret', KEY: privateKey };
  const project = new Project({
    ...constructorOf(component('app', { resources: [textResource('leak', '[${TOKEN}]')] })),
    'ocm-pipeline.yaml': {
      steps: {
        asks: {
          run: `echo "$VALUE"; printf %s "$VALUE" | base64; echo "$PEM"; ${ECHO}`,
          env: { VALUE: '${{ secrets.TOKEN }}', PEM: '${{ secrets.KEY }}' },
        },
        cached: {
          run: 'test "$T" = tok-4711-very-"secret"',
          env: { T: '${{ secrets.TOKEN }}' },
          cache: { inputs: ['component-*'] },
        },
        receives: { run: 'test "${#T}" = 20', env: { T: '${{ steps.asks.outputs.value }}' } },
        blind: { run: 'test -z "${TOKEN:-}${KEY:-}$VIA"', env: { VIA: '${{ env.TOKEN }}' } },
        build: { uses: 'pack', with: { to: './out.ctf' } },
        sign: { uses: 'sign', with: { from: '${{ steps.build.outputs.ref }}', key: '${{ secrets.KEY }}' } },
        fails: { uses: 'get', with: { from: './${{ secrets.TOKEN }}' }, 'continue-on-error': true },
      },
    },
  });
  const first = await project.ok('run', { env });
  expect(first.steps.asks.outputs.value).toBe('***');
  expect(first.steps.fails.error.message).toContain('***');
  expect((await project.ok('run', { env })).statuses).toMatchObject({
    cached: 'cached',
    build: 'cached',
    sign: 'cached',
  });

  const stored = project.files().map((name) => project.read(name));
  expect(stored).toContain('[]');
  const hashes = (text) => [text, JSON.stringify(text)].map((form) => createHash('sha256').update(form).digest('hex'));
  for (const form of [
    env.TOKEN,
    Buffer.from(env.TOKEN).toString('base64'),
    privateKey.split('\n')[3],
    ...hashes(env.TOKEN),
    ...hashes(privateKey),
  ]) {
    expect([first.stdout, first.stderr, ...stored].filter((text) => text.includes(form))).toEqual([]);
  }
});

test('with several roots only refs is set, and using ref says so', async () => {
  const project = new Project({
    ...constructorOf(component('one'), component('two')),
    'ocm-pipeline.yaml': {
      steps: {
        build: { uses: 'pack' },
        all: { uses: 'check', with: { from: '${{ steps.build.outputs.refs }}' } },
        one: { uses: 'check', with: { from: '${{ steps.build.outputs.ref }}' } },
      },
    },
  });
  const result = await project.run();
  expect(Object.keys(result.steps.build.outputs)).toEqual(['refs']);
  expect(result.steps.all.outputs.refs).toHaveLength(2);
  expect(result.steps.one.error.message).toMatch(
    /ocm-pipeline.yaml:\d+:\d+: step "build" did not set its output "ref".*use "refs"/,
  );
});
