import fs from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { Project } from '../../support/project.js';

const REFERENCE = {
  subst: (name) => `\${${name}}`,
  go: (name) => `{{ .${name} }}`,
  handlebars: (name) => `{{${name}}}`,
};
const pipeline = (options) => ({ steps: { show: { uses: 'render', with: { file: 't', to: 'out', ...options } } } });

describe.each(Object.entries(REFERENCE))('%s', (templater, reference) => {
  test('values win over settings, later settings over earlier ones, and those over the environment', async () => {
    const project = new Project({
      t: ['A', 'B', 'C', 'D'].map(reference).join(' '),
      'first.yaml': 'B: 1.10\nC: first\nD: first',
      'second.yaml': 'C: second\nD: second',
    });
    const { stdout } = await project.cli(
      `render t --templater ${templater} --addenv --settings first.yaml --settings second.yaml --values D=2.0`,
      { env: { A: 'env', B: 'env', C: 'env', D: 'env' } },
    );
    expect(stdout.trimEnd()).toBe('env 1.10 second 2.0');
  });

  test('pack shows a mistake in what was rendered at its line in the template', async () => {
    const project = new Project({
      'c.yaml': `name: acme.org/shop\n${reference('MORE')}\nprovider: {name: acme}\nresorces: []\n`,
      's.yaml': { MORE: '# one\n# two\nversion: 1.0.0' },
    });
    const { stderr } = await project.cli(`pack c.yaml --templater ${templater} --settings s.yaml`);
    expect(stderr).toMatch(/c\.yaml:4:1: .*resorces/);
  });
});

test('only subst sees the environment unasked, and not under addenv: false', async () => {
  const project = new Project({ subst: '[${TAG}]', go: 'a\nb: {{ .TAG }}', handlebars: '{{TAG}}' });
  const run = (args) => project.cli(args, { env: { TAG: 'v7' } });
  expect((await run('render subst')).stdout).toContain('[v7]');
  const blind = await run('render subst --no-addenv');
  expect(blind.stdout).toContain('[]');
  expect(blind.stderr).toContain('subst:1:2: ${TAG} is not set');
  expect((await run('render subst --no-addenv --strict')).code).not.toBe(0);
  expect((await run('render go --templater go')).stderr).toMatch(
    /go:2:7: \.TAG is not set.*addenv.*\n +b: \{\{ \.TAG \}\}\n +\^/,
  );
  expect((await run('render handlebars --templater handlebars')).stderr).toMatch(
    /handlebars:1:3: TAG is not set.*addenv/,
  );
});

test('a later source replaces a top-level key whole', async () => {
  const project = new Project({ t: '${app}', 'a.yaml': { app: { x: 1, z: 1 } }, 'b.yaml': { app: { z: 2 } } });
  expect((await project.cli('render t --settings a.yaml --settings b.yaml')).stdout.trim()).toBe('{"z":2}');
});

test('none changes nothing', async () => {
  const text = '${A} $$ \\\\ ${ {{ .A }} (( a ))';
  const project = new Project({ t: text });
  const { outputs } = await project.ok('render t --templater none --values A=1 --to deep/out');
  expect(outputs.path).toBe(project.path('deep/out'));
  expect(project.read('deep/out')).toBe(text);
});

test('a template and its settings may be saved as Windows does', async () => {
  const windows = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  const project = new Project({ t: windows('{{ range .L -}}\n- {{ . }}\n{{ end }}'), s: windows('L: [é, b]\n') });
  expect((await project.cli('render t --templater go --settings s')).stdout).toBe('- é\n- b\n');
});

