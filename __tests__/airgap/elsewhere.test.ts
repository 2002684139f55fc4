import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { SHOP, release, step } from '../support/bundles.js';
import { certificate } from '../support/certificates.js';
import { consumer, credentials, identityOf } from '../support/configuration.js';
import { sha256 } from '../support/images.js';
import { Project } from '../support/project.js';
import { s3Environment, startS3 } from '../support/s3.js';
import { serve } from '../support/servers.js';

process.env.AWS_EC2_METADATA_DISABLED = 'true';
const project = new Project().withKeys();
const key = { 'public-key': 'acme.pub' };
let from, expected;

beforeAll(async () => {
  from = await release(project, '1.0.0', { data: randomBytes(9_000_000) });
  await step(project, 'export', { from, to: './expected.tar' });
  expected = sha256(project.bytes('expected.tar'));
});

describe('S3', () => {
  let s3;
  const inS3 = (kind, options) => step(project, kind, options, { env: s3.env });
  beforeAll(async () => (s3 = await startS3()));

  test('takes a bundle in several parts, and gives it back to import and verify', async () => {
    const { env } = s3;
    const { outputs } = await project.ok(`export ${from} s3://bucket/in/shop`, { env });
    expect([outputs.path, sha256(await s3.get('in/shop'))]).toEqual(['s3://bucket/in/shop', expected]);
    await project.ok('import s3://bucket/in/shop ./site.ctf --public-key acme.pub', { env });
    expect((await inS3('verify', { from: `s3://bucket/in/shop//${SHOP}:1.0.0`, ...key })).status).toBe('done');
    expect((await inS3('export', { from, to: 's3://bucket/in/shop' })).status).toBe('cached');
    await s3.remove('in/shop');
    expect((await inS3('export', { from, to: 's3://bucket/in/shop' })).status).toBe('done');
  });

  test('holds volumes below a prefix, without stale ones, and a missing one is named', async () => {
    await inS3('export', { from, to: 's3://bucket/week/', 'volume-size': '3MB' });
    const { outputs } = await inS3('export', { from, to: 's3://bucket/week/', 'volume-size': '5MB' });
    expect(await s3.keys('week/')).toEqual(['001', '002', 'sha256'].map((ending) => `week/bundle.tar.${ending}`));
    expect((await inS3('import', { from: outputs.path, to: './parts.ctf', ...key })).status).toBe('done');
    await s3.remove('week/bundle.tar.002');
    const { error } = await inS3('import', { from: 's3://bucket/week', to: './none.ctf' });
    expect(error.message).toContain('s3://bucket/week/bundle.tar.002 is missing');
  });

  test('a wrong bucket, key or step is named', async () => {
    expect((await inS3('export', { from, to: 's3://absent/shop.tar' })).error.message).toMatch(
      /there is no bucket absent/,
    );
    expect((await inS3('import', { from: 's3://bucket/absent', to: './none.ctf' })).error.message).toMatch(
      /no bundle at s3:\/\/bucket\/absent/,
    );
    const { error } = await project.run(`transfer ${from} s3://bucket/shop.tar`, { env: s3.env });
    expect(error.message).toMatch(/only "export" writes/);
  });

  test("a server with a private CA is trusted by its consumer's certificateAuthority", async () => {
    const root = await certificate('CN=Root', { ca: true });
    const { cert, key } = await certificate('CN=store', { by: root, usage: ['serverAuth'] });
    const server = await serve((_request, response) => response.writeHead(404).end(), { tls: { cert, key } });
    const trust = consumer(identityOf(server, { type: 'S3' }), { certificateAuthority: root.cert });
    project.write({ 'trust.yaml': credentials(trust) });
    const errorWith = async (config) => {
      const options = { from: 's3://bucket/absent', to: './none.ctf' };
      return (await step(project, 'import', options, { config, env: s3Environment(server.url) })).error.message;
    };
    expect(await errorWith([])).toMatch(/certificate/);
    expect(await errorWith('trust.yaml')).toMatch(/no bundle at s3:\/\/bucket\/absent/);
  });
});

describe('artifact://, with a host that keeps its files in memory', () => {
  const files = new Map();
  const artifact = {
    version: async (name) => files.get(name) && sha256(files.get(name)),
    download: async (name, file) => files.has(name) && (fs.writeFileSync(file, files.get(name)), true),
    upload: async (name, file) => void files.set(name, fs.readFileSync(file)),
  };
  const inAction = (kind, options) => step(project, kind, options, { settings: { archiveHosts: { artifact } } });

  test.each([
    ['whole', {}, ['whole']],
    ['split', { 'volume-size': '5MB' }, ['split.001', 'split.002', 'split.sha256']],
  ])('takes a %s bundle, and gives it back', async (name, options, names) => {
    files.clear();
    const { outputs } = await inAction('export', { from, to: `artifact://${name}`, ...options });
    expect([...files.keys()]).toEqual(names);
    expect(sha256(Buffer.concat([...files.values()].slice(0, 2)))).toBe(expected);
    expect((await inAction('import', { from: outputs.path, to: `./${name}.ctf`, ...key })).status).toBe('done');
    expect((await inAction('verify', { from: `artifact://${name}`, ...key })).status).toBe('done');
  });

  test('refuses to leave parts that it cannot remove', async () => {
    expect((await inAction('export', { from, to: 'artifact://split' })).error.message).toMatch(
      /cannot be removed. Use another name/,
    );
  });

  test('refuses to replace an archive that another step has put there', async () => {
    await inAction('transfer', { from: './build.ctf//acme.org/library:1.0.0', to: 'artifact://theirs' });
    const { error } = await inAction('export', { from, to: 'artifact://theirs' });
    expect(error.message).toContain('artifact://theirs holds an archive that "export" did not write');
  });
});
