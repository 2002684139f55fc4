// What real registries are reported to do. Each case is one way in which a client can lose an image or a night.
import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from '@jest/globals';
import { image, multiPlatformImage, sha256 } from '../support/images.js';
import { until } from '../support/project.js';
import { flipBit, hangUp, interfere, partially, promotion } from '../support/promotion.js';
import { refusal } from '../support/registry.js';
import { serve } from '../support/servers.js';

const BLOB_GET = { method: 'GET', kind: 'blobs' };
const BLOB_PUT = { method: 'PUT', kind: 'blobs/uploads' };
const SHORT_LAG = { env: { OCM_PIPELINE_WRITE_LAG: '100ms' } };
const isMount = ({ query }) => query.has('mount');
const editing = (edit) => async (request, proceed) => {
  const answer = await proceed();
  return { ...answer, headers: edit({ ...answer.headers }, request) };
};
const sharingLayer = (layer = randomBytes(5000)) => ({
  one: image({ layers: [layer] }),
  two: image({ layers: [layer, randomBytes(9)] }),
});

async function expectArrival({ project, command, hasArrived }, options) {
  const result = await project.ok(command, options);
  expect(hasArrived()).toBe(true);
  return result;
}

async function expectFailure({ project, command, target }, code, pattern, options) {
  expect((await project.run(command, options)).error).toEqual({ code, message: expect.stringMatching(pattern) });
  expect(target.manifest('prod/component-descriptors/acme.org/app', '1.0.0')).toBeUndefined();
}

describe('downloads', () => {
  test.each([
    ['breaks', (response) => response.destroy()],
    ['stalls', () => undefined],
  ])('one that %s goes on at its offset, and no range is asked for before that', async (_how, ending) => {
    const setting = await promotion({ images: { web: image({ layers: [randomBytes(200_000)] }) } });
    const layer = sha256(setting.web.layers[0]);
    interfere(
      setting.source,
      { ...BLOB_GET, reference: layer },
      partially(0.5, (response) => setTimeout(ending, 300, response)),
      1,
    );
    await expectArrival(setting, { env: { OCM_PIPELINE_IDLE_TIMEOUT: `${setting.source.host}=2s` } });
    expect(
      setting.source.requests.filter(({ reference }) => reference === layer).map(({ headers }) => headers.range),
    ).toEqual([undefined, 'bytes=100000-']);
  });

  test('a range that comes back without Content-Range is not trusted', async () => {
    const setting = await promotion();
    interfere(
      setting.source,
      { ...BLOB_GET, reference: sha256(setting.web.layers[0]) },
      partially(0.5, (response) => setTimeout(() => response.destroy(), 300)),
      1,
    );
    const ranged = interfere(
      setting.source,
      ({ headers }) => headers.range,
      editing(() => ({})),
    );
    await expectArrival(setting);
    expect(ranged.hits).toBeGreaterThan(0);
  });

  test('a slow one that keeps moving has no time limit', async () => {
    const setting = await promotion();
    interfere(
      setting.source,
      { ...BLOB_GET, reference: sha256(setting.web.layers[0]) },
      async (_request, proceed, { response }) => {
        const { body } = await proceed();
        for (let at = 0; at < body.length; at += 50)
          await new Promise((resolve) => response.write(body.subarray(at, at + 50), () => setTimeout(resolve, 200)));
        return (response.end(), null);
      },
    );
    await expectArrival(setting, {
      env: { OCM_PIPELINE_IDLE_TIMEOUT: `${setting.source.host}=2s`, OCM_PIPELINE_RETRIES: '0' },
    });
  });

  test.each([
    ['ignores', (request, proceed) => (delete request.headers.range, proceed())],
    ['refuses', () => refusal(416, 'RANGE_INVALID')],
  ])('a server that %s ranges is read again from the start', async (_how, fault) => {
    const setting = await promotion();
    interfere(
      setting.source,
      BLOB_GET,
      partially(0.5, (response) => setTimeout(() => response.destroy(), 300)),
      2,
    );
    const ranged = interfere(setting.source, ({ headers }) => headers.range, fault);
    await expectArrival(setting);
    expect(ranged.hits).toBeGreaterThan(0);
  });

  test('bytes damaged on the way are fetched again; bytes damaged at the source fail', async () => {
    const setting = await promotion();
    interfere(setting.source, BLOB_GET, flipBit, 2);
    interfere(setting.source, { method: 'GET', kind: 'manifests' }, flipBit, 1);
    await expectArrival(setting);

    const rotten = await promotion();
    interfere(rotten.source, BLOB_GET, flipBit);
    await expectFailure(rotten, 'DIGEST_MISMATCH', /resource "web".*blob sha256:\w+ in .*team\/web is damaged/);
    expect(rotten.target.repository('prod/team/web').blobs.size).toBe(0);
  });

  test('no credential follows a redirect to another host', async () => {
    const setting = await promotion({ source: { auth: 'basic' } });
    const seen = [];
    const storage = await serve(
      (request, response) => (
        seen.push(request.headers.authorization),
        response.end(setting.source.blobs.get(request.url.slice(1)))
      ),
    );
    interfere(
      setting.source,
      ({ kind, headers }) => kind === 'blobs' && headers.authorization,
      ({ reference }) => ({ status: 307, headers: { location: `${storage.url}/${reference}` } }),
    );
    await expectArrival(setting);
    expect(seen).toEqual([undefined, undefined]);
  });

  test('layers are never looked for among manifests, and missing or wrong headers do no harm', async () => {
    const setting = await promotion({ images: { web: multiPlatformImage() } });
    for (const registry of [setting.source, setting.target]) {
      interfere(
        registry,
        { kind: 'manifests' },
        editing(({ 'docker-content-digest': digest, ...headers }) => headers),
      );
      interfere(
        registry,
        { kind: 'blobs', method: 'HEAD' },
        editing((headers) => ({ ...headers, 'content-length': 1 })),
      );
    }
    await expectArrival(setting);
    expect((await setting.project.ok(setting.command)).statuses.transfer).toBe('cached');
    expect(
      setting.source.requests.filter(
        ({ kind, reference }) => kind === 'manifests' && setting.source.blobs.has(reference),
      ),
    ).toEqual([]);
  });
});

