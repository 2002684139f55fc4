// What hosted registries do with logins, missing repositories and limits. interop/conformance.test.ts has all at once.
import { randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../support/components.js';
import { image } from '../support/images.js';
import { Project } from '../support/project.js';
import * as quirk from '../support/quirks.js';
import { TestRegistry, refusal } from '../support/registry.js';
import { serve } from '../support/servers.js';

const { answering, basicAuth, bearerAuth, loginFor, registryWith, LOGIN } = quirk;
const APP = ['prod/component-descriptors/acme.org/app', '1.0.0'];
const STALE = { auth: btoa(`${LOGIN.username}:a-stale-password`) };
const NO_WAITING = { env: { OCM_PIPELINE_WRITE_LAG: '50ms' } };
const web = image({ layers: [randomBytes(200_000)] });
const forbidding = (matches) => answering(matches, () => refusal(403, 'DENIED', 'no permission'));
const listing = ({ kind }) => kind === 'tags';
const manifestReads = ({ kind, method }) => kind === 'manifests' && method !== 'PUT';

let source, packed;
beforeAll(async () => {
  source = await TestRegistry.start();
  packed = new Project({
    ...constructorOf(component('app', { resources: [imageResource('web', source.seed('team/web:1', web))] })),
    'rival.yaml': component('app', { resources: [textResource('note', 'another')] }),
  });
  await Promise.all([packed.ok('pack --to build.ctf'), packed.ok('pack rival.yaml --to rival.ctf')]);
});

/** A registry with these quirks, and a project that is logged in there. */
async function setUp(quirks, { files, login } = {}) {
  const registry = await registryWith(quirks);
  const project = loginFor(new Project(files), registry, login);
  const push = (archive = 'build.ctf') => `transfer ${packed.path(archive)} ${registry.url}/prod --copy-resources`;
  return { registry, project, push };
}

const imagesAt = ({ url }, count) =>
  constructorOf(
    component('app', {
      resources: Array.from({ length: count }, (_, index) => imageResource(`app${index}`, `${url}/app${index}:1`)),
    }),
  );

describe('a wrong password', () => {
  test.each([
    ['Basic', () => basicAuth('registry'), 2],
    ['Nexus', () => basicAuth('Sonatype Nexus Repository Manager'), 1],
    ['a token service', () => bearerAuth(), 2],
    ['one that answers 403', () => bearerAuth({ wrongLogin: 403 }), 2],
    ['one that answers 400', () => bearerAuth({ wrongLogin: 400 }), 2],
  ])('goes to %s no more often than it takes to know', async (_kind, auth, times) => {
    const { registry, project } = await setUp([auth()], { login: STALE });
    const { error } = await project.write(imagesAt(registry, 12)).run('pack');
    expect(error.message).toMatch(/answered 40[013] \((?:UNAUTHORIZED|DENIED): .*check that they are current/);
    expect(registry.failedLogins).toBe(times);
  });

  test.each([
    ['a name', 400, () => false],
    ['a request without a scope', 403, ({ path, query }) => path === '/token' && !query.has('scope')],
  ])('is not assumed where a token service answers %s with 400', async (_what, status, isMalformed) => {
    const { registry, project } = await setUp([
      answering(isMalformed, () => refusal(400, 'INVALID', 'no scope')),
      bearerAuth({ grants: () => refusal(status, 'DENIED', 'not this name') }),
    ]);
    const { error } = await project.write(imagesAt(registry, 1)).run('pack');
    expect(error.message).toContain('not this name');
    expect(error.message).not.toContain('check that they are current');
  });

  test('that another tool has stored keeps nobody from a public image, and is blamed for a private one', async () => {
    let isPublic = true;
    const auth = bearerAuth();
    const registry = await registryWith([
      (request, next, self) => {
        const isOpen = isPublic && request.path !== '/token' && request.headers.authorization;
        return isOpen ? next() : auth(request, next, self);
      },
    ]);
    for (let index = 0; index < 12; index++) registry.seed(`app${index}:1`, web);
    const project = new Project(imagesAt(registry, 12));
    const options = { env: { DOCKER_AUTH_CONFIG: JSON.stringify({ auths: { [registry.host]: STALE } }) } };
    const { stderr } = await project.ok('pack', options);
    expect(stderr.match(/the login from DOCKER_AUTH_CONFIG is refused, so reads go without it/g)).toHaveLength(1);
    expect(registry.failedLogins).toBe(2);
    isPublic = false;
    expect((await project.run('pack', options)).error).toMatchObject({
      code: 'UNAUTHORIZED',
      message: expect.stringContaining('from DOCKER_AUTH_CONFIG were sent: check that they are current'),
    });
  });

  test('goes twice to a host of plain files too', async () => {
    const { registry, project } = await setUp([basicAuth('files')]);
    const resources = [...'abcdef'].map((name) => ({
      name: name + name,
      type: 'blob',
      input: { type: 'wget', url: `${registry.url}/${name}` },
    }));
    const login = '--cred :type=wget --cred :hostname=127.0.0.1 --cred username=robot --cred password=a-stale-password';
    const { error } = await project.write(constructorOf(component('app', { resources }))).run(`pack ${login}`);
    expect([error.message, registry.failedLogins]).toEqual([expect.stringMatching(/401.*were refused/), 2]);
  });
});

describe('a repository that is hidden while it does not exist', () => {
  const files = {
    ...constructorOf(component('app', { componentReferences: [referenceTo('base')] })),
    'base.yaml': component('base'),
  };
  const hidingWith401 = answering(
    ({ repository }) => repository?.endsWith('base'),
    () => refusal(401, 'UNAUTHORIZED'),
  );

  test.each([
    ['by a token without rights', () => [bearerAuth({ grants: quirk.hidingMissing })]],
    [
      'by the token service',
      () => [bearerAuth({ grants: (name, all) => (name.endsWith('base') ? refusal(403, 'DENIED') : all) })],
    ],
    ['under Basic', () => [basicAuth('registry'), hidingWith401]],
  ])('%s is passed over for the next place to look, and named if there is none', async (_how, quirks) => {
    const { registry, project } = await setUp(quirks(), { files });
    const vendor = `${source.url}/vendor`;
    await project.ok(`pack base.yaml --to ${vendor}`);
    await project.ok(`pack --to build.ctf --lookup ${registry.url} --lookup ${vendor}`);
    expect((await project.run(`pack --to other.ctf --lookup ${registry.url}`)).error).toMatchObject({
      code: 'NOT_FOUND',
      message: expect.stringMatching(/acme.org\/base does not exist, or they may not pull it/),
    });
  });

  test('is not passed over when the login is wrong, even where that gets a token', async () => {
    const { registry, project } = await setUp([bearerAuth({ wrongLogin: 200 })], { files, login: STALE });
    await project.ok(`pack base.yaml --to ${source.url}/vendor`);
    const { error } = await project.run(`pack --lookup ${registry.url} --lookup ${source.url}/vendor`);
    expect(error.message).toContain('check that they are current');
  });

  test('holds nothing that an export could leave out', async () => {
    const { registry, project } = await setUp([bearerAuth({ grants: quirk.hidingMissing })]);
    const { stderr, outputs } = await project.ok(`export ${packed.path('build.ctf')} app.tar --since ${registry.url}`);
    expect(stderr).toContain('does not have acme.org/app, or does not show it');
    expect(outputs.bytes).toBeGreaterThan(web.layers[0].length);
  });

  test('is planned for without being created, and is pushed again once it was deleted', async () => {
    const { registry, project } = await setUp([bearerAuth({ grants: quirk.creatingWithToken })]);
    const pack = `pack ${packed.path('component-constructor.yaml')} --to ${registry.url}/prod`;
    const plan = await project.cli(`transfer ${packed.path('build.ctf')} ${registry.url}/prod --copy-resources --plan`);
    expect(plan.stdout + plan.stderr).toContain('acme.org/app:1.0.0: copy');
    expect(plan.stderr.match(/takes what this registry does not show for missing/g)).toHaveLength(1);
    expect(registry.repositories.size).toBe(0);
    await project.ok(pack);
    registry.repositories.clear();
    expect((await project.ok(pack)).statuses.pack).toBe('done');
  });
});

describe('a tag that the registry denies', () => {
  const untilWritten = (matches) =>
    forbidding(
      (request, { repositories }) => matches(request) && !repositories.get(request.repository)?.manifests.size,
    );

  test.each([
    ['the list lacks it', () => [quirk.missingManifestsAnswer(403)], ''],
    ['the repository shows after its first manifest', () => [untilWritten(manifestReads), untilWritten(listing)], ''],
    ['it is enforced', () => [quirk.missingManifestsAnswer(403), forbidding(listing)], ' --enforce'],
  ])('is written if %s', async (_why, quirks, flags) => {
    const { registry, project, push } = await setUp(quirks());
    await project.ok(push() + flags);
    expect(registry.manifest(...APP) && registry.holds('prod/team/web', web)).toBe(true);
  });

  test('is written by snapshot, which replaces it anyway; other steps name only options that they have', async () => {
    const files = { 'site/app.yaml': 'kind: ConfigMap' };
    const isTagRead = (request) => manifestReads(request) && !request.reference.startsWith('sha256:');
    const { registry, project, push } = await setUp([forbidding(isTagRead), forbidding(listing)], { files });
    expect((await project.ok(`snapshot site ${registry.url}/site`)).stderr).toContain('without knowing what it named');
    const cureOf = async (command) => (await project.run(command, NO_WAITING)).error.message.split('its tags.').at(-1);
    expect(await cureOf(`pack ${packed.path('rival.yaml')} --to ${registry.url}`)).toMatch(/^ "overwrite" writes/);
    expect(await cureOf(push('rival.ctf'))).toMatch(/^ "on-conflict: replace" writes/);
    expect(await cureOf(`copy ${source.url}/team/web:1 --to ${registry.url}`)).not.toContain('writes without');

    const strict = await registryWith([
      answering(
        () => true,
        () => refusal(404, 'NAME_UNKNOWN'),
      ),
    ]);
    expect((await project.run(`snapshot site ${strict.url}/site`)).error.message).toMatch(/create site first\.$/);
  });

  test('is never replaced, whatever else the registry hides', async () => {
    let hides = () => false;
    const { registry, project, push } = await setUp([forbidding((request) => hides(request))]);
    await project.ok(push('rival.ctf'));
    const held = registry.manifest(...APP);
    const writes = () => registry.writes.filter(({ repository }) => repository === APP[0]).length;
    const before = writes();
    const isSecret = (request) => request.repository === APP[0] && (manifestReads(request) || listing(request));
    for (const [hidden, code] of [
      [(request) => isSecret(request) && writes() === before, 'CONFLICT'],
      [(request) => isSecret(request) && !listing(request), 'UNAUTHORIZED'],
      [(request) => isSecret(request) && !request.reference.startsWith('sha256:'), 'UNAUTHORIZED'],
    ]) {
      hides = hidden;
      expect((await project.run(push(), NO_WAITING)).error.code).toBe(code);
      expect(registry.manifest(...APP)).toBe(held);
    }
  });
});

describe('logging in', () => {
  const pack = ({ project, registry }) =>
    project.write(constructorOf(component('app'))).run(`pack --to ${registry.url}`);
  const isExchange = ({ method, path }) => method === 'POST' && path === '/token';

  test.each([404, 401])('an identity token goes as the password where its exchange gets %i', async (status) => {
    const login = { username: LOGIN.username, identitytoken: LOGIN.password };
    const setting = await setUp([answering(isExchange, () => ({ status })), bearerAuth()], { login });
    expect((await pack(setting)).code).toBe(0);
    expect(setting.registry.requests.filter(isExchange)).toHaveLength(1);
  });

  test('a registry that forbids strangers, and challenges only at its root, gets the login', async () => {
    const strangers = forbidding(({ headers, repository }) => repository && !headers.authorization);
    expect((await pack(await setUp([strangers, basicAuth('registry')]))).code).toBe(0);
  });

  test('a read that is redirected is answered with the login of where it arrives, and a write with none', async () => {
    const { registry, project } = await setUp([bearerAuth()]);
    registry.seed('moved/app0:1', web);
    const seen = [];
    const alias = await serve(({ url, headers }, response) => {
      seen.push(headers.authorization);
      response.writeHead(307, { location: registry.url + url.replace('/v2/', '/v2/moved/') }).end();
    });
    await project.write(imagesAt(alias, 1)).ok('pack --to build.ctf');
    expect((await project.run(`pack --to ${alias.url}`)).code).toBe(1);
    expect(registry.askedScopes.filter((scope) => scope.includes('push'))).toEqual([]);
    expect(seen.filter(Boolean)).toEqual([]);
  });

  test.each([
    [
      'nested names',
      { grants: () => refusal(400, 'NAME_INVALID', 'Nested repositories are not supported') },
      /Nested repositories are not supported.*componentNameMapping/,
    ],
    [
      'a blocked account',
      { grants: () => ({ status: 403, body: '{"details":"the account is blocked"}' }) },
      /token service .* 403 .*the account is blocked/,
    ],
  ])("a token service's words about %s are shown", async (_what, auth, pattern) => {
    expect((await pack(await setUp([bearerAuth(auth)]))).error.message).toMatch(pattern);
  });
});

test('where names have two levels, each error names the cure, and that works', async () => {
  const { registry, project, push } = await setUp([
    bearerAuth({ service: 'registry.docker.io', grants: quirk.upToLevels(2) }),
  ]);
  const { error } = await project.run(push('rival.ctf'));
  const [address] = /sha256-digest::\S+(?=\.$)/.exec(error.message);
  const command = push().replace(`${registry.url}/prod`, address);
  const [, flag] = /Docker Hub takes only.*"(-X \S+)"/.exec((await project.run(command)).error.message);
  const { outputs } = await project.ok(`${command} ${flag}`);
  expect(registry.holds('prod/team-web', web)).toBe(true);
  await project.ok(`check ${outputs.ref}`);
});

test('writes that show late are waited for, by the steps that follow too', async () => {
  const { registry, project } = await setUp([quirk.lateWrites(250)]);
  const app = `${registry.url}/prod//acme.org/app`;
  const steps = {
    push: {
      uses: 'transfer',
      with: { from: packed.path('build.ctf'), to: `${registry.url}/prod`, 'copy-resources': true },
    },
    sign: { needs: 'push', uses: 'sign', with: { from: app, latest: true, key: 'acme.key' } },
    verify: { needs: 'sign', uses: 'verify', with: { from: app, 'public-key': 'acme.pub' } },
  };
  const { statuses } = await project.withKeys().write({ 'ocm-pipeline.yaml': { steps } }).ok();
  expect(statuses.verify).toBe('done');
});

test('a pull policy stops no push, first or second, and is named to a reader', async () => {
  const { registry, project, push } = await setUp([
    quirk.pullPolicy,
    quirk.immutableImageTags(refusal(412, 'PRECONDITION')),
  ]);
  const { outputs } = await project.ok(push());
  expect((await project.ok(push())).statuses.transfer).toBe('cached');
  expect(registry.holds('prod/team/web', web)).toBe(true);
  expect((await project.run(`check ${outputs.ref}`)).error.message).toMatch(
    /PROJECTPOLICYVIOLATION.*Wait for the scan/,
  );
});

test('a signature travels through a cache that lists only what it has served, and fails on ranges', async () => {
  const tag = `${web.digest.replace(':', '-')}.sig`;
  const { registry: cache, project } = await setUp([
    answering(listing, () => ({ status: 200, body: '{"tags":["1"]}' })),
    answering(
      ({ headers }) => headers.range,
      () => refusal(500, 'UNKNOWN'),
    ),
    quirk.brokenDownloads(),
  ]);
  const signature = image();
  cache.seed('app0:1', web);
  cache.seed(`app0:${tag}`, signature);
  await project.write(imagesAt(cache, 1)).ok('pack --to build.ctf');
  await project.ok(`transfer build.ctf ${source.url}/mirrored --copy-resources`);
  expect(source.repository('mirrored/app0').tags.get(tag)).toBe(signature.digest);
  expect(cache.requests.some(({ status }) => status === 500)).toBe(true);
});

test.each([
  ['is refused', '<?page=2>; rel="next"', /answered 400/],
  ['is at no address that can be followed', '<http://inner.invalid/more>; rel="next"', /lists only some referrers/],
])('referrers are not dropped where their second page %s', async (_how, link, message) => {
  const headers = { link, 'content-type': 'application/vnd.oci.image.index.v1+json' };
  const { registry, project } = await setUp([
    answering(
      ({ kind }) => kind === 'referrers',
      ({ query }) =>
        query.has('page')
          ? refusal(400, 'UNKNOWN')
          : { status: 200, headers, body: '{"schemaVersion":2,"manifests":[]}' },
    ),
  ]);
  registry.seed('app0:1', web);
  await project.write(imagesAt(registry, 1)).ok('pack --to build.ctf');
  expect((await project.run('transfer build.ctf copy.ctf --copy-resources')).error.message).toMatch(message);
});

describe('a list of tags', () => {
  const cutShort = answering(
    ({ kind, query }) => kind === 'tags' && !query.has('last'),
    () => ({ status: 200, headers: { link: '<http://inner.invalid/next>; rel="next"' }, body: '{"tags":["0.1.0"]}' }),
  );
  const ownCursors = { size: 2, cursor: btoa, badCursor: refusal(405, 'UNSUPPORTED') };

  test.each([
    ['with cursors of its own is read to its end', [quirk.tagPages(ownCursors)], /It has: 0.1.0, 0.2.0, 0.3.0\./],
    [
      'that links to an inner name is too',
      [quirk.tagPages({ ...ownCursors, link: () => 'http://inner.invalid' })],
      /0.3.0\./,
    ],
    ['that cannot be continued is an error', [cutShort, quirk.tagPages(ownCursors)], /cannot list tags.*405/],
  ])('%s', async (_how, quirks, pattern) => {
    const { registry, project } = await setUp(quirks);
    for (const minor of [1, 2, 3]) registry.seed(`${APP[0]}:0.${minor}.0`, web);
    const { error } = await project.run(`get ${registry.url}/prod//acme.org/app --constraints >1`);
    expect(error.message).toMatch(pattern);
  });
});
