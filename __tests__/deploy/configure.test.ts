import { expect, test } from '@jest/globals';
import { Project } from '../support/project.js';

const RULES = `kind: ConfigData
configuration:
  defaults:
    replicas: 1
    port: "80"
    ui: {colour: red, motto: hello}
    banner: (( ui.motto ", in " ui.colour ))
  schema:
    type: object
    additionalProperties: false
    properties:
      replicas: {type: integer, minimum: 1}
      port: {type: integer}
      ui: {type: object}
  rules:
  - {file: app.yaml, path: replicas, value: (( replicas * 2 ))}
  - {file: app.yaml, path: banner, value: (( banner ))}
  - file: app.yaml
    path: env
    value:
    - {name: PORT, value: (( port ))}
`;
const APP = '# app\nreplicas: 0 # doubled\nbanner: x\nenv: []\n---\nother:   1.10\n';
const app = (replicas, banner, port = '"80"') =>
  `# app\nreplicas: ${replicas} # doubled\nbanner: ${banner}\nenv:\n  - name: PORT\n    value: ${port}\n---\nother:   1.10\n`;

const projectWith = (files) => new Project({ 'in/app.yaml': APP, 'rules.yaml': RULES, ...files });
const configure = (project, ...args) =>
  project.run(['configure', '--path', 'in', '--rules', 'rules.yaml', '--to', 'out', ...args], {
    env: { PATH: project.home, WORD: 'env' },
  });

test('defaults alone apply, though they break the schema', async () => {
  const project = projectWith({ 'empty.yaml': '' });
  const { outputs, stderr } = await configure(project, '--values-from', 'empty.yaml');
  expect([outputs, stderr]).toEqual([
    { path: project.path('out') },
    expect.stringContaining('empty.yaml holds no values'),
  ]);
  expect(project.read('out/app.yaml')).toBe(app(2, 'hello, in red'));
});

test('files, then inline values, are merged over the defaults, and a changed file is noticed', async () => {
  const project = projectWith({
    'one.yaml': 'apps: {shop: {replicas: 2, port: 81, ui: {colour: blue}}}',
    'two.json': '{"apps": {"shop": {"port": 82}}}',
  });
  const args =
    '--values-from one.yaml --values-from two.json --sub-path apps.shop --values replicas=5 --values ui.motto=1.10'.split(
      ' ',
    );
  await configure(project, ...args);
  expect(project.read('out/app.yaml')).toBe(app(10, '1.10, in blue', 82));
  expect((await configure(project, ...args)).statuses.configure).toBe('cached');
  await configure(project.write({ 'two.json': '{"apps": {"shop": {"port": 83}}}' }), ...args);
  expect(project.read('out/app.yaml')).toBe(app(10, '1.10, in blue', 83));
});

test("a user's value stays one value, is never evaluated, and is not shown", async () => {
  const project = projectWith({ 'values.yaml': { ui: { motto: '(( 1 + 1 ))', colour: 'hunter2\nkind: Secret' } } });
  const plan = await configure(project, '--values-from', 'values.yaml', '--plan');
  expect(plan.steps.configure.details).toEqual([
    'app.yaml:2: replicas is set',
    'app.yaml:3: banner is set',
    'app.yaml:4: env is set',
    'write out',
  ]);
  expect((await configure(project, '--values-from', 'values.yaml')).stderr).not.toContain('hunter2');
  expect(project.read('out/app.yaml')).toBe(app(2, '"(( 1 + 1 )), in hunter2\\nkind: Secret"'));
});

test('numbers in an inline list or map keep their spelling', async () => {
  const project = projectWith({
    'rules.yaml': 'configuration:\n  defaults: {ids: []}\n  rules: [{file: app.yaml, path: env, value: (( ids ))}]',
  });
  await configure(project, '--values', 'ids=[9007199254740993,{"v":1.10}]');
  expect(project.read('out/app.yaml')).toContain('env:\n  - 9007199254740993\n  - v: 1.10\n');
});

const withRule = (rule) => ({ 'rules.yaml': `${RULES}  - ${rule}\n` });

test('a last key that its map lacks is added, with a warning', async () => {
  const project = projectWith(withRule('{file: app.yaml, value: 5, path: limit}'));
  expect((await configure(project)).stderr).toContain(
    'rules.yaml:22:38: app.yaml has no limit, so it is added, on line 4.',
  );
  expect(project.read('out/app.yaml')).toBe(app(2, 'hello, in red\nlimit: 5'));
});