describe('uploads', () => {
  const large = () => ({ images: { web: image({ layers: [randomBytes(9 << 20)] }) } });
  const isLargePut = ({ method, headers }) => method === 'PUT' && headers['content-length'] > 1 << 20;
  const patchSizes = ({ requests }) =>
    requests.filter(({ method }) => method === 'PATCH').map(({ headers }) => Number(headers['content-length']));

  test('the default is one request, at a location that may be absolute or at another host', async () => {
    const setting = await promotion({ ...large(), target: { auth: 'basic' } });
    const seen = [];
    const storage = await serve(async (request, response) => {
      seen.push(request.headers.authorization);
      const authorization = `Basic ${JSON.parse(setting.target.dockerConfig).auths[setting.target.host].auth}`;
      response
        .writeHead(
          (
            await fetch(setting.target.url + request.url, {
              method: 'PUT',
              body: await buffer(request),
              headers: { authorization },
            })
          ).status,
        )
        .end();
    });
    interfere(
      setting.target,
      { method: 'POST' },
      editing((headers) =>
        headers.location ? { location: `${storage.url}${headers.location}?signature=a%2Fb` } : headers,
      ),
    );
    await expectArrival(setting);
    expect(patchSizes(setting.target)).toEqual([]);
    expect(seen).toEqual([undefined, undefined, undefined, undefined]);
  });

  test.each([
    ['of at most 4 MiB', {}, [4 << 20, 4 << 20, 1 << 20]],
    ["of the registry's minimum", { 'oci-chunk-min-length': 5 << 20 }, [5 << 20, 4 << 20]],
  ])('after a 413 it sends chunks %s, and takes 201 for them', async (_size, extra, sizes) => {
    const setting = await promotion(large());
    interfere(
      setting.target,
      isLargePut,
      async (_request, _proceed, { incoming }) => (await buffer(incoming), refusal(413, 'TOO_LARGE')),
    );
    interfere(
      setting.target,
      { method: 'POST' },
      editing((headers) => ({ ...headers, ...extra })),
    );
    interfere(setting.target, { method: 'PATCH' }, async (_request, proceed) => ({
      ...(await proceed()),
      status: 201,
    }));
    await expectArrival(setting);
    expect(patchSizes(setting.target)).toEqual(sizes);
  });

  test.each([
    [
      'refuses chunks',
      async (_request, _proceed, { incoming }) => (await buffer(incoming), refusal(405, 'UNSUPPORTED')),
    ],
    ['takes chunks without moving on', editing((headers) => ({ ...headers, range: '0-0' }))],
  ])('where a registry %s, it falls back to one request', async (_how, fault) => {
    const setting = await promotion(large());
    // An early break would pass for a stale connection, and the request would go again as it is.
    const breakLate = async (...asked) => (await buffer(asked[2].incoming), hangUp(...asked));
    interfere(setting.target, isLargePut, breakLate, 1);
    const patches = interfere(setting.target, { method: 'PATCH' }, fault);
    await expectArrival(setting);
    expect(patches.hits).toBe(1);
    expect(setting.target.requests.filter(isLargePut).at(-1)).toMatchObject({ received: 9 << 20, status: 201 });
  });

  test.each([400, 401, 403, 500])('a mount that is refused with %i becomes an upload', async (status) => {
    const setting = await promotion({ images: sharingLayer() });
    const mounts = interfere(setting.target, isMount, () => refusal(status, 'DENIED'));
    await expectArrival(setting);
    expect(mounts.hits).toBeGreaterThan(0);
  });

  test('a mount that is answered with 202 uses the upload that it opened', async () => {
    const setting = await promotion({ images: sharingLayer() });
    const mounts = interfere(setting.target, isMount, (request, proceed) => (request.query.delete('mount'), proceed()));
    await expectArrival(setting);
    expect([mounts.hits, setting.target.uploads.size]).toEqual([1, 0]);
  });

  test('parts that a registry claims to have, and then misses, are sent again once', async () => {
    const setting = await promotion({ images: { web: multiPlatformImage() } });
    interfere(
      setting.target,
      { method: 'HEAD', reference: setting.web.children[0].digest },
      () => ({ status: 200 }),
      1,
    );
    interfere(setting.target, { method: 'HEAD', reference: sha256(setting.web.children[1].layers[0]) }, () => ({
      status: 200,
    }));
    await expectArrival(setting, SHORT_LAG);
  });

  test('a registry that takes an image and drops it does not count as success', async () => {
    const setting = await promotion();
    interfere(setting.target, { method: 'PUT', kind: 'manifests', repository: 'prod/team/web' }, () => ({
      status: 201,
    }));
    await expectFailure(setting, 'REJECTED', /took manifest sha256:\w+, but does not show it/, SHORT_LAG);
  });
});

