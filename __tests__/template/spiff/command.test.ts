import fs from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from '@jest/globals';
import { collect, streamOf } from '../../../src/base/streams/bytes.js';
import { gzip } from '../../../src/base/streams/gzip.js';
import { component, constructorOf } from '../../support/components.js';
import { Project } from '../../support/project.js';
import { testOnUnix } from '../../support/systems.js';

const RENDER = 'render t.yaml --templater spiff';

describe('render', () => {
  test('takes values, settings and stubs, and keeps the spelling of numbers', async () => {
    const project = new Project({
      't.yaml':
        'tag: v(( values.V ))\nversion: (( values.V ))\nport: 1\n---\n<<: (( &temporary ))\n---\nwho: (( values.WHO ))\n',
      'settings.yaml': 'V: 1.10',
      'stub.yaml': 'port: (( 8000 + 80 ))',
    });
    expect(await project.cli(`${RENDER} --settings settings.yaml --values WHO=yes --stubs stub.yaml`)).toMatchObject({
      code: 0,
      stdout: 'port: 8080\ntag: v1.10\nversion: 1.10\n---\nwho: "yes"\n',
    });
  });

  test('shows the environment only with addenv', async () => {
    const project = new Project({ 't.yaml': '- (( env("WHO") || "unset" ))\n- (( values.WHO || "unset" ))' });
    const env = { WHO: 'me' };
    const hidden = await project.cli(RENDER, { env });
    expect(hidden).toMatchObject({
      stdout: '- unset\n- unset\n',
      stderr: expect.stringContaining('only with "addenv"'),
    });
    expect((await project.cli(`${RENDER} --addenv`, { env })).stdout).toBe('- me\n- me\n');
  });

  test('reads beside the template, or else in the working directory, and runs again when that changes', async () => {
    const project = new Project({
      'in/t.yaml':
        'n: 1\na: (( read("a.yaml").x ))\nb: (( read("b.txt") ))\nc: (( list_files("d") lookup_dir("d", ".", "x") ))',
      'in/a.yaml': 'x: (( n + 1 ))',
      'in/d/one': '',
      'b.txt': 'text',
    });
    const render = async () => (await project.ok('render in/t.yaml --templater spiff --to out.yaml')).statuses.render;
    expect([await render(), await render()]).toEqual(['done', 'cached']);
    expect(project.read('out.yaml')).toBe('a: 2\nb: text\nc:\n- one\n- ./d\n"n": 1\n');
    project.write({ 'in/a.yaml': 'x: 3' });
    expect([await render(), project.read('out.yaml').slice(0, 4)]).toEqual(['done', 'a: 3']);
  });

  test('reads nothing outside the project, by any way, unless unsafe', async () => {
    const outside = new Project({ 'secret.txt': 'hunter2' });
    const project = new Project();
    fs.symlinkSync(outside.dir, project.path('link'));
    const ways = [
      `read(${JSON.stringify(outside.path('secret.txt'))})`,
      'read("link/secret.txt")',
      'read("../missing")',
      'list_files("link")',
      'lookup_file("secret.txt", "link")',
    ];
    for (const way of ways) {
      const { error } = await project.write({ 't.yaml': `a: (( ${way} || "x" ))` }).run(RENDER);
      expect(error.message).toMatch(/^t\.yaml:1:7: reading .* outside the project folder/);
    }
    project.write({ 't.yaml': `a: (( ${ways[1]} ))` });
    expect((await project.cli(`${RENDER} --unsafe`)).stdout).toBe('a: hunter2\n');
  });

  test('runs commands and writes files only if unsafe', async () => {
    const calls = {
      exec: 'exec("bash", "-c", "echo 7 | tee ran")',
      pipe: 'pipe({ $k = 1 }, "bash", "-c", "cat").k',
      write: 'write("written", "$(x)")',
      mkdir: 'mkdir(["made", "deep"])',
      temp: 'exec("bash", "-c", "cat $0", tempfile("aGk=", "binary"))',
    };
    const project = new Project();
    for (const call of Object.values(calls)) {
      const { error } = await project.write({ 't.yaml': { a: `(( ${call} ))` } }).run(RENDER);
      expect(error.message).toContain('It needs "unsafe: true"');
    }
    expect(['ran', 'written', 'made'].filter((name) => project.exists(name))).toEqual([]);
    project.write({ 't.yaml': Object.values(calls).map((call) => `(( ${call} ))`) });
    expect((await project.cli(`${RENDER} --unsafe`)).stdout).toBe('- 7\n- 1\n- $(x)\n- made/deep\n- hi\n');
    expect([project.read('ran'), project.read('written'), project.exists('made/deep')]).toEqual(['7\n', '$(x)', true]);
  });

  test('archive makes a tar, compressed as on any machine', async () => {
    const content = Array.from({ length: 500 }, (_, index) => `echo ${index ** 2}`).join(';');
    const project = new Project({ 't.yaml': `(( archive({ "*run.sh" = "${content}" }, "targz") ))` });
    const packed = Buffer.from((await project.cli(RENDER)).stdout.replace('|-', ''), 'base64');
    const tar = gunzipSync(packed);
    const text = tar.toString();
    expect([text.slice(0, 6), text.slice(103, 106), text.slice(512, 518)]).toEqual(['run.sh', '755', 'echo 0']);
    expect(packed).toEqual(await collect(gzip(streamOf(tar)), Infinity, 'it'));
  });

  testOnUnix('the same temporary content may be asked for with two modes', async () => {
    const script = '"#!/bin/sh\\necho ran"';
    const project = new Project({
      't.yaml': { a: `(( [tempfile(${script}), exec(tempfile(${script}, "0755"))][1] ))` },
    });
    expect((await project.cli(`${RENDER} --unsafe`)).stdout).toBe('a: ran\n');
  });
});

