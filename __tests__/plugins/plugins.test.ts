import { expect } from '@jest/globals';
import { component, constructorOf, imageResource, textResource } from '../support/components.js';
import { consumer, credentials, generic, identityOf, section } from '../support/configuration.js';
import { image } from '../support/images.js';
import { runStep } from '../support/library.js';
import { callsOf, installShelf } from '../support/plugins.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';
import { InProcess, expectRefusal } from '../support/signing.js';
import { damageBlob } from '../support/tampering.js';
import { testOnUnix as test } from '../support/systems.js';

const PASSWORD = 'pass"word-of-the-shelf';
const PACK = 'pack component-constructor.yaml --to ./a.ctf';
const REF = './a.ctf//acme.org/shop:1.0.0';
const UPLOADER = 'plugin/shelf={"row":"one"}';
const onShelf = { name: 'notes', type: 'plainText', version: '1.0.0', access: { type: 'shelf', file: 'notes' } };
const embedded = textResource('notes', 'the notes');
const logins = credentials(
  consumer({ type: 'shelf', hostname: 'shelf.example', pathprefix: 'team' }, { password: PASSWORD }),
  consumer({ type: 'shelf', hostname: 'shelf.example', pathprefix: 'team/b' }, { password: 'of-another-team' }),
  consumer({ type: 'shelf', hostname: 'shelf.example', pathprefix: 'team/a', row: '7' }, { password: 'of-a-row' }),
  consumer({ type: 'OCIRegistry', hostname: 'shelf.example' }, { password: 'of-a-registry' }),
);

function projectWith(resource, { Kind = InProcess, folder } = {}) {
  const project = new Kind(constructorOf(component('shop', { resources: [resource] })));
  const files = { [`${project.home}/shelf/notes`]: 'the notes', '.ocmconfig': logins };
  return installShelf(project.write(files).withKeys(), folder);
}

async function accessIn({ dir, env }, from) {
  const { steps } = await runStep('get', { from, output: 'json' }, { cwd: dir, env });
  return JSON.parse(steps.get.stdout)[0].component.resources[0].access;
}

test("a plugin's access is packed, verified and copied by value, with only the credentials that it asks for", async () => {
  const project = projectWith(onShelf, { Kind: Project });
  project.write({ '.ocmconfig': generic(logins, section('plugin', { plugin: 'shelf', config: { depth: 2 } })) });
  await project.ok(PACK, { env: { GITHUB_TOKEN: 'a', AWS_SECRET_ACCESS_KEY: 'b', INPUT_CRED: 'c', SHELF_ROOM: 'd' } });
  const [get] = callsOf(project, 'accessmethod-get');
  expect([get.credentials, get.settings].map((text) => JSON.parse(text))).toEqual([
    { password: PASSWORD },
    { depth: 2 },
  ]);
  expect(get.env.filter((name) => /^(GITHUB|AWS_SECRET|INPUT|SHELF)/.test(name))).toEqual(['SHELF_ROOM']);

  const quick = Object.assign(new InProcess(), project);
  await quick.ok(`sign ${REF} --key acme.key`);
  await quick.ok(`transfer ${REF} --to ./b.ctf --copy-resources`);
  expect(await accessIn(project, './b.ctf')).toMatchObject({ type: 'localBlob', mediaType: 'text/plain' });

  project.write({ [`${project.home}/shelf/notes`]: 'other notes' });
  for (const line of [
    `verify ${REF} --public-key acme.pub`,
    `transfer ${REF} --to ./c.ctf --copy-resources`,
    `check ${REF}`,
  ])
    await expectRefusal(quick, line, 'sha256:');
  await quick.ok('verify ./b.ctf --public-key acme.pub');
});

test("a project's own configuration chooses no programs, unless the user names it", async () => {
  const project = projectWith(onShelf, { folder: 'plugins' });
  const plugindir = section('attributes', { attributes: { 'github.com/mandelsoft/ocm/plugindir': 'plugins' } });
  installShelf(project, '.ocm/plugins').write({ '.ocmconfig': plugindir });
  expect((await project.ok(PACK)).stderr).toMatch(/"plugindir" is ignored[^]*"shelf" is unknown/);
  // A relative folder in the user's own file is not looked for in the project either.
  await project.write({ [`${project.home}/.ocmconfig`]: plugindir }).ok(PACK);
  expect(callsOf(project)).toEqual([]);
  await project.ok(`${PACK} --config ${project.path('.ocmconfig')}`);
  expect(callsOf(project, 'accessmethod-get')).toHaveLength(1);
});

test.each([
  ['accessmethod-get:refuse', '(accessmethod get) failed with exit code 1 (the shelf is locked)'],
  ['accessmethod-get:crash', '(accessmethod get) failed with SIGKILL (panic: '],
  ['accessmethod-validate:stray', '(accessmethod validate) does not fit the protocol at "mediaType"'],
  ['info:babble', '(info) is no JSON'],
  ['info:hang', '(info) did nothing for', { OCM_PIPELINE_IDLE_TIMEOUT: 'shelf=50ms' }],
])('%s is an error that names the plugin', async (...[fault, words, env]) => {
  const project = projectWith(onShelf);
  const { stderr } = await expectRefusal(project, PACK, `the plugin "shelf" ${words}`, {
    env: { SHELF_FAULT: fault, ...env },
  });
  expect(stderr).not.toContain('of-the-shelf');
  expect(project.exists('a.ctf/artifact-index.json')).toBe(false);
});

