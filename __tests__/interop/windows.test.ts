// Everyday use with Windows' own Node. Wine is not Windows: docs/windows.md says what this cannot show.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from '@jest/globals';
import { collect } from '../../src/base/streams/bytes.js';
import { tarFile, writeTar } from '../../src/base/tar/writer.js';
import { component, constructorOf, textResource } from '../support/components.js';
import { describeWith, tool } from '../support/outside.js';
import { Project } from '../support/project.js';
import { dockerRegistry, startRealRegistry } from '../support/real-registry.js';
import { TestRegistry } from '../support/registry.js';
import { gitIn } from '../support/release.js';
import { WindowsProject, mountDrive, useWine, windowsNode, wine, withFaults } from '../support/wine.js';

const SHOP = 'acme.org/shop';
const BIG = randomBytes(3 * 1024 * 1024);
const resources = [
  { name: 'tools', type: 'directoryTree', input: { type: 'dir', path: 'tools' } },
  { name: 'big', type: 'blob', input: { type: 'file', path: 'big.bin' } },
];
const SOURCES = {
  ...constructorOf(component('shop', { version: '${VERSION}', resources })),
  'big.bin': BIG,
  'tools/run.sh': '#!/bin/sh\n',
  'tools/deep/Grüße.txt': 'hello\n',
};

/** One commit with an executable and a link, checked out as on Linux and as on Windows. */
async function checkouts() {
  const [linux, windows] = [new Project(SOURCES).withKeys(), new WindowsProject()];
  fs.chmodSync(linux.path('tools/run.sh'), 0o755);
  fs.symlinkSync('deep/Grüße.txt', linux.path('tools/link'));
  for (const args of ['init -q', 'add .', 'commit -qm start']) await gitIn(linux.dir, ...args.split(' '));
  await gitIn(windows.dir, 'clone', '-q', '-c', 'core.symlinks=false', linux.dir, '.');
  return { linux, windows };
}