test.each([
  [
    'a value of the wrong type',
    {},
    '--values replicas=many',
    /^rules.yaml:12:18: the value "replicas" must be integer/,
  ],
  ...[
    ['{type: string}', '1.10', 'must be string. Put it in quotes.'],
    ['{type: [string, "null"]}', 'no', 'must be string,null. Put it in quotes.'],
    ['{enum: ["1", "2"]}', '2', 'allowed values: "1", "2". Put it in quotes.'],
    ['{enum: ["1", "2"]}', '3', 'allowed values: "1", "2".'],
    ['{type: string}', '[1]', 'must be string.'],
  ].map(([schema, value, ending]) => [
    `${value} for ${schema}`,
    { 'rules.yaml': RULES.replace('{type: object}', schema), 'v.yaml': `ui: ${value}` },
    '--values-from v.yaml',
    `${ending}\n`,
  ]),
  [
    'a value out of range',
    { 'v.yaml': '\nreplicas: 0' },
    '--values-from v.yaml',
    /^rules.yaml:12:33: the value "replicas" \(v.yaml:2\) must be >= 1/,
  ],
  [
    'a wrong value under a schema with $async',
    { 'rules.yaml': RULES.replace('    type: object\n', '    $async: true\n') },
    '--values replicas=many',
    /^rules.yaml:12:18: the value "replicas" must be integer/,
  ],
  [
    'an unknown value',
    {},
    '--values replica=1',
    /^rules.yaml:10:5: the value "replica" is not in the schema. Did you mean "replicas"/,
  ],
  [
    'a missing sub-path',
    { 'v.yaml': 'shop: {}' },
    '--values-from v.yaml --sub-path shpo',
    /^v.yaml:1:1: v.yaml has no "shpo"/,
  ],
  [
    'CUE values without cue',
    { 'v.cue': 'replicas: 1' },
    '--values-from v.cue',
    /v.cue is written in CUE, and "cue" is not on the PATH/,
  ],
  [
    'a missing path',
    withRule('{file: app.yaml, value: 1, path: nope.x}'),
    '',
    /^rules.yaml:22:38: app.yaml has no nope/,
  ],
  [
    'a file outside',
    withRule('{file: ../rules.yaml, value: 1, path: kind}'),
    '',
    /^rules.yaml:22:12: .* lies outside the folder/,
  ],
  ['an unknown name', withRule('{file: app.yaml, path: banner, value: (( nope ))}'), '', /^rules.yaml:22:.*nope/],
  [
    'reading a file',
    withRule('{file: app.yaml, path: banner, value: \'(( read("rules.yaml", "text") ))\'}'),
    '',
    /^rules.yaml:22:/,
  ],
  [
    'reading the environment',
    withRule('{file: app.yaml, path: banner, value: \'(( env("WORD") ))\'}'),
    '',
    /^rules.yaml:22:/,
  ],
])('%s fails at its line, and the last result stays whole', async (_title, files, args, message) => {
  const project = projectWith({ ...files, 'out/app.yaml': 'earlier' });
  const { code, error } = await configure(project, ...args.split(' ').filter(Boolean));
  expect([code, error.message]).toEqual([1, expect.stringMatching(message)]);
  expect([project.files('out'), project.read('out/app.yaml')]).toEqual([['app.yaml'], 'earlier']);
});

test('a secret goes only into a folder that was named for it', async () => {
  const options = { path: 'in', rules: 'rules.yaml', values: { ui: { motto: '${{ secrets.MOTTO }}' } } };
  const steps = {
    named: { uses: 'configure', with: { ...options, to: 'out' } },
    unnamed: { uses: 'configure', needs: 'named', with: options },
  };
  const project = projectWith({ 'ocm-pipeline.yaml': { steps } });
  const { statuses, error } = await project.run('run', { env: { MOTTO: 'open-sesame' } });
  expect([statuses, error.message]).toEqual([
    { named: 'done', unnamed: 'failed' },
    expect.stringContaining('Name a folder in "to"'),
  ]);
  expect(project.files().filter((file) => project.read(file).includes('open-sesame'))).toEqual(['out/app.yaml']);
});
