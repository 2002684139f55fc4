import fs from 'node:fs';
import { Command } from 'commander';
import { beforeAll, expect, test } from '@jest/globals';
import { adviceFor } from '../../src/cli/habits/advice.js';
import { addGlobalFlags } from '../../src/cli/invocation.js';
import { addStepCommand } from '../../src/cli/step-commands.js';
import { BUILT_IN_KINDS } from '../../src/steps/table.js';
import { component, constructorOf, textResource } from '../support/components.js';
import { Project } from '../support/project.js';

const program = new Command();
beforeAll(async () => {
  addGlobalFlags(program);
  for (const loadKind of BUILT_IN_KINDS.values()) addStepCommand(program, await loadKind());
});
const optionsOf = async (name) => program.commands.find((command) => command.name() === name).options;
const commandIn = (text) => /^ {2}ocm-pipeline (.*)$/m.exec(text ?? '')?.[1];

test.each([
  ['get resources ./ctf//a.org/b:1 -o wide', 'get ./ctf//a.org/b:1 --list resources --output wide'],
  [
    'get cv --repo ghcr.io/acme a.org/b:1 a.org/c -ro yaml',
    'get ghcr.io/acme//a.org/b:1 ghcr.io/acme//a.org/c --recursive --output yaml',
  ],
  ['get cv ./ctf --recursive=-1 --semver-constraint >1', "get ./ctf --recursive --constraints '>1'"],
  ['get --repo ./ctf', 'get ./ctf'],
  ['add componentversions --create --file ./ctf c.yaml VERSION=1', 'pack c.yaml --values VERSION=1 --to ./ctf'],
  ['add cv -cf -v 1 -t tgz ctf c.yaml -- A=b', 'pack c.yaml --values VERSION=1 --values A=b --to tgz::ctf'],
  ['add cv -c c.yaml -r ./ctf --component-version-conflict-policy=skip', 'pack c.yaml --on-conflict skip --to ./ctf'],
  ['add component-version', 'pack --to ./transport-archive'],
  ['add resources ./ctf more.yaml', 'pack --base ./ctf --resources more.yaml --to ./ctf'],
  [
    'add resource ./ca --type blob --name notes --external --inputType file --inputPath a.txt',
    'pack --base ./ca --resources resources.yaml --to ./ca',
  ],
  [
    'add references --name db --component a.org/db --version 1',
    'pack --base ./component-archive --references references.yaml --to ./component-archive',
  ],
  ['pack --version 1.0.0 --force', 'pack --values VERSION=1.0.0 --force'],
  ['pack API_TOKEN=hunter2 --cred password=hunter2', 'pack --cred … --values API_TOKEN=…'],
  ['transfer ctf ./a ./b -f -V', 'transfer ./a ./b --overwrite --copy-resources'],
  ['transfer ./a ./b ./c -rV', 'transfer ./a ./b ./c --recursive --copy-resources'],
  ['transfer cv --repo ./a a.org/b:1 a.org/c:1 ./b', 'transfer --from ./a//a.org/b:1 --from ./a//a.org/c:1 --to ./b'],
  [
    '--config x sign cv -s acme -K acme.key -H sha512 ./a --dry-run',
    'sign ./a --config x --signature acme --key acme.key --hash SHA-512 --plan',
  ],
  ['sign ./a --private-key acme=acme.key', 'sign ./a --key acme.key --signature acme'],
  ['verify cv -k acme.pub --repo ./a a.org/b:1', 'verify ./a//a.org/b:1 --public-key acme.pub'],
  [
    'download resources ./a cli os=linux notes -dO out',
    'download ./a --download-handlers --to out --resource cli,os=linux --resource notes',
  ],
  ['download resource ./a --identity os=linux,name=cli --output out', 'download ./a --resource cli,os=linux --to out'],
  ['download resources ./a notes -O -', 'download ./a --to resource.out --resource notes'],
  ['create rsakeypair acme.priv', 'keygen acme.priv --public-key acme.pub'],
  ['transfer ctf ./b', undefined],
  ['transfer ./a ./b --recursive', undefined],
  ['run --only get', undefined],
])('%s leads to %s', async (typed, meant) => {
  expect(commandIn(await adviceFor(typed.split(' '), program, optionsOf))).toBe(meant);
});