describe('tags', () => {
  test('where tags are immutable, a repeat without state writes nothing', async () => {
    const setting = await promotion();
    await expectArrival(setting);
    setting.project.remove('.ocm-pipeline');
    setting.target.requests.length = 0;
    await expectArrival(setting);
    expect(setting.target.writes).toEqual([]);
  });

  test('a link to the next page is followed with its own token, but never to another host', async () => {
    const { target, project, command } = await promotion();
    await project.ok(command);
    const seen = [];
    const elsewhere = await serve((request, response) => (seen.push(request.url), response.end('{"tags":[]}')));
    interfere(target, { kind: 'tags' }, ({ path, query }, proceed) => {
      const page = (tags, link) => ({
        status: 200,
        headers: { link: `<${link}>; rel="next"` },
        body: JSON.stringify({ tags }),
      });
      if (query.has('last')) return proceed();
      return query.get('next') === 'a+b/c='
        ? page(['0.2.0'], elsewhere.url + path)
        : page(['0.1.0'], `${path}?next=a%2Bb%2Fc%3D`);
    });
    const { error } = await project.run(`get ${target.url}/prod//acme.org/app:2.0.0`);
    expect([error.message, seen]).toEqual([expect.stringContaining('It has: 0.1.0, 0.2.0, 1.0.0.'), []]);
  });
});