test('an uploader runs once, again for lost content or another place, and not for a plan or a conflict', async () => {
  const project = projectWith(embedded);
  await project.ok(PACK);
  const transfer = (uploader = UPLOADER) => `transfer ${REF} --to ./b.ctf --uploader ${uploader}`;
  const uploads = () => callsOf(project, 'upload-put');
  project.write({
    'ocm-pipeline.yaml': {
      steps: { move: { uses: 'transfer', with: { from: REF, to: './b.ctf', uploader: UPLOADER } } },
    },
  });
  expect((await project.cli('plan')).code).toBe(0);
  expect(uploads()).toEqual([]);

  await project.ok(transfer());
  const access = await accessIn(project, './b.ctf');
  expect(access).toEqual({ type: 'shelf/v1', file: expect.stringMatching(/^one\//), mediaType: expect.any(String) });
  expect(uploads()).toMatchObject([{ artifactType: 'plainText', credentials: JSON.stringify({ password: PASSWORD }) }]);
  await project.ok(transfer());
  expect(uploads()).toHaveLength(1);

  project.remove(`${project.home}/shelf/${access.file}`);
  await project.ok(transfer());
  expect(project.read(`${project.home}/shelf/${access.file}`)).toBe('the notes');
  await project.ok(transfer(UPLOADER.replace('one', 'two')));
  expect((await accessIn(project, './b.ctf')).file).toMatch(/^two\//);

  await project.write(constructorOf(component('shop', { resources: [textResource('notes', 'new')] }))).ok(PACK);
  await expectRefusal(project, transfer(), 'different');
  expect(uploads()).toHaveLength(3);
});

test('pack uploads too; content that is declined stays, and a damaged upload is noticed', async () => {
  const project = projectWith(embedded);
  const pack = `${PACK} --uploader ${UPLOADER}`;
  await expectRefusal(project, pack, 'what the plugin "shelf" has uploaded', {
    env: { SHELF_FAULT: 'upload-put:lose' },
  });
  expect((await project.ok(pack, { env: { SHELF_FAULT: 'upload-put:decline' } })).stderr).toContain('gave no access');
  await project.ok(`check ${REF}`);
  expect((await accessIn(project, REF)).type).toBe('localBlob');
  project.remove('a.ctf');
  await project.ok(pack);
  expect((await accessIn(project, REF)).type).toBe('shelf/v1');
  await expectRefusal(project, `${PACK} --uploader plugin/shelf/stor={}`, 'Did you mean "store"?');
  await expectRefusal(project, `${PACK} --uploader plugin/shelv={}`, 'has no executable "shelv"');
});

test('an image is uploaded as one blob, may also stay embedded, and keeps its signature', async () => {
  const registry = await TestRegistry.start();
  const project = projectWith(imageResource('web', registry.seed('web:1', image()), { version: '1.0.0' }));
  project.write({ keep: section('attributes', { attributes: { keeplocalblob: true } }) });
  await project.ok(PACK);
  await project.ok(`sign ${REF} --key acme.key`);
  const flags = `--copy-resources --uploader ${UPLOADER}`;
  await project.ok(`transfer ${REF} --to ./b.ctf ${flags} --config ${project.path('keep')}`);
  const { type, globalAccess } = await accessIn(project, './b.ctf');
  expect([type, globalAccess.type]).toEqual(['localBlob', 'shelf/v1']);
  await project.ok(`transfer ${REF} --to ./c.ctf ${flags}`);
  expect(await accessIn(project, './c.ctf')).toMatchObject(globalAccess);
  for (const archive of ['./b.ctf', './c.ctf']) await project.ok(`verify ${archive} --public-key acme.pub`);
});

test('a downloader writes what it likes, but neither it nor an uploader gets damaged content whole', async () => {
  const project = projectWith(embedded);
  await project.ok(PACK);
  const download = `download ${REF} --resource notes --to out`;
  const { outputs } = await project.ok(`${download} --downloader plugin/shelf/shout={"ending":".loud"}`);
  expect([outputs.path, project.read('out.loud')]).toEqual([project.path('out.loud'), 'THE NOTES']);
  await expectRefusal(project, `${download} --download-handlers`, 'which is not there', {
    env: { SHELF_FAULT: 'download:lose' },
  });
  await project
    .write({ off: section('plugin', { plugin: 'shelf', disableAutoRegistration: true }) })
    .ok(`${download} --download-handlers --config ${project.path('off')}`);
  expect(project.read('out')).toBe('the notes');

  damageBlob(project, 'a.ctf', 'the notes');
  await expectRefusal(project, `${download}2 --download-handlers`, 'sha256:');
  await expectRefusal(project, `transfer ${REF} --to ./b.ctf --uploader ${UPLOADER}`, 'sha256:');
  expect([project.exists('out2'), project.exists(`${project.home}/shelf/one`)]).toEqual([false, false]);
});

test('an action prepares each repository of its hosts once, before the first write', async () => {
  const registry = await TestRegistry.start();
  const project = projectWith(embedded).write({
    '.ocmconfig': credentials(consumer(identityOf(registry), { password: PASSWORD })),
  });
  const pack = (path) => `pack component-constructor.yaml --to http://${registry.host}/${path}`;
  await project.ok(pack('other'), { env: { SHELF_HOSTS: '127.0.0' } });
  const env = { SHELF_HOSTS: '127\\.0\\.0\\.1:\\d+' };
  await project.ok(pack('ocm'), { env });
  const spec = {
    type: 'oci.repository.prepare/v1',
    hostname: registry.host,
    repository: 'ocm/component-descriptors/acme.org/shop',
  };
  expect(callsOf(project, 'action-execute')).toMatchObject([
    { args: [JSON.stringify(spec)], credentials: JSON.stringify({ password: PASSWORD }) },
  ]);
  await expectRefusal(project, pack('locked'), 'the shelf is locked', {
    env: { ...env, SHELF_FAULT: 'action-execute:refuse' },
  });
  await expectRefusal(project, `get http://${registry.host}/locked//acme.org/shop:1.0.0`, 'acme.org/shop');
});
