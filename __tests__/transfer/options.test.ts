import { randomBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../support/components.js';
import { image, multiPlatformImage } from '../support/images.js';
import { Project, until } from '../support/project.js';
import { interfere, promotion } from '../support/promotion.js';
import { TestRegistry, refusal } from '../support/registry.js';

const withoutPlaces = ({ component: { repositoryContexts, resources, ...rest }, ...top }) => ({
  ...top,
  ...rest,
  resources: resources.map(({ access, ...resource }) => resource),
});
const accessesOf = ([
  {
    component: { resources, sources },
  },
]) => [...resources, ...sources].map(({ access }) => access);

test('images arrive whole through registries and archives, and only access and contexts change', async () => {
  const images = { multi: multiPlatformImage(), docker: multiPlatformImage({ format: 'docker' }) };
  const { target, project, command, hasArrived } = await promotion({ images, resources: [textResource('note', 'hi')] });
  await project.withKeys().ok('sign build.ctf --key acme.key');
  const [before] = await project.descriptors('build.ctf');
  const staged = await project.ok(command);
  expect(hasArrived()).toBe(true);

  const far = await TestRegistry.start();
  await project.ok(`transfer ${staged.outputs.ref} gap.tgz --copy-resources`);
  target.stop();
  const { outputs } = await project.ok(`transfer gap.tgz ${far.url}/site`);
  expect(far.holds('site/team/multi', images.multi) && far.holds('site/team/docker', images.docker)).toBe(true);
  const [after] = await project.descriptors(outputs.ref);
  expect(withoutPlaces(after)).toEqual(withoutPlaces(before));
  expect(after.component.resources[0].access).toMatchObject({
    type: 'ociArtifact',
    imageReference: `${far.url}/site/team/multi:1@${images.multi.digest}`,
  });
  expect(after.component.repositoryContexts.map(({ baseUrl, subPath }) => `${baseUrl}/${subPath}`)).toEqual([
    `${target.url}/prod`,
    `${far.url}/site`,
  ]);
  expect((await project.ok(`verify ${outputs.ref} --public-key acme.pub`)).outputs.digest).toBe(staged.outputs.digest);
});

test('each copy option picks its elements, and what is left by reference is never contacted', async () => {
  const source = await TestRegistry.start();
  const [ours, theirs, code] = ['ours', 'theirs', 'code'].map((name) => source.seed(`${name}:1`, image()));
  const project = new Project(
    constructorOf(
      component('app', {
        resources: [imageResource('ours', ours, { relation: 'local' }), imageResource('theirs', theirs)],
        sources: [imageResource('code', code)],
      }),
    ),
  );
  await project.ok('pack --to build.ctf');
  const cases = [
    ['--recursive', []],
    ['--copy-local-resources', ['ours']],
    ['--copy-resources', ['ours', 'theirs']],
    ['--copy-sources', ['code']],
    ['--copy-resources --omit-access-types OCIImage', []],
  ];
  for (const [index, [flags, copied]] of cases.entries()) {
    source.requests.length = 0;
    await project.ok(`transfer build.ctf out${index} ${flags}`);
    expect(
      accessesOf(await project.descriptors(`out${index}`)).flatMap(
        ({ referenceName }) => referenceName?.split(':')[0] ?? [],
      ),
    ).toEqual(copied);
    expect([...new Set(source.requests.map(({ repository }) => repository))].sort()).toEqual(copied);
  }
});

test('content that an earlier transfer copied stays, and content left by reference can be copied later', async () => {
  const { target, project, command, hasArrived } = await promotion();
  const byReference = command.replace(' --copy-resources', '');
  await project.ok(byReference);
  expect(hasArrived()).toBe(false);
  await project.ok(command);
  const { outputs } = await project.ok(byReference);
  expect(accessesOf(await project.descriptors(outputs.ref))[0].imageReference).toContain(`${target.url}/prod/team/web`);
});

test('upload-as and embed-as choose the form, and every form verifies', async () => {
  const { target, project, command, web } = await promotion();
  await project.withKeys().ok('sign build.ctf --key acme.key');
  const hops = [
    [
      'transfer build.ctf set.ctf --copy-resources --embed-as artifactSet',
      'application/vnd.oci.image.manifest.v1+tar+gzip',
    ],
    ['transfer set.ctf kept.ctf', 'application/vnd.oci.image.manifest.v1+tar+gzip'],
    ['transfer set.ctf native.ctf --embed-as manifest', web.mediaType],
    [`${command} --upload-as localBlob`, web.mediaType],
    [`transfer set.ctf ${target.url}/pulled`, undefined],
  ];
  for (const [line, mediaType] of hops) {
    const { outputs } = await project.ok(line);
    expect(accessesOf(await project.descriptors(outputs.ref))[0].mediaType).toBe(mediaType);
    await project.ok(`verify ${outputs.ref} --public-key acme.pub`);
    expect((await project.ok(line)).statuses.transfer).toBe('cached');
  }
  expect(target.holds('pulled/team/web', web)).toBe(true);
});

test('references go first, a shared child once, and from lookup where they are not beside their parent', async () => {
  const target = await TestRegistry.start();
  const [left, right] = ['left', 'right'].map((name) =>
    component(name, { componentReferences: [referenceTo('base')] }),
  );
  const project = new Project({
    'base.yaml': component('base'),
    ...constructorOf(
      component('top', { componentReferences: [referenceTo('left'), referenceTo('right')] }),
      left,
      right,
    ),
  });
  await project.ok('pack base.yaml --to base.ctf');
  const { ref } = (await project.ok('pack --to build.ctf --lookup base.ctf')).outputs;

  expect((await project.run(`transfer ${ref} ${target.url} --recursive`)).error.message).toMatch(
    /reference "base" needs acme.org\/base:1.0.0.*"lookup"/,
  );
  expect(target.writes).toEqual([]);
  await project.ok(`transfer ${ref} ${target.url} --recursive --lookup base.ctf`);
  const order = target.writes
    .filter(({ kind }) => kind === 'manifests')
    .map(({ repository }) => repository.split('/').at(-1));
  expect([order[0], order.slice(1, 3).sort(), ...order.slice(3)]).toEqual(['base', ['left', 'right'], 'top']);

  await project
    .write({ 'base.yaml': component('base', { resources: [textResource('extra', 'x')] }) })
    .ok('pack base.yaml --to base.ctf');
  expect((await project.run(`transfer ${ref} other.ctf --recursive --lookup base.ctf`)).error).toMatchObject({
    code: 'DIGEST_MISMATCH',
    message: expect.stringContaining('reference "base"'),
  });
});

test('versions are picked by constraint or as the latest, with + spelled .build- in the tag only', async () => {
  const source = await TestRegistry.start({ pageSize: 2 });
  const versions = ['1.2.0', '1.10.0+b7', '2.0.0-rc.1', '2.0.0', 'v0.9'];
  const project = new Project(constructorOf(...versions.map((version) => component('app', { version }))));
  await project.ok(`pack --to ${source.url}`);
  const picked = async (...flags) =>
    (
      await project.ok(['transfer', `${source.url}//acme.org/app`, `./${randomBytes(4).toString('hex')}`, ...flags])
    ).outputs.refs.map((ref) => ref.split(':').at(-1));
  expect(await picked()).toEqual(['v0.9', '1.2.0', '1.10.0+b7', '2.0.0-rc.1', '2.0.0']);
  source.options.links = false;
  expect(await picked('--constraints', '>=1, <2')).toEqual(['1.2.0', '1.10.0+b7']);
  expect(await picked('--constraints', '1.x', '--latest')).toEqual(['1.10.0+b7']);
  expect(source.manifest('component-descriptors/acme.org/app', '1.10.0.build-b7')).toBeDefined();
});

test('several targets: each blob is read once and sent once, and a failing target does not stop the others', async () => {
  const base = randomBytes(3 << 20);
  const images = Object.fromEntries(
    ['one', 'two', 'three'].map((name) => [name, image({ layers: [base, randomBytes(5000)] })]),
  );
  const { source, target, project, hasArrived } = await promotion({ images });
  const [second, broken] = [await TestRegistry.start(), await TestRegistry.start()];
  interfere(broken, { method: 'POST' }, () => refusal(405, 'UNSUPPORTED', 'read-only'));
  const distinct = [...source.blobs.values()].reduce((sum, blob) => sum + blob.length, 0);

  const result = await project.run(
    `transfer build.ctf ${target.url}/prod ${broken.url} ${second.url}/a ${second.url}/b --copy-resources`,
  );
  expect(result.code).toBe(1);
  expect(result.error.message).toMatch(
    new RegExp(
      `1 of 4 targets failed.\\n  - ${target.url}/prod: done\\n  - ${broken.url}: failed: .*at the target .*405`,
    ),
  );
  expect(hasArrived() && second.holds('a/team/one', images.one) && second.holds('b/team/three', images.three)).toBe(
    true,
  );
  expect(source.traffic.downloaded).toBe(distinct);
  for (const registry of [target, second]) expect(registry.traffic.uploaded - distinct).toBeLessThan(20_000);
});

test('steps of one run share downloads, and within one registry nothing is downloaded at all', async () => {
  const { source, target, project } = await promotion();
  const other = await TestRegistry.start();
  await project.ok(`transfer build.ctf ${source.url}/mirror --copy-resources`);
  expect(source.traffic.downloaded).toBeLessThan(4000);
  expect(
    source.requests.filter(
      ({ method, kind, repository }) => method === 'GET' && kind === 'blobs' && repository === 'team/web',
    ),
  ).toEqual([]);

  source.requests.length = 0;
  const step = {
    uses: 'transfer',
    matrix: { to: [target.url, other.url] },
    with: { from: './build.ctf', to: '${{ matrix.to }}', 'copy-resources': true },
  };
  await project.write({ 'ocm-pipeline.yaml': { steps: { step } } }).ok();
  expect(source.requests.filter(({ method, kind }) => method === 'GET' && kind === 'blobs')).toHaveLength(2);
});

test('plan lists what would be copied, mounted and skipped, and the repositories, and writes nothing', async () => {
  const [shared, present] = [randomBytes(2048), image()];
  const images = { one: image({ layers: [shared] }), two: image({ layers: [shared, randomBytes(10)] }), present };
  const { source, target, project, command } = await promotion({ images });
  target.seed('prod/team/present:1', present);
  const files = project.files();
  const { details } = (await project.ok(`${command} --plan`)).steps.transfer;
  expect(details).toEqual([
    expect.stringMatching(/prod: copy: 6 blobs \(.*\), mount: 1 blob \(2.0 KiB\), skip: 2 blobs/),
    '  acme.org/app:1.0.0: copy',
    ...['component-descriptors/acme.org/app', 'team/one', 'team/present', 'team/two'].map(
      (name) => `  needs the repository ${target.url}/prod/${name}`,
    ),
  ]);
  expect([target.writes, source.traffic.downloaded, project.files()]).toEqual([[], 0, files]);
  expect((await project.ok(command)).stderr).toMatch(
    /copied: 6 blobs \(.*\), mounted: 1 blob \(2.0 KiB\), already there: 2 blobs/,
  );
});

test("a descriptor seen before is asked for beside its manifest, and never in place of the registry's word", async () => {
  const { target, project, command } = await promotion();
  await project.ok(command);
  const repository = 'prod/component-descriptors/acme.org/app';
  const descriptorReads = interfere(target, { repository, kind: 'blobs', method: 'GET' }, (_request, proceed) =>
    proceed(),
  );
  const holdBack = (_request, proceed) => until(() => descriptorReads.hits > 0, 'the descriptor').then(() => proceed());
  interfere(target, { repository, kind: 'manifests' }, holdBack, 1);
  expect((await project.ok(command)).statuses.transfer).toBe('cached');
  expect(descriptorReads.hits).toBe(1);

  const other = new Project(constructorOf(component('app', { resources: [textResource('note', 'other')] })));
  await other.ok(`pack --to ${target.url}/prod --overwrite`);
  expect((await project.run(command)).error.code).toBe('CONFLICT');
});

test('two images that want one tag both arrive, and the tag does not flip from run to run', async () => {
  const [one, two, target] = await Promise.all([1, 2, 3].map(() => TestRegistry.start()));
  const images = [image(), image()];
  const project = new Project(
    constructorOf(
      component('app', {
        resources: [
          imageResource('one', one.seed('web:1', images[0])),
          imageResource('two', two.seed('web:1', images[1])),
        ],
      }),
    ),
  );
  const command = `transfer ${(await project.ok('pack')).outputs.ref} ${target.url} --copy-resources`;
  await project.ok(command);
  expect(images.map((artifact) => target.holds('web', artifact))).toEqual([true, true]);
  expect((await project.ok(command)).statuses.transfer).toBe('cached');
});

test('an access type that we do not know travels untouched, with unknown fields', async () => {
  const access = { type: 'acme/vault/v3', shelf: { row: 7 } };
  const digest = { hashAlgorithm: 'SHA-256', normalisationAlgorithm: 'genericBlobDigest/v1', value: 'ab'.repeat(32) };
  const project = new Project(
    constructorOf(component('app', { resources: [{ name: 'secret', type: 'blob', access, digest }] })),
  );
  await project.ok('pack --to build.ctf');
  expect((await project.ok('transfer build.ctf out.ctf --copy-resources')).stderr).toContain('stays where it is');
  expect(accessesOf(await project.descriptors('out.ctf'))).toEqual([access]);
});

test('changed content fails the transfer, naming the element, and leaves no archive', async () => {
  const project = new Project(constructorOf(component('app', { resources: [textResource('note', 'genuine')] })));
  await project.ok('pack --to build.ctf');
  const blob = project.files('build.ctf').find((name) => project.read(`build.ctf/${name}`) === 'genuine');
  project.write({ [`build.ctf/${blob}`]: 'forgery' });
  expect((await project.run('transfer build.ctf out.tar')).error).toMatchObject({
    code: 'DIGEST_MISMATCH',
    message: expect.stringContaining('resource "note" of acme.org/app:1.0.0'),
  });
  expect(project.files().filter((name) => !/^(build|\.ocm-pipeline|component)/.test(name))).toEqual([]);
});