describe('limits and tokens', () => {
  test.each([
    ['seconds', () => '2'],
    ['a date', () => new Date(Date.now() + 3000).toUTCString()],
  ])('Retry-After in %s holds back the whole host', async (_form, header) => {
    const setting = await promotion();
    let [refusedAt, earliest] = [undefined, Infinity];
    interfere(
      setting.target,
      () => true,
      (_request, proceed) => (
        (earliest = Math.min(earliest, refusedAt ? Date.now() - refusedAt : Infinity)),
        proceed()
      ),
    );
    interfere(
      setting.target,
      { kind: 'manifests' },
      () => ((refusedAt = Date.now()), refusal(429, 'TOOMANYREQUESTS', 'slow down', { 'retry-after': header() })),
      1,
    );
    await expectArrival(setting);
    expect(earliest).toBeGreaterThan(1900);
  });

  test('a 429 that names no wait, or one of a millisecond, still gets the first delay', async () => {
    for (const headers of [{}, { 'retry-after': '0.001' }]) {
      const setting = await promotion();
      const times = [];
      interfere(setting.target, { method: 'PUT', kind: 'manifests' }, (_request, proceed) =>
        times.push(Date.now()) === 1 ? refusal(429, 'TOOMANYREQUESTS', 'retry-after: 1.2ms', headers) : proceed(),
      );
      await expectArrival(setting, { env: { OCM_PIPELINE_RETRY_DELAY: '1s' } });
      // Jitter may halve it.
      expect(times[1] - times[0]).toBeGreaterThan(450);
    }
  });

  test('a secondary rate limit, which comes as 403, is waited out; so are 5xx and resets', async () => {
    const setting = await promotion();
    interfere(
      setting.target,
      { method: 'POST' },
      () => refusal(403, 'DENIED', 'You have exceeded a secondary rate limit'),
      1,
    );
    interfere(setting.target, BLOB_PUT, hangUp, 3);
    interfere(setting.source, BLOB_GET, () => refusal(503, 'UNAVAILABLE'), 3);
    await expectArrival(setting);
  });

  test('a pull quota is named at once, with the advice to log in', async () => {
    const setting = await promotion();
    const refused = interfere(setting.source, { kind: 'manifests' }, () =>
      refusal(429, 'TOOMANYREQUESTS', 'You have reached your pull rate limit.'),
    );
    await expectFailure(setting, 'RATE_LIMITED', /at the source .*pull quota.*docker login/);
    expect(refused.hits).toBe(1);
  });

  test('no more requests are under way at a host than its limit allows, and they reuse its connections', async () => {
    const setting = await promotion({
      images: Object.fromEntries([...'abcdefgh'].map((name) => [name + name, image()])),
    });
    let [now, most, connections] = [0, 0, 0];
    setting.target.server.on('connection', () => connections++);
    interfere(setting.target, { method: 'HEAD' }, async (_request, proceed) => {
      most = Math.max(most, ++now);
      await until(() => most >= 2 * 3, 'the limit to be reached');
      await new Promise((resolve) => setTimeout(resolve, 30));
      return (now--, proceed());
    });
    await expectArrival(setting, { env: { OCM_PIPELINE_CONNECTIONS: `1,${setting.target.host}=3` } });
    expect(most).toBe(2 * 3);
    expect(connections).toBeLessThanOrEqual(2 * 3 + 3);
  });

  test('tokens are fetched once per scope, also for a mount, and renewed when they are withdrawn mid-upload', async () => {
    const setting = await promotion({ images: sharingLayer(), source: { auth: 'bearer' }, target: { auth: 'bearer' } });
    const { source, target } = setting;
    interfere(target, BLOB_PUT, (_request, proceed) => (target.tokens.clear(), proceed()), 1);
    await expectArrival(setting);
    expect([...source.tokens.values()].flatMap(({ scopes }) => scopes).sort()).toEqual([
      'repository:team/one:pull',
      'repository:team/two:pull',
    ]);
    expect(target.requests.filter((request) => isMount(request) && request.status === 201)).toHaveLength(1);
  });

  test('a token is renewed before it expires', async () => {
    const setting = await promotion({ target: { auth: 'bearer', tokenSeconds: 4 } });
    interfere(setting.target, { method: 'POST' }, async (_request, proceed) => {
      const answer = await proceed();
      await new Promise((resolve) => setTimeout(resolve, 4100));
      return answer;
    });
    await expectArrival(setting);
    expect(
      setting.target.requests.filter(
        ({ method, kind, status }) => method === 'PUT' && kind === 'blobs/uploads' && status === 401,
      ),
    ).toEqual([]);
  });

  test('a password that expires with a 403 is looked up again; one that stays wrong ends the run', async () => {
    const setting = await promotion({ target: { auth: 'basic' } });
    const { target, project } = setting;
    interfere(
      target,
      { method: 'POST' },
      () => {
        target.options.password = 'the-next-password';
        project.write({ [`${project.home}/.docker/config.json`]: target.dockerConfig });
        return refusal(403, 'DENIED', 'Your authorization token has expired.');
      },
      1,
    );
    await expectArrival(setting);

    target.options.password = 'one-that-we-lack';
    target.requests.length = 0;
    const { error, stderr } = await project.run(setting.command);
    expect(error).toEqual({
      code: 'UNAUTHORIZED',
      message: expect.stringMatching(/at the target .*401.*config\.json were sent/),
    });
    expect(stderr).not.toContain('the-next-password');
    // Three reads of the version, each once without the login and twice with it.
    expect(target.requests.length).toBeLessThanOrEqual(9);
  });
});