describe('pack', () => {
  const TEMPLATE = `
helper:
  <<: (( &temporary ))
  note:
    <<<: (( &template ))
    name: (( "note-" i ))
    type: plainText
    input: { type: utf8, text: "(( string(i) ))" }
components:
  - name: acme.org/shop
    version: (( values.VERSION ))
    provider: { name: acme.org }
    resources: (( map[[1..2]|i|-> *helper.note] ))
`;
  const PACK = 'pack --templater spiff --values VERSION=1.0.0 --to ./out.ctf';

  test('builds a spiff constructor', async () => {
    const project = new Project({ 'component-constructor.yaml': TEMPLATE });
    await project.ok(PACK);
    const [{ component: built }] = await project.descriptors('./out.ctf');
    expect(built.resources.map(({ name }) => name)).toEqual(['note-1', 'note-2']);
  });

  test("shows a mistake in what it yields at the template's line", async () => {
    const project = new Project({
      'component-constructor.yaml': TEMPLATE.replace('type: plainText', 'type: x\n    lables: []'),
    });
    expect((await project.run(PACK)).error.message).toContain('component-constructor.yaml:8:5: unknown key "lables"');
  });

  const withInput = (input, files) =>
    new Project({
      ...constructorOf(component('shop', { resources: [{ name: 'config', type: 'yaml', input }] })),
      ...files,
    });

  test('a spiff input sees values, inputvalues, libraries and its files, and notices when one changes', async () => {
    const project = withInput(
      { type: 'spiff', path: 'in/t.yaml', values: { n: 2 }, libraries: ['lib.yaml'] },
      {
        'in/t.yaml': 'a: (( values.A inputvalues.n + 1 ))\nb: (( merge ))\nc: (( read("c.txt") ))',
        'in/c.txt': 'one',
        'lib.yaml': 'b: lib',
      },
    );
    const pack = async () => (await project.ok('pack --values A=x --to ./out.ctf')).statuses.pack;
    expect([await pack(), await pack()]).toEqual(['done', 'cached']);
    project.write({ 'in/c.txt': 'two' });
    expect(await pack()).toBe('done');
    await project.ok('download ./out.ctf --resource config --to got.yaml');
    expect(project.read('got.yaml')).toBe('a: x3\nb: lib\nc: two\n');
  });

  test.each([
    [{}, 'a: (( inputvalues.x ))', /t\.yaml:1:7: 'inputvalues' not found/],
    [{}, 'a: 1\n---\nb: 2', /t\.yaml:3:1: a second document/],
    [{ libraries: ['gone.yaml'] }, 'a: 1', /component-constructor\.yaml:\d+:\d+: gone\.yaml does not exist/],
  ])('a spiff input with %j and %j is refused', async (fields, template, message) => {
    const project = withInput({ type: 'spiff', path: 't.yaml', ...fields }, { 't.yaml': template });
    expect((await project.run('pack')).error.message).toMatch(message);
  });
});
