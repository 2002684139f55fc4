import { expect, test } from '@jest/globals';
import { ActionsService } from '../support/actions-service.js';
import { component, constructorOf, textResource } from '../support/components.js';
import { Job } from '../support/job.js';
import { Project, keyPair } from '../support/project.js';

const REF = 'artifact://shop.tar//acme.org/shop:1.0.0';
const { privateKey: key, publicKey } = keyPair();
const projectOf = (name) => new Project(constructorOf(component(name, { resources: [textResource('notes', name)] })));
const namesIn = (service) => service.artifacts.map(({ name }) => name);

/** Each step in a job of its own, on a machine that has seen nothing. */
async function withPackedArtifact() {
  const service = await ActionsService.start();
  const inJob = (step, options, inputs, project = new Project()) =>
    new Job(project, { service, id: step }).run({ step, with: options, cache: 'off', ...inputs });
  const pack = (name = 'shop', inputs = {}) => inJob('pack', { to: 'artifact://shop.tar' }, inputs, projectOf(name));
  expect((await pack()).outputs.ref).toBe(REF);
  return { service, inJob, pack };
}

test('an archive is packed, signed in place and verified in three jobs, and re-runs send nothing', async () => {
  const { service, inJob, pack } = await withPackedArtifact();
  const signed = await inJob('sign', { from: REF, key });
  const verified = await inJob('verify', { from: 'artifact://shop.tar', 'public-key': publicKey });
  expect(verified.outputs).toMatchObject({ ref: REF, digest: signed.outputs.digest });
  expect(namesIn(service)).toEqual(['shop.tar']);
  expect(signed.log.split('\n').filter((line) => !/^(?:::|\| |done: |$)/.test(line))).toEqual([]);

  service.calls = [];
  expect([(await pack()).code, (await inJob('sign', { from: REF, key })).code]).toEqual([0, 0]);
  expect(service.calls).not.toContain('CreateArtifact');
});

test('a job that ends between deleting and uploading loses nothing, and the next write tidies up', async () => {
  const { service, inJob, pack } = await withPackedArtifact();
  service.intercept = (method, { name }) => {
    if (method === 'CreateArtifact' && name === 'shop.tar') throw new Error('storage is full');
  };
  const { errors } = await pack('web');
  expect(errors).toMatchObject([
    { data: expect.stringMatching(/cannot upload artifact:\/\/shop.tar: .*storage is full/) },
  ]);
  expect(namesIn(service)).toEqual(['shop.tar.replacement']);

  service.intercept = () => undefined;
  expect((await pack('db')).code).toBe(0);
  expect(namesIn(service)).toEqual(['shop.tar']);
  const { outputs } = await inJob('check', { from: 'artifact://shop.tar' });
  expect(
    JSON.parse(outputs.refs)
      .map((ref) => /(\w+):1/.exec(ref)[1])
      .sort(),
  ).toEqual(['db', 'shop', 'web']);
});

test("a step's retry uploads what its failed try did not", async () => {
  const service = await ActionsService.start();
  service.intercept = (method) => {
    if (method !== 'FinalizeArtifact') return;
    service.intercept = () => undefined;
    throw new Error('not now');
  };
  const steps = {
    build: { uses: 'pack' },
    hand: { uses: 'transfer', retries: 1, with: { from: '${{ steps.build.outputs.ref }}', to: 'artifact://shop.tar' } },
  };
  const { warnings } = await new Job(projectOf('shop').write({ 'ocm-pipeline.yaml': { steps } }), { service }).ok({
    cache: 'off',
  });
  expect(warnings).toHaveLength(1);
  expect(namesIn(service)).toEqual(['shop.tar']);
});

test('what is absent, damaged, misnamed or out of reach is refused by name', async () => {
  const { service, inJob, pack } = await withPackedArtifact();
  const errorOf = async (from) => (await inJob('get', { from })).report.steps.get.error;
  expect((await errorOf('artifact://other')).message).toContain('artifact://other');
  expect((await errorOf('artifact://../up')).message).toContain('cannot be the name of an artifact');

  expect((await pack('web', { shard: '1/2' })).code).toBe(0);
  expect(service.calls.filter((method) => method === 'CreateArtifact')).toHaveLength(1);

  const zip = service.blobs.get(service.artifacts[0].blob);
  zip[10] ^= 1;
  expect(await errorOf(REF)).toMatchObject({ code: 'DIGEST_MISMATCH' });

  const onServer = new Job(new Project(), { service, env: { GITHUB_SERVER_URL: 'https://git.example.com' } });
  expect((await onServer.run({ step: 'get', with: { from: REF }, cache: 'off' })).errors[0].data).toContain(
    'Enterprise Server',
  );
  expect((await new Project().run(['get', REF])).error.message).toContain('only by the GitHub action');
});

test('a bundle in volumes goes from job to job', async () => {
  const { service, inJob } = await withPackedArtifact();
  const exported = await inJob('export', { from: REF, to: 'artifact://week.tar', 'volume-size': '4KiB' });
  expect(exported.errors).toEqual([]);
  expect(namesIn(service).filter((name) => name.startsWith('week')).length).toBeGreaterThan(2);
  const site = new Project();
  expect((await inJob('import', { from: exported.outputs.path, to: './site.ctf' }, {}, site)).errors).toEqual([]);
  await site.ok('check ./site.ctf//acme.org/shop:1.0.0');
});