describe('refusals are explained', () => {
  const IMAGE_PUT = { method: 'PUT', kind: 'manifests' };
  test.each([
    [
      'a missing repository',
      'target',
      { method: 'POST' },
      () => refusal(404, 'NAME_UNKNOWN'),
      'REJECTED',
      /upload blob .* at the target .*create prod\/team\/web first/,
    ],
    [
      'a hang-up on a missing repository',
      'target',
      { method: 'POST' },
      hangUp,
      'NETWORK',
      /create prod\/team\/web first/,
    ],
    [
      'a media type',
      'target',
      IMAGE_PUT,
      () => refusal(415, 'MANIFEST_INVALID'),
      'REJECTED',
      /media type application\/vnd.oci.image.manifest.v1\+json/,
    ],
    [
      'an immutable tag',
      'target',
      IMAGE_PUT,
      () => refusal(400, 'TAG_INVALID', 'the repository is immutable'),
      'REJECTED',
      /sign before the first push/,
    ],
    [
      'trouble at the source',
      'source',
      BLOB_GET,
      () => refusal(405, 'UNSUPPORTED'),
      'REJECTED',
      /download blob \S+ at the source \S+team\/web: \S+ answered 405/,
    ],
    [
      'a lasting outage',
      'source',
      { kind: 'manifests' },
      () => ({ status: 502, body: '<h1>Bad\u001b[2J Gateway</h1>' }),
      'NETWORK',
      /answered 502 \(Bad \[2J Gateway\)\. Tried 7 times/,
    ],
  ])('%s', async (_title, side, matches, fault, code, pattern) => {
    const setting = await promotion();
    interfere(setting[side], matches, fault);
    await expectFailure(setting, code, pattern);
  });

  test('a registry without TLS, asked for with TLS', async () => {
    const setting = await promotion();
    await expectFailure(
      { ...setting, command: `transfer build.ctf ${setting.target.host}/prod` },
      'NETWORK',
      /does not speak HTTPS. For plain HTTP, write http:\/\//,
    );
  });
});