test('a habit fails, names what is left out, and gives a command that works', async () => {
  const project = new Project(
    constructorOf(component('shop', { version: '${VERSION}', resources: [textResource('notes', 'text')] })),
  );
  for (const [typed, note, result] of [
    ['add cv -cf -F ./ctf component-constructor.yaml VERSION=1.2.0', '-f is left out', 'version: 1.2.0'],
    ['get resources ./ctf notes', 'cannot be chosen by name', 'plainText'],
  ]) {
    const { code, stderr } = await project.cli(typed);
    expect([code > 0, stderr]).toEqual([true, expect.stringContaining(note)]);
    expect(await project.cli(commandIn(stderr))).toMatchObject({ code: 0, stdout: expect.stringContaining(result) });
  }
  const printing = await project.cli('download resources ./ctf notes -O -');
  expect(printing.stderr).toContain('cannot go to standard output');
  await project.ok(commandIn(printing.stderr));
  expect(project.read('resource.out')).toBe('text');
  project.write({ 'more.yaml': textResource('more', 'text') });
  await project.ok('pack --component acme.org/other:1.0.0 --provider acme --to ./other');
  const { stderr } = await project.cli('add resources ./other more.yaml');
  expect(stderr).toContain('add --component name:version');
  const { outputs } = await project.ok(`${commandIn(stderr)} --component acme.org/other:1.0.0`);
  expect(outputs.name).toBe('acme.org/other');
  for (const command of ['export ./ctf x.zip', 'transfer ./ctf ./x.tar.xz'])
    expect(await project.cli(command)).toMatchObject({ code: 2, stderr: expect.stringContaining('x.tgz') });
  expect(['x.zip', 'x.tar.xz'].filter((name) => project.exists(name))).toEqual([]);
});

test("a folder named like a word of the OCM CLIs is never copied into their command's source", async () => {
  const project = new Project();
  await project.ok('pack --component acme.org/folder:1.0.0 --provider acme --to ./ctf');
  await project.ok('pack --component acme.org/source:1.0.0 --provider acme --to ./a.tar');
  for (const noun of ['cv', 'ca']) fs.cpSync(project.path('ctf'), project.path(noun), { recursive: true });
  const before = project.bytes('a.tar');
  for (const [typed, noun] of [
    ['transfer ctf a.tar b', 'ctf'],
    ['--state-dir state transfer --recursive cv new ./a.tar b', 'cv'],
    ['transfer ca tar::a.tar b', 'ca'],
  ]) {
    const { code, stderr } = await project.cli(typed);
    expect([code, stderr]).toEqual([2, expect.stringMatching(`leave "${noun}" out.*write ./${noun}`)]);
  }
  expect([project.bytes('a.tar'), project.exists('b'), project.exists('new')]).toEqual([before, false, false]);

  // What can only be ours: new targets, one target, and the folder as a path.
  expect(commandIn((await project.ok('transfer ctf x y')).stderr)).toContain('transfer x y');
  await project.ok('transfer ctf x');
  await project.ok('transfer ./ctf a.tar b');
  expect(await project.descriptors('a.tar')).toHaveLength(2);
});

test('an archive named "a", which the OCM CLIs take for "artifacts", can be copied to two others again and again', async () => {
  const project = new Project(constructorOf(component('app')));
  await project.ok('pack --to ./a');
  await project.ok('transfer a b c');
  expect(await project.cli('transfer a b c')).toMatchObject({
    code: 0,
    stderr: expect.not.stringContaining('OCM CLIs'),
  });
});

test('a noun of the OCM CLIs is not reported as a missing archive, and an alias of that name still works', async () => {
  const project = new Project({
    'alias.yaml': {
      type: 'ocm.config.ocm.software',
      aliases: { cv: { type: 'CommonTransportFormat', filePath: './a' } },
    },
  });
  await project.ok('pack --component acme.org/shop:1.0.0 --provider acme --to ./a');
  for (const [verb, rest] of [
    ['sign', './a --signature acme'],
    ['transfer', './a//acme.org/shop:1.0.0 ./b'],
  ]) {
    const { code, stderr } = await project.cli(`${verb} cv ${rest}`);
    expect([code, commandIn(stderr)]).toEqual([2, `${verb} ${rest}`]);
    expect(stderr).toMatch(new RegExp(`^error: "${verb}" takes no word "cv" here.\nThat looks like`));
  }
  expect((await project.cli('transfer ctf ./b')).stderr).toContain('there is no archive at ctf');
  await project.ok('--config alias.yaml transfer cv ./b ./c');
  expect(await project.descriptors('c')).toHaveLength(1);
});
