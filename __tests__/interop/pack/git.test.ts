import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { beforeAll, expect, test } from '@jest/globals';
import { component, constructorOf } from '../../support/components.js';
import { gitProgram, startGitServer } from '../../support/git-server.js';
import { describeWith } from '../../support/outside.js';
import { SHOP, packed, refused, shopWith, untar, withAccess, withInput } from '../../support/packing.js';
import { basic, consumerConfig, hex } from '../../support/web.js';

describeWith([gitProgram], 'the git input', () => {
  // Files that are much alike, so that the server sends deltas.
  const shared = randomBytes(100_000).toString('hex');
  const filesAt = (stage) => ({ 'stage.txt': stage, 'data/one': `${shared}${stage}`, 'data/two': `${stage}${shared}` });
  const CONFIG = ['--config', 'config.yaml'];
  let server, first;

  beforeAll(async () => {
    server = await startGitServer({ authorization: basic('robot', 'git-pass-4d9e') });
    first = await server.commit(filesAt('first'));
    await server.commit(filesAt('second'));
    await server.git('tag', '--annotate', '--message', 'Two', 'v2');
    await server.commit(filesAt('third'));
  });

  const projectOf = (inputs) =>
    shopWith(
      Object.entries(inputs).map(([name, fields]) =>
        withInput(name, { type: 'git', repository: server.url, ...fields }),
      ),
      { 'config.yaml': consumerConfig('Git', server, { username: 'robot', password: 'git-pass-4d9e' }) },
    );
  const filesIn = (archive) =>
    Object.fromEntries(
      Object.entries(untar(archive)).flatMap(([name, { type, content }]) =>
        type === 'File' ? [[name, hex(content)]] : [],
      ),
    );
  const expected = (stage) =>
    Object.fromEntries(Object.entries(filesAt(stage)).map(([name, text]) => [name, hex(text)]));

  test('takes HEAD, a tag and an older commit over HTTP with no git installed, and fetches nothing when cached', async () => {
    const project = projectOf({ head: {}, tag: { ref: 'v2' }, old: { ref: 'main', commit: first } });
    const options = { env: { PATH: project.home } };
    const { bytes } = await packed(project, CONFIG, options);
    expect(['head', 'tag', 'old'].map((name) => filesIn(bytes(name)))).toEqual(
      ['third', 'second', 'first'].map(expected),
    );
    server.requests.length = 0;
    expect((await packed(project, CONFIG, options)).statuses.pack).toBe('cached');
    expect(server.requests).toEqual(['GET', 'GET']);
  });

  test('gives the same bytes from a folder, without what is not committed', async () => {
    server.tree.write({ 'stage.txt': 'not committed' });
    const repository = server.tree.dir;
    const { bytes } = await packed(
      projectOf({
        served: { ref: 'v2' },
        tag: { repository, ref: 'v2' },
        head: { repository },
        old: { repository, commit: first },
      }),
      CONFIG,
    );
    expect(hex(bytes('tag'))).toBe(hex(bytes('served')));
    expect(['head', 'old'].map((name) => filesIn(bytes(name)))).toEqual(['third', 'first'].map(expected));
  });

  test('as an access it is pinned to the commit, so that a signature outlasts the next push', async () => {
    const access = { type: 'git', repository: server.url, ref: 'v2' };
    const project = projectOf({}).write(constructorOf(component('shop', { resources: [withAccess('code', access)] })));
    const { resources } = await packed(project, CONFIG);
    expect(resources.code.access).toEqual({
      ...access,
      ref: 'refs/tags/v2',
      commit: await server.git('rev-parse', 'v2^{}'),
    });
    await project.ok(['download', SHOP, '--resource', 'code', '--to', 'code.tgz', ...CONFIG]);
    expect(filesIn(project.bytes('code.tgz'))).toEqual(expected('second'));
  });

  test('hands the configured key to a stand-in for ssh', async () => {
    const project = projectOf({ code: { repository: `git@127.0.0.1:${server.tree.dir}`, ref: 'v2' } }).write({
      'bin/ssh': '#!/bin/bash\nprintf "%s\\n" "$@" > "$HOME/arguments"\nexec bash -c "${!#}"\n',
      'config.yaml': consumerConfig('Git', { host: '127.0.0.1' }, { privateKey: '/keys/my $key' }),
    });
    fs.chmodSync(project.path('bin/ssh'), 0o755);
    const { bytes } = await packed(project, CONFIG, { env: { PATH: `${project.path('bin')}:${process.env.PATH}` } });
    expect(filesIn(bytes('code'))).toEqual(expected('second'));
    expect(project.read(`${project.home}/arguments`)).toContain('-i\n/keys/my $key\n');
  });

  test('explains a wrong ref, a wrong commit and a missing login', async () => {
    expect((await refused(projectOf({ code: { ref: 'mian' } }), CONFIG)).message).toContain('Did you mean "main"?');
    expect((await refused(projectOf({ code: { commit: hex('', 'sha1') } }), CONFIG)).message).toContain(
      'has no commit',
    );
    expect((await refused(projectOf({ code: {} }))).message).toContain(`No credentials for ${server.host} were found`);
  });
});

describeWith([gitProgram], 'a token for git', () => {
  test.each([
    [basic('oauth2', 'git-token-77c1'), {}],
    [basic('robot', 'git-token-77c1'), { username: 'robot' }],
    ['Bearer git-token-77c1', {}],
  ])('reaches a server that wants %s', async (authorization, more) => {
    const server = await startGitServer({ authorization });
    await server.commit({ 'a.txt': 'a' });
    const project = shopWith([withInput('code', { type: 'git', repository: server.url })], {
      'config.yaml': consumerConfig('Git', server, { token: 'git-token-77c1', ...more }),
    });
    const { bytes } = await packed(project, ['--config', 'config.yaml']);
    expect(Object.keys(untar(bytes('code')))).toContain('a.txt');
  });
});