describeWith([wine, windowsNode, dockerRegistry, tool('git')], 'under Wine', () => {
  useWine();

  test('init writes a pipeline that runs', async () => {
    const project = new WindowsProject();
    await project.ok('init');
    expect((await project.ok()).statuses.verify).toBe('done');
  });

  test("two releases go into one tar, through a registry and a drive's root, with the digests of Linux", async () => {
    const [{ linux, windows }, { url }] = await Promise.all([checkouts(), startRealRegistry()]);
    const release = {
      vars: { version: null },
      steps: {
        build: { uses: 'pack', with: { values: { VERSION: '${{ vars.version }}' }, to: './shop.tar' } },
        sign: { uses: 'sign', with: { from: '${{ steps.build.outputs.ref }}', key: './acme.key' } },
      },
    };
    const digestsOn = async (project) => {
      project.write({ 'ocm-pipeline.yaml': release });
      const first = await project.ok('run --var version=1.0.0');
      return [first, await project.ok('run --var version=2.0.0')].map(({ outputs }) => outputs.digest);
    };
    const [expected, digests] = await Promise.all([linux, windows].map(digestsOn));
    expect(digests).toEqual(expected);
    expect(fs.readdirSync(windows.dir).filter((name) => /^\.(?:tmp|shop)/.test(name))).toEqual([]);

    const drive = mountDrive('e');
    const trust = { 'public-key': './acme.pub' };
    const steps = {
      push: { uses: 'transfer', with: { from: `.\\shop.tar//${SHOP}`, to: `${url}/out` } },
      export: { uses: 'export', needs: 'push', with: { from: `${url}/out//${SHOP}`, to: 'E:\\shop.tar' } },
      import: { uses: 'import', needs: 'export', with: { from: 'E:\\shop.tar', to: `${url}/in`, ...trust } },
      fetch: {
        uses: 'download',
        needs: 'import',
        with: { from: `${url}/in//${SHOP}:2.0.0`, resource: 'big', to: 'E:\\big' },
      },
    };
    await windows.write({ 'ocm-pipeline.yaml': { steps } }).ok('run', withFaults({}));
    expect(fs.readFileSync(path.join(drive, 'big')).equals(BIG)).toBe(true);
    for (const from of [`${url}/in`, path.join(drive, 'shop.tar')])
      expect((await linux.ok(`verify ${from}//${SHOP}:2.0.0 --public-key acme.pub`)).outputs.digest).toBe(expected[1]);

    await windows.cli('pack --values VERSION=9.0.0 --to shop.tar', withFaults({ killAfter: 'tar.replaced$' }));
    expect(windows.exists('shop.tar')).toBe(false);
    await windows.ok('pack --values VERSION=3.0.0 --to shop.tar');
    expect(await linux.descriptors(windows.path('shop.tar'))).toHaveLength(3);
  }, 300_000);

  test("a folder bundle goes to a drive's root, and a link's backslashes become slashes", async () => {
    const files = constructorOf(component('shop', { resources: resources.slice(0, 1) }));
    const [linux, windows] = [Project, WindowsProject].map((Kind) => new Kind({ ...files, 'tools/deep/a': 'a' }));
    fs.symlinkSync('deep/a', linux.path('tools/link'));
    windows.write({ 'tools/link': 'deep\\a' });
    const { outputs } = await windows.ok('pack --to shop.tar', withFaults({ links: 'link$' }));
    expect(outputs.digest).toBe((await linux.ok('pack --to shop.tar')).outputs.digest);
    const drive = mountDrive('f');
    await windows.ok('export shop.tar --to F:\\', withFaults({}));
    expect((await linux.ok(['check', drive])).outputs.refs).toHaveLength(1);
    expect((await windows.run('export shop.tar --to Q:\\a.tar')).error.message).toContain(
      'the drive Q:\\ is not there',
    );
    expect((await windows.run('export shop.tar --to F:\\a?.tar')).error.message).toContain('Windows allows none of');
  });

  test('parallel steps write one blob into one folder and one tar, and a lost executable bit is named', async () => {
    const matrix = { version: ['1.0.0', '2.0.0', '3.0.0', '4.0.0'] };
    const pack = (to) => ({ uses: 'pack', matrix, with: { values: { VERSION: '${{ matrix.version }}' }, to } });
    const steps = { folder: pack('./all.ctf'), tar: pack('./all.tar') };
    const project = new WindowsProject({ ...SOURCES, 'ocm-pipeline.yaml': { steps } });
    expect((await project.ok()).stderr).toContain('tools/run.sh looks like a program');
    for (const archive of ['all.ctf', 'all.tar'])
      expect((await new Project().ok(['check', project.path(archive)])).outputs.refs).toHaveLength(4);
  });

  test('shell steps: cmd, names in any case, batch files, and a timeout that ends a whole tree', async () => {
    const cmd = (run, more) => ({ shell: 'cmd', run, ...more });
    const steps = {
      greet: cmd('echo word=%greeting%>>"%OCM_OUTPUT%"', { env: { GREETING: '${{ env.given }}' } }),
      secret: cmd('if defined TOKEN exit /b 9\nif not "%MINE%"=="hunter2-hunter2" exit /b 8', {
        env: { MINE: '${{ secrets.token }}' },
      }),
      replaced: cmd('echo word=%GIVEN%>>"%OCM_OUTPUT%"', { env: { given: 'new' } }),
      foreign: cmd('echo word=%WORD%>>"%OCM_OUTPUT%"', { env: { WORD: 'Grüße 日本' } }),
      literal: cmd('echo word=Grüße>>"%OCM_OUTPUT%"'),
      fails: cmd('echo before\nnode -e "process.exit(3)"'),
      batch: { shell: 'show a&b (c) {0}', run: 'unused' },
      refused: { shell: 'show %GIVEN% {0}', run: 'unused' },
      missing: { run: 'true' },
    };
    const project = new WindowsProject({
      'ocm-pipeline.yaml': { steps },
      'slow.yaml': { steps: { slow: cmd('node outer.cjs', { timeout: '15s' }) } },
      'bin/show.cmd': '@node args.cjs %*\r\n',
      'show.cmd': '@exit /b 7\r\n',
      'args.cjs': 'require("fs").writeFileSync("args", process.argv.slice(2, 4).join("\\n"))',
      'outer.cjs': 'require("child_process").spawn("node", ["inner.cjs"], { detached: true, stdio: "ignore" })',
      'inner.cjs': 'require("fs").writeFileSync("pid", String(process.pid)); setTimeout(() => {}, 300_000)',
    });
    const slow = project.run('run slow.yaml --state-dir slow');
    const result = await project.run('run', { env: { GIVEN: 'hello', TOKEN: 'hunter2-hunter2' } });
    const failure = (text) => ({ error: { message: expect.stringContaining(text) } });
    expect(result.steps).toMatchObject({
      greet: { outputs: { word: 'hello' } },
      secret: { status: 'done' },
      replaced: { outputs: { word: 'new' } },
      foreign: { outputs: { word: 'Grüße 日本' } },
      // Wine's cmd reads a script in the system's code page, whatever chcp says.
      literal: failure('This cmd cannot read UTF-8'),
      // Wine's "call" turns every failure into 1.
      fails: failure('exited with code'),
      batch: { status: 'done' },
      refused: failure('is a batch file, and its argument 1 holds'),
      missing: failure('every Windows has powershell and cmd'),
    });
    expect(project.read('args')).toBe('a&b\n(c)');
    // Wine's taskkill refuses to end a tree, so this takes the other way.
    expect((await slow).error.code).toBe('TIMEOUT');
    expect((await project.node(['-e', `process.kill(${project.read('pid')}, 0)`])).stderr).toContain('ESRCH');
  });

  test('the action takes its version from a script, and its login from a helper that is a batch file', async () => {
    const registry = await TestRegistry.start({ auth: 'basic' });
    const project = new WindowsProject({
      ...constructorOf(component('shop', { version: '${VERSION}' })),
      'hack/component_version': '\uFEFF#!/usr/bin/env last-line\r\n7.0.0\r\n',
      'bin/last-line.cmd': '@node last-line.cjs %1\r\n',
      'last-line.cjs': 'console.log(require("fs").readFileSync(process.argv[2], "utf8").split("\\n")[1])',
      'docker/config.json': JSON.stringify({ credHelpers: { [registry.host]: 'cloud' } }),
      'bin/docker-credential-cloud.cmd': `@if "%1"=="get" echo ${JSON.stringify({ Username: registry.options.username, Secret: registry.options.password })}\r\n`,
      outputs: '',
    });
    const env = {
      INPUT_STEP: 'pack',
      INPUT_WITH: `to=${registry.url}/ocm`,
      INPUT_CACHE: 'off',
      DOCKER_CONFIG: `${project.windowsDir}\\docker`,
      GITHUB_OUTPUT: `${project.windowsDir}\\outputs`,
    };
    const { code, stdout } = await project.node(['C:\\ocm\\dist\\action-main.js'], { env });
    expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringContaining('done: pack') });
    expect(project.read('outputs')).toContain(`\r\n${registry.url}/ocm//${SHOP}:7.0.0\r\n`);
  });

  test('a name that Windows cannot store is refused, and nothing is written', async () => {
    const CASES = [
      [['a:b'], 'holds one of'],
      [['docs./a'], 'ends with a dot'],
      [['docs/NUL.txt'], 'is that of a device'],
      [['Docs/a', 'docs/b'], '"Docs" and "docs" differ only in case'],
    ];
    const input = (index) => ({ type: 'file', path: `${index}.tar`, mediaType: 'application/x-tar' });
    const trees = CASES.map((_, index) => ({ name: `r${index}`, type: 'directoryTree', input: input(index) }));
    const linux = new Project(constructorOf(component('shop', { resources: [...trees, textResource('aux', '')] })));
    for (const [index, [names]] of CASES.entries())
      linux.write({
        [`${index}.tar`]: await collect(writeTar(names.map((name) => tarFile(name, Buffer.alloc(1)))), 1e6, ''),
      });
    const download = {
      from: './shop.tar',
      resource: '${{ matrix.name }}',
      to: './out/${{ matrix.name }}/',
      'download-handlers': true,
    };
    const matrix = { name: [...trees.map(({ name }) => name), 'aux'] };
    const project = new WindowsProject({
      'ocm-pipeline.yaml': { steps: { get: { uses: 'download', matrix, with: download } } },
    });
    await linux.ok(['pack', '--to', project.path('shop.tar')]);
    expect(Object.values((await project.run()).steps).map(({ error }) => error?.message)).toEqual(
      [...CASES.map(([, words]) => words), 'is that of a device'].map((words) => expect.stringContaining(words)),
    );
    expect(project.exists('out')).toBe(false);
  });

  test("Git for Windows' gpg gets its folder in the form that it reads", async () => {
    const project = new WindowsProject({
      ...constructorOf(component('shop')),
      'key.asc': '-----BEGIN PGP PRIVATE KEY BLOCK-----\n\nAAAA\n-----END PGP PRIVATE KEY BLOCK-----\n',
      'bin/gpg.cmd': '@echo %* >&2\r\n',
      'bin/msys-2.0.dll': '',
    });
    await new Project(constructorOf(component('shop'))).ok(['pack', '--to', project.path('shop.tar')]);
    expect((await project.run('sign shop.tar --key key.asc')).error.message).toMatch(/--homedir \/c\/[^\\]+\/ocm-gpg-/);
  });
});