describe('the fingerprint', () => {
  test.each(['subst', 'go'])('covers what %s reads, and nothing else', async (templater) => {
    const project = new Project({
      'ocm-pipeline.yaml': pipeline({ templater, addenv: true, settings: ['s.yaml'] }),
      t: ['A', 'B'].map(REFERENCE[templater]).join(' '),
      's.yaml': { B: 'b' },
    });
    const run = async (env) => [(await project.ok('run', { env })).statuses.show, project.read('out')];
    expect(await run({ A: '1' })).toEqual(['done', '1 b']);
    expect(await run({ A: '1', B: 'hidden', UNREAD: 'x' })).toEqual(['cached', '1 b']);
    expect(await run({ A: '2' })).toEqual(['done', '2 b']);
    project.write({ 's.yaml': { B: 'c' } });
    expect(await run({ A: '2' })).toEqual(['done', '2 c']);
    project.write({ t: 'new' });
    expect(await run({ A: '2' })).toEqual(['done', 'new']);
    project.write({ out: 'edited' });
    expect(await run({ A: '2' })).toEqual(['done', 'new']);
  });

  test('a secret of the pipeline is hidden from templates', async () => {
    const { steps } = pipeline({ templater: 'go', addenv: true });
    const project = new Project({
      'ocm-pipeline.yaml': { steps: { ...steps, use: { run: 'true', env: { T: '${{ secrets.TOKEN }}' } } } },
      t: '{{ hasKey . "TOKEN" }} {{ hasKey . "OTHER" }}',
    });
    await project.ok('run', { env: { TOKEN: 'hunter2-hunter2', OTHER: 'x' } });
    expect(project.read('out')).toBe('false true');
  });
});

test.each([
  ['t --to t', /"to" names t, which this step reads/],
  ['link --to t', /"to" names link, which this step reads/],
  ['t --settings s.yaml --to s.yaml', /"to" names s\.yaml, which this step reads/],
  ['t --to folder', /"to" names folder, which is not a file/],
  ['t --stubs s.yaml', /only spiff merges "stubs"/],
  ['t --settings list.yaml', /list\.yaml:1:1: a settings file is a map/],
  ['t --settings absent.yaml', /absent\.yaml does not exist/],
  ['t --strict --to s.yaml', /t:1:1: \$\{A\} is not set/],
])('render %s is refused, and nothing is lost', async (args, expected) => {
  const project = new Project({ t: '${A}', 's.yaml': 'B: 1', 'list.yaml': '- a', 'folder/file': '' });
  fs.symlinkSync('t', project.path('link'));
  expect((await project.run(`render ${args}`)).error.message).toMatch(expected);
  expect([project.read('t'), project.read('s.yaml')]).toEqual(['${A}', 'B: 1']);
});

// On a slow machine the clock may end a loop before its steps run out.
test.each([
  ['go', 'a loop without output', '{{ range 9999999999999 }}{{ end }}', /t:1:10: .*(10000000 steps|10 seconds)/],
  [
    'handlebars',
    'loops without output',
    '{{#each @root}}'.repeat(40) + '{{/each}}'.repeat(40),
    /t:1:\d+: .*(10000000 steps|10 seconds)/,
  ],
  [
    'go',
    'one slow call',
    '{{ uniq (until 900000) | len }}',
    /t:1:4: the template is still at work here after 10 seconds/,
  ],
])('%s: %s ends in a clear error', async (templater, _, t, expected) => {
  const { error } = await new Project({ t }).run(`render t --templater ${templater} --values A=1 --values B=2`);
  expect(error).toMatchObject({ code: 'LIMIT_EXCEEDED', message: expect.stringMatching(expected) });
});

test('spiff merges stubs, and they enter the fingerprint', async () => {
  const project = new Project({
    'ocm-pipeline.yaml': pipeline({ templater: 'spiff', stubs: ['stub.yaml'] }),
    t: 'size: (( merge ))',
    'stub.yaml': 'size: 1',
  });
  const run = async () => [(await project.ok()).statuses.show, project.read('out').trim()];
  expect(await run()).toEqual(['done', 'size: 1']);
  expect(await run()).toEqual(['cached', 'size: 1']);
  project.write({ 'stub.yaml': 'size: 2' });
  expect(await run()).toEqual(['done', 'size: 2']);
});
