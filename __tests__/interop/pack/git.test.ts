import { randomBytes } from 'node:crypto';
import { beforeAll, expect, test } from '@jest/globals';
import { gitProgram, startGitServer } from '../../support/git-server.js';
import { describeWith } from '../../support/outside.js';
import { packed, refused, shopWith, untar, withInput } from '../../support/packing.js';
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

  test('explains a wrong ref, a wrong commit and a missing login', async () => {
    expect((await refused(projectOf({ code: { ref: 'mian' } }), CONFIG)).message).toContain('Did you mean "main"?');
    expect((await refused(projectOf({ code: { commit: hex('', 'sha1') } }), CONFIG)).message).toContain(
      'has no commit',
    );
    expect((await refused(projectOf({ code: {} }))).message).toContain(`No credentials for ${server.host} were found`);
  });
});
