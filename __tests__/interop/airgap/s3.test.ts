import { randomBytes } from 'node:crypto';
import http from 'node:http';
import { beforeAll, expect, test } from '@jest/globals';
import { flipBit, release } from '../../support/bundles.js';
import { sha256 } from '../../support/images.js';
import { describeWith } from '../../support/outside.js';
import { Project, until } from '../../support/project.js';
import { moto, s3Environment, startMoto } from '../../support/s3.js';
import { serve } from '../../support/servers.js';

describeWith([moto], 'bundles in S3, against moto', () => {
  const [project, data] = [new Project().withKeys(), randomBytes(30 * 1024 * 1024)];
  let s3, from, expected, env;
  /** The parts that reached the server, the ones that are to hang instead, and those of them that do. */
  let [arrived, hanging, held] = [[], [], new Set()];

  beforeAll(async () => {
    s3 = await startMoto();
    const { url } = await serve((request, response) => {
      const { method, headers } = request;
      const { pathname, searchParams } = new URL(request.url, s3.url);
      const part = searchParams.has('partNumber') && `${pathname.split('/').at(-1)}#${searchParams.get('partNumber')}`;
      if (hanging.includes(part)) return void held.add(part);
      const onward = http.request(s3.url + request.url, { method, headers }, (answer) => {
        if (part) arrived.push(part);
        answer.pipe(response.writeHead(answer.statusCode, answer.headers));
      });
      request.pipe(onward.on('error', () => response.destroy()));
    });
    env = s3Environment(url);
    from = await release(project, '1.0.0', { data });
    await project.ok(`export ${from} expected.tar`);
    expected = sha256(project.bytes('expected.tar'));
  });

  /** The parts that hang must have been sent too: one that came in after the kill would be let through. */
  async function killAfter(count, command, toHang) {
    [arrived, hanging, held] = [[], toHang, new Set()];
    const { child, done } = project.start(command, { env });
    await until(() => arrived.length >= count && held.size === toHang.length, `${count} parts`);
    child.kill('SIGKILL');
    await done;
    [arrived, hanging] = [[], []];
  }

  test('an upload that a kill left open is resumed, also without the state folder, and is imported', async () => {
    const command = `export ${from} s3://bucket/one/shop.tar`;
    await killAfter(3, command, ['shop.tar#4']);
    expect([await s3.keys('one/'), await s3.openUploads()]).toEqual([[], ['one/shop.tar']]);

    await project.ok(`${command} --state-dir fresh`, { env });
    expect([arrived, await s3.openUploads()]).toEqual([['shop.tar#4'], []]);
    expect(sha256(await s3.get('one/shop.tar'))).toBe(expected);
    const { outputs } = await project.ok('import s3://bucket/one/shop.tar ./site.ctf --public-key acme.pub', { env });
    await project.ok(`verify ${outputs.ref} --public-key acme.pub`);
  });

  test('open uploads that no longer fit are aborted, and their parts are not mixed in', async () => {
    const command = `export ${from} s3://bucket/two/shop.tar --volume-size`;
    await killAfter(4, `${command} 9MB`, ['shop.tar.003#1', 'shop.tar.003#2']);
    await project.ok(`${command} 20MB`, { env });
    expect([await s3.keys('two/'), await s3.openUploads()]).toEqual([
      ['001', '002', 'sha256'].map((ending) => `two/shop.tar.${ending}`),
      [],
    ]);
    expect(arrived).not.toContain('shop.tar.001#1');
    expect(sha256(Buffer.concat([await s3.get('two/shop.tar.001'), await s3.get('two/shop.tar.002')]))).toBe(expected);
  });

  test('an export that fails for good leaves no upload open, and the earlier bundle whole', async () => {
    flipBit(project.path('build.ctf/blobs', sha256(data).replace(':', '.')), 5);
    const { error } = await project.run(`export ${from} s3://bucket/one/shop.tar --force`, { env });
    expect([error.code, await s3.openUploads()]).toEqual(['DIGEST_MISMATCH', []]);
    expect(sha256(await s3.get('one/shop.tar'))).toBe(expected);
  });
});
