import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { SourceText } from '../../src/base/text/source-text.js';
import { parseYaml, parseYamlDocuments } from '../../src/base/yaml/reader.js';
import { renderSpiff } from '../../src/template/spiff/render.js';
import { writeYaml } from '../../src/template/spiff/yaml-output.js';
import { loadScript } from '../../src/transfer/spiff-script.js';
import { component, constructorOf, imageResource } from '../support/components.js';
import { image } from '../support/images.js';
import { describeWith, legacyCli, tool, vectorPath, vectors } from '../support/outside.js';
import { Project, succeed } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';
import { SPIFF_CASES, scriptSession, spiff } from '../support/spiff.js';

const spiffTool = tool('spiff');
const parse = (text) => JSON.parse(JSON.stringify(parseYaml(new SourceText('t', text), 'spiff').value));
const casesOf = (name) =>
  fs
    .readFileSync(vectorPath('templating', name), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const real = (name) => fs.readFileSync(vectorPath('templating/real', name), 'utf8');

describeWith([vectors], "spiff's own test cases", () => {
  // These two expect escapes to stay, which only an inner function of spiff does. Its command undoes them, as we do.
  const UNESCAPED = {
    'flow-291-ignores-nodes': 'foo: ((template_only.foo))',
    'flow-306-ignores-merge-nodes': 'foo: { <<: test }',
  };
  const withoutWording = (value) =>
    JSON.parse(JSON.stringify(value, (key, inner) => (key === 'error' ? inner !== '' : inner)));
  const cases = casesOf('spiff.jsonl').filter(({ flags }) => !flags.includes('lenient-yaml'));

  test.each(cases)('$id', ({ id, template, stubs, expected, flags }) => {
    const wanted = flags.includes('expected-has-templates') ? spiff(expected) : parse(UNESCAPED[id] ?? expected);
    const comparable = flags.includes('error-text') ? withoutWording : (value) => value;
    expect(comparable(spiff(template, { stubs }))).toEqual(comparable(wanted));
  });

  test.each(casesOf('ocm-templaters.jsonl').filter(({ templater }) => templater === 'spiff'))(
    '$id',
    async ({ input, vars, expected }) => {
      expect((await renderSpiff(new SourceText('t', input), { values: vars, env: {}, stubs: [] })).text).toBe(expected);
    },
  );
});

describeWith([spiffTool], 'the real spiff', () => {
  const merge = (project, ...args) =>
    execFileSync(spiffTool.path, ['merge', ...args], {
      cwd: project.dir,
      env: project.env,
      encoding: 'utf8',
      stdio: 'pipe',
    });

  test.each(SPIFF_CASES)('gives the recorded answer to $title', ({ template, stubs, pick, answer }) => {
    const files = Object.fromEntries([template, ...stubs].map((text, index) => [`${index}.yaml`, text]));
    const run = () => merge(new Project(files), '--json', '--features', 'control,interpolation', ...Object.keys(files));
    if (answer === undefined) expect(run).toThrow('unresolved nodes');
    else expect(pick(JSON.parse(run()))).toEqual(answer);
  });

  test('writes the same bytes for awkward text', () => {
    const words = fc.constantFrom(
      ...['yes', 'NO', '1', '0x1f', '1_0', '.5', '1e3', '~', '-', '---', '?', ':', '#', '2020-01-02', '12:30', '<<'],
      ...['\n', ' ', ' ', ' ', '  ', '"', "'", '\\', 'é', '\t', 'word', 'a rather long run of several words'],
    );
    const text = fc.array(words, { maxLength: 14, size: 'max' }).map((all) => all.join(''));
    const short = fc.array(words, { maxLength: 2 }).map((all) => all.join(''));
    const key = fc.oneof(short, text).filter((name) => !name.startsWith('<<'));
    const { data } = fc.letrec((tie) => ({
      data: fc.oneof(
        { maxDepth: 3 },
        short,
        text,
        fc.array(tie('data'), { maxLength: 3 }),
        fc.dictionary(key, tie('data'), { maxKeys: 3 }),
      ),
    }));
    const value = { all: fc.sample(data, { seed: 4, numRuns: 1500 }) };
    expect(writeYaml(value)).toBe(merge(new Project({ 't.json': JSON.stringify(value, null, 1) }), 't.json'));
  });
});

const VALUES = {
  ...{ COMPONENT: 'acme.org/cli', VERSION: '1.0.0', PROVIDER: 'acme.org', NAME: 'cli', GEN: 'gen', COMMIT: 'abc' },
  ...{ PLATFORMS: 'linux/amd64 darwin/arm64', IMAGE_PLATFORMS: 'linux/amd64 linux/arm64', IMAGE: 'acme/cli:1.0.0' },
  ...{ HELMINSTCOMP: 'acme.org/installer', HELMINSTVERSION: '2.0.0' },
};

describeWith([vectors, legacyCli], 'real files, beside the OCM CLI', () => {
  const legacy = (project, ...args) => succeed(legacyCli.path, args, { cwd: project.dir, env: project.env });
  const digestsIn = async (project, archive) =>
    (await project.descriptors(archive))[0].component.resources.map(({ digest }) => digest.value);

  // A spiff input is evaluated like a constructor, and unlike one it needs none of the files that it names.
  test.each(['true', 'false'])('constructors and inputs yield the same bytes, with MULTI=%s', async (multi) => {
    const names = ['ocmcli', 'demoplugin', 'jfrogplugin', 'helmdemo', 'helminstaller', 'tutorial-resources'];
    const constructors = names.map((name) => `spiff/${name}.yaml`);
    const inputs = [
      ...[...constructors, 'spiff-input/test1.yaml', 'spiff-input/spiffcontent.yaml'].map((path) => ({ path })),
      ...['spiff-input/subdir/test.yaml', 'spiff-input/helmdemo/packagespec.yaml'].map((path) => ({ path })),
      { path: 'spiff-input/test1.yaml', values: { diff: 2 } },
      { path: 'spiff-input/test1.yaml', libraries: ['library.yaml'] },
    ];
    const resources = inputs.map((input, index) => ({
      name: `r${index}`,
      type: 'yaml',
      input: { type: 'spiff', ...input },
    }));
    const project = new Project({
      ...constructorOf(component('app', { resources })),
      'settings.yaml': { ...VALUES, MULTI: multi },
      'library.yaml': 'alice: (( 2 * 50 ))',
      // The OCM CLI reads from the constructor's folder.
      'include.yaml': 'bob: 27',
      'helmconfig.yaml': real('spiff-input/helmdemo/helmconfig.yaml'),
    });
    fs.cpSync(vectorPath('templating/real'), project.dir, { recursive: true });
    await legacy(
      project,
      'add',
      'componentversions',
      '--create',
      '--file',
      'theirs.ctf',
      '--settings',
      'settings.yaml',
      'component-constructor.yaml',
    );
    await project.ok('pack --settings settings.yaml --to ours.ctf');
    expect(await digestsIn(project, 'ours.ctf')).toEqual(await digestsIn(project, 'theirs.ctf'));

    for (const file of constructors) {
      const { stdout } = await project.cli(`render ${file} --templater spiff --settings settings.yaml`);
      const [{ value }] = parseYamlDocuments(new SourceText(file, stdout), 'ocm');
      expect([(value.components?.[0] ?? value).version, stdout.includes('((')]).toEqual(['1.0.0', false]);
    }
  });
});

describeWith([vectors], 'real inputs and transfer scripts', () => {
  test('an input finds the file beside it', async () => {
    const input = { type: 'spiff', path: vectorPath('templating/real/spiff-input/subdir/test.yaml') };
    const project = new Project(
      constructorOf(component('app', { resources: [{ name: 'data', type: 'yaml', input }] })),
    );
    await project.ok('pack --unsafe --to out.ctf');
    await project.ok('download out.ctf --resource data --to data.yaml');
    expect(project.read('data.yaml')).toBe('alice: 24\nbob: 26\n');
  });

  test('by-label copies the labelled resource alone', async () => {
    const registry = await TestRegistry.start();
    const reference = registry.seed('web:1', image());
    const resources = [
      imageResource('marked', reference, { labels: [{ name: 'transportByValue', value: true }] }),
      imageResource('plain', reference),
    ];
    const project = new Project({
      ...constructorOf(component('app', { resources })),
      's.yaml': real('transfer-scripts/by-label.yaml'),
    });
    await project.ok('pack --to build.ctf');
    await project.ok('transfer build.ctf//acme.org/app:1.0.0 out.ctf --copy-resources --script s.yaml');
    const [{ component: arrived }] = await project.descriptors('out.ctf');
    expect(arrived.resources.map(({ access }) => access.type)).toEqual(['localBlob', 'ociArtifact']);
  });

  test('rules-by-mode goes by the component, names a repository and hands over to a script that says no', async () => {
    const warnings = [];
    const script = await loadScript(
      scriptSession((message) => warnings.push(message)),
      { script: real('transfer-scripts/rules-by-mode.yaml') },
    );
    const [ours, other] = [{ ...component('x'), name: 'github.com/mandelsoft/test' }, component('x')];
    const artifact = { kind: 'resource', element: imageResource('a', 'a') };
    expect([await script.copiesContent(ours, artifact), await script.copiesContent(other, artifact)]).toEqual([
      true,
      false,
    ]);
    const answer = await script.transfersVersion({ version: ours, target: {} });
    expect([answer.process, await answer.script.copiesContent(ours, artifact)]).toEqual([true, false]);
    expect(warnings).toEqual([expect.stringContaining('a repository of type "dummy"')]);
  });
});
