import { beforeEach, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { step } from '../support/bundles.js';
import { imageResource } from '../support/components.js';
import { image, multiPlatformImage, referrer } from '../support/images.js';
import { reportOf } from '../support/operations.js';
import { Project } from '../support/project.js';
import { TestRegistry, refusal } from '../support/registry.js';

const lasting = ({ digest }) => digest.replace('sha256:', 'ocm-');
const signatureTag = ({ digest }) => `${digest.replace(':', '-')}.sig`;
const tagsIn = (registry, path) => [...(registry.repositories.get(path)?.tags.keys() ?? [])].sort();

let project, source, target;
const copy = (options) => reportOf(project, 'copy', { to: `${target.url}/mirror`, ...options });

beforeEach(async () => {
  project = new Project();
  [source, target] = await Promise.all([
    TestRegistry.start({ referrers: true }),
    TestRegistry.start({ referrers: true }),
  ]);
});

test('images go to a registry and an archive, and from there on, with platforms, evidence and lasting tags', async () => {
  const [api, pinned, signature] = [multiPlatformImage(), image(), image()];
  const sbom = referrer(api.children[0]);
  source.seed('team/api', sbom);
  source.seed(`team/api:${signatureTag(api)}`, signature);
  const from = [source.seed('team/api:1.0', api), `${source.seed('tool', pinned)}@${pinned.digest}`];
  const { outputs } = await copy({ from, to: [`${target.url}/mirror`, './images.tar'] });
  const names = [`team/api:1.0@${api.digest}`, `tool@${pinned.digest}`];
  expect(outputs.images).toEqual(
    [`${target.url}/mirror/`, `${project.path('images.tar')}//`].flatMap((place) => names.map((name) => place + name)),
  );

  const back = await copy({ from: './images.tar', to: `${target.url}/back` });
  expect(back.outputs.images).toEqual(names.map((name) => `${target.url}/back/${name}`));
  for (const path of ['mirror', 'back']) {
    expect([api, sbom, signature].every((artifact) => target.holds(`${path}/team/api`, artifact))).toBe(true);
    expect(tagsIn(target, `${path}/team/api`)).toEqual(
      ['1.0', signatureTag(api), ...[api, ...api.children, sbom].map(lasting)].sort(),
    );
    expect(tagsIn(target, `${path}/tool`)).toEqual([lasting(pinned)]);
  }
  await copy({ from: outputs.images[2], to: `${target.url}/bare`, 'copy-referrers': false });
  expect([api, sbom].map((artifact) => target.holds('bare/team/api', artifact))).toEqual([true, false]);
});

test.each([
  [{}, ['latest']],
  [{ tags: ['1.*', 'edge'] }, ['1.10.0_b5', '1.2.0', '1.9.0', 'edge']],
  [{ tags: '*' }, ['1.10.0_b5', '1.2.0', '1.9.0', '2.0.0', 'edge', 'latest']],
  [{ constraints: '>=1.3, <2' }, ['1.10.0_b5', '1.9.0']],
  [{ constraints: '1.x', latest: true }, ['1.10.0_b5']],
  [{ latest: true }, ['2.0.0']],
])('%j takes the tags %j', async (filter, tags) => {
  const one = image();
  for (const tag of ['1.2.0', '1.9.0', '1.10.0_b5', '2.0.0', 'edge', 'latest', lasting(one), signatureTag(image())])
    source.seed(`api:${tag}`, one);
  await copy({ from: `${source.url}/api`, ...filter });
  expect(tagsIn(target, 'mirror/api')).toEqual([...tags, lasting(one)].sort());
});

test.each([
  ['lines', (a, b) => `\uFEFF# images\r\n${a}  # first\r\n\r\n  ${b}\r\n`],
  ['a YAML list', (a, b) => `---\n- ${a}\n- "${b}"\n`],
  ['JSON', (a, b) => JSON.stringify([a, b])],
  ['resources', (a, b) => ({ resources: [imageResource('aa', a), imageResource('bb', b)] })],
])('a file may hold %s', async (_form, write) => {
  project.write({ list: write(source.seed('a:1', image()), source.seed('b:2', image())) });
  expect(
    (await copy({ 'from-file': 'list' })).outputs.images.map((address) => /mirror\/(.*)@/.exec(address)[1]),
  ).toEqual(['a:1', 'b:2']);
});

test('on the command line, the one argument after a file is the target', async () => {
  project.write({ list: source.seed('a:1', image()) });
  expect((await project.ok(`copy --from-file list ${target.url}`)).outputs.images).toHaveLength(1);
});

test.each([
  [{ from: 'SOURCE/a:2' }, /a:2 does not exist/],
  [{ from: ['SOURCE/a:1', 'SOURCE/a'], tags: '9*' }, /has no matching tag. It has: 1\./],
  [{ from: 'SOURCE/a:1', latest: true }, /every image has its tag/],
  [{ from: 'SOURCE/a', tags: '' }, /"tags"/],
  [{ 'from-file': 'list' }, /list:2:1: "Not An Image" is not an image reference/],
  [{ 'from-file': 'empty' }, /lists no image/],
  [{ from: './none.tar' }, /there is no archive/],
  [{}, /Name images in "from"/],
])('%j fails before anything is written', async (options, message) => {
  project.write({ list: `${source.seed('a:1', image())}\nNot An Image\n`, empty: '# none\n' });
  const given = { to: target.url, ...JSON.parse(JSON.stringify(options).replaceAll('SOURCE', source.url)) };
  const { error } = await step(project, 'copy', given).catch((thrown) => ({ error: thrown }));
  expect([error.message, target.writes]).toEqual([expect.stringMatching(message), []]);
});

test.each([
  ['move', 'done', 1],
  ['keep', 'done', 0],
  ['fail', 'failed', 0],
])('a tag that names another image: %s', async (policy, status, holder) => {
  const images = [image(), image()];
  target.seed('api:1', images[0]);
  const result = await step(project, 'copy', {
    from: source.seed('api:1', images[1]),
    to: target.url,
    'on-tag-conflict': policy,
  });
  expect([result.status, target.repository('api').tags.get('1')]).toEqual([status, images[holder].digest]);
  expect(tagsIn(target, 'api').includes(lasting(images[0]))).toBe(policy === 'move');
  expect(target.holds('api', images[1])).toBe(policy !== 'fail');
});

test('it plans, resumes, is cached, and follows what changes on either side', async () => {
  const [api, next] = [multiPlatformImage(), image()];
  const from = source.seed('api:1', api);
  const plan = await project.ok(`copy ${from} ${target.url}/mirror --plan`);
  expect([plan.steps.copy.details.join('\n'), target.writes]).toEqual([expect.stringContaining('copy: 4 blobs'), []]);

  target.intercept = (request, proceed) =>
    request.kind === 'manifests' && request.method === 'PUT' ? refusal(400, 'NO') : proceed();
  expect((await step(project, 'copy', { from, to: `${target.url}/mirror` })).status).toBe('failed');
  target.intercept = (_request, proceed) => proceed();
  expect(await copy({ from })).toMatchObject({ status: 'done', outputs: { bytes: 0 } });
  expect(await copy({ from })).toMatchObject({
    status: 'cached',
    outputs: { images: [expect.stringContaining(api.digest)] },
  });

  target.repository('mirror/api').manifests.delete(api.children[1].digest);
  expect([(await copy({ from })).status, target.holds('mirror/api', api)]).toEqual(['done', true]);
  source.seed('api:1', next);
  expect((await copy({ from })).outputs.images).toEqual([`${target.url}/mirror/api:1@${next.digest}`]);
});

test('an OCI layout is refused as what it is, with the input that packs it', async () => {
  const example = Project.example('quickstart');
  const { error } = await example.run('copy ./image.tar x.ctf');
  expect([error.code, example.exists('x.ctf')]).toEqual(['UNSUPPORTED', false]);
  expect(error.message).toContain('image.tar is an OCI layout');
  for (const { message } of [error, (await example.run('get ./image.tar')).error]) {
    const [, type, mediaType] = /"(\w+)" input with the mediaType (\S+)\.$/.exec(message);
    expect(parse(example.read('component-constructor.yaml')).components[1].resources[1].input).toEqual({
      type,
      path: 'image.tar',
      mediaType,
    });
  }
});
