// Ways in which hosted registries depart from the plain one. Each wraps a TestRegistry's answer: it gets the request,
// a function that yields the answer of what lies below it, and the registry.
import { randomUUID } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { sha256 } from './images.js';
import { TestRegistry, refusal } from './registry.js';
import { serve } from './servers.js';

export const LOGIN = { username: 'robot', password: 'registry-pass-7f3a' };
const BASIC = `Basic ${btoa(`${LOGIN.username}:${LOGIN.password}`)}`;

const json = (value, headers) => ({ status: 200, headers, body: JSON.stringify(value) });
const isRead = ({ method }) => method === 'GET' || method === 'HEAD';
const isManifestRead = (request) => request.kind === 'manifests' && isRead(request);
const isManifestWrite = ({ kind, method }) => kind === 'manifests' && method === 'PUT';
const isTag = (reference) => !reference.includes(':');
const isDescriptor = (body) => String(body).includes('application/vnd.ocm.software');

/** The first quirk sees a request first. `failedLogins` counts the wrong passwords that were presented. */
export async function registryWith(quirks, options) {
  const registry = Object.assign(await TestRegistry.start(options), { failedLogins: 0, askedScopes: [] });
  const layers = await Promise.all(quirks);
  registry.intercept = async (request, proceed, { incoming }) => {
    request.body = await buffer(incoming);
    const from = (index) =>
      index < layers.length ? layers[index](request, () => from(index + 1), registry) : proceed(request.body);
    return from(0);
  };
  return registry;
}

/** The files that log a project in. */
export function loginFor(project, { host }, entry = { auth: BASIC.slice('Basic '.length) }) {
  return project.write({ [`${project.home}/.docker/config.json`]: JSON.stringify({ auths: { [host]: entry } }) });
}

export function basicAuth(realm, { locksOutAfter = Infinity } = {}) {
  return ({ headers }, next, registry) => {
    if (headers.authorization && registry.failedLogins >= locksOutAfter)
      return refusal(429, 'TOOMANYREQUESTS', 'Too many authentication attempts', { 'retry-after': 900 });
    if (headers.authorization === BASIC) return next();
    if (headers.authorization) registry.failedLogins++;
    return refusal(401, 'UNAUTHORIZED', 'authentication required', { 'www-authenticate': `Basic realm="${realm}"` });
  };
}

/**
 * `grants(name, actions, registry)` gives the actions that the login gets, or the token service's refusal. `wrongLogin`
 * is the status for one, where 200 means a token without rights. `denial` is the status for a token without the right.
 */
export function bearerAuth({
  service = 'test',
  tokenPath = '/token',
  grants = (_name, actions) => actions,
  wrongLogin = 401,
  anonymous = 200,
  denial = 401,
  exchanges = false,
  challengedName = (name) => name,
} = {}) {
  const tokens = new Map();
  const issue = ({ method, query, headers, body }, registry) => {
    if (method === 'POST' && !exchanges) return { status: 404 };
    const form = method === 'POST' ? new URLSearchParams(String(body)) : query;
    const secret = form.get('refresh_token') ?? headers.authorization;
    const isKnown = secret === (method === 'POST' ? LOGIN.password : BASIC);
    const scopes = form.getAll('scope').flatMap((scope) => scope.split(' '));
    registry.askedScopes.push(...scopes);
    if (secret && !isKnown) registry.failedLogins++;
    const status = isKnown ? 200 : secret ? wrongLogin : anonymous;
    if (status !== 200) return refusal(status, 'DENIED', 'who are you?');
    if (!isKnown && scopes.length === 0) return refusal(401, 'UNAUTHORIZED', 'who are you?');
    const rights = [];
    for (const [, name, actions] of isKnown ? scopes.map((scope) => scope.split(':')) : []) {
      const granted = grants(name, actions.split(','), registry);
      if (granted.status) return granted;
      rights.push(...granted.map((action) => `${action} ${name}`));
    }
    const token = randomUUID();
    tokens.set(`Bearer ${token}`, rights);
    return json({ [method === 'POST' ? 'access_token' : 'token']: token });
  };
  return (request, next, registry) => {
    if (request.path === tokenPath) return issue(request, registry);
    const { repository, kind, headers } = request;
    const action = isRead(request) && kind !== 'blobs/uploads' ? 'pull' : 'push';
    const rights = tokens.get(headers.authorization);
    if (rights && (!repository || rights.includes(`${action} ${repository}`))) return next();
    const scope = repository ? `,scope="repository:${challengedName(repository)}:${action}"` : '';
    const challenge = `Bearer realm="${registry.url}${tokenPath}",service="${service}"${scope}`;
    if (!rights) return refusal(401, 'UNAUTHORIZED', 'authentication required', { 'www-authenticate': challenge });
    return refusal(denial, 'DENIED', 'requested access to the resource is denied', {
      ...(denial === 401 && { 'www-authenticate': `${challenge},error="insufficient_scope"` }),
    });
  };
}

/** Whoever asks only to pull gets no rights to a repository that does not exist. */
export const hidingMissing = (name, actions, registry) =>
  actions.includes('push') || registry.repositories.has(name) ? actions : [];

/** As `hidingMissing`, and a token to push creates the repository. */
export function creatingWithToken(name, actions, registry) {
  if (actions.includes('push')) registry.repository(name);
  return hidingMissing(name, actions, registry);
}

export const upToLevels =
  (levels, grants = (_name, actions) => actions) =>
  (name, ...rest) =>
    name.split('/').length > levels ? [] : grants(name, ...rest);

/** Gives `answer(request)` to the requests that match. */
export const answering = (matches, answer) => (request, next, registry) =>
  matches(request, registry) ? answer(request, registry) : next();

export const missingManifestsAnswer = (status) => async (request, next) => {
  const answer = await next();
  return isManifestRead(request) && answer.status === 404 ? refusal(status, 'DENIED', 'no permission') : answer;
};

/** For `milliseconds` after a write, reads still give what they gave before it. */
export function lateWrites(milliseconds) {
  const before = new Map();
  return async (request, next, registry) => {
    const { repository, reference, kind } = request;
    const isLate = (name) => before.get(`${repository} ${name}`)?.until > Date.now();
    const note = (name, old) => before.set(`${repository} ${name}`, { old, until: Date.now() + milliseconds });
    if (isManifestWrite(request)) {
      const { manifests = [] } = JSON.parse(request.body);
      if (manifests.some(({ digest }) => isLate(digest) && !before.get(`${repository} ${digest}`).old))
        return refusal(400, 'MANIFEST_BLOB_UNKNOWN');
      for (const name of new Set([reference, sha256(request.body)])) note(name, registry.manifest(repository, name));
    }
    if (isManifestRead(request) && isLate(reference)) {
      const { old } = before.get(`${repository} ${reference}`);
      if (!old) return refusal(404, 'MANIFEST_UNKNOWN');
      const headers = { 'content-type': old.mediaType, 'docker-content-digest': sha256(old.bytes) };
      return { status: 200, body: old.bytes, headers };
    }
    const answer = await next();
    if (kind !== 'tags' || answer.status !== 200) return answer;
    const tags = JSON.parse(answer.body).tags?.filter((tag) => !isLate(tag) || before.get(`${repository} ${tag}`).old);
    return { ...answer, body: JSON.stringify({ tags }) };
  };
}

/** A bucket of `burst` requests that fills at `perSecond`. */
export function rateLimit(matches, { perSecond, burst = perSecond }, answer = refusal(429, 'TOOMANYREQUESTS')) {
  let [left, filledAt] = [burst, Date.now()];
  return (request, next) => {
    if (!matches(request)) return next();
    [left, filledAt] = [Math.min(burst, left + ((Date.now() - filledAt) * perSecond) / 1000), Date.now()];
    return left >= 1 ? (left--, next()) : answer;
  };
}

export const manifestWriteRate = (rate, answer) => rateLimit(isManifestWrite, rate, answer);

/** Refuses to write a tag twice, even with the same manifest. Descriptors and evidence are exempt, as signing needs. */
export const immutableImageTags = (answer) =>
  answering(
    (request, registry) =>
      isManifestWrite(request) &&
      isTag(request.reference) &&
      !request.reference.startsWith('sha256-') &&
      !isDescriptor(request.body) &&
      registry.manifest(request.repository, request.reference),
    () => answer,
  );

/** No image can be read until `registry.isScanned` is set. What no scanner takes, such as a descriptor, passes. */
export const pullPolicy = answering(
  (request, registry) => {
    const held = isManifestRead(request) && registry.manifest(request.repository, request.reference);
    return held && !registry.isScanned && !isDescriptor(held.bytes) && !JSON.parse(held.bytes).subject;
  },
  () => refusal(412, 'PROJECTPOLICYVIOLATION', 'current image without vulnerability scanning cannot be pulled'),
);

/** Pages of `size` tags, in the order of their creation. `link(path, last)` is the next one's address. */
export const tagPages = ({ size, link, cursor = (tag) => tag, badCursor = json({ tags: null }) }) =>
  answering(
    ({ kind, repository }, registry) => kind === 'tags' && registry.repositories.has(repository),
    ({ repository, query, path }, registry) => {
      const all = [...registry.repository(repository).tags.keys()];
      const start = query.has('last') ? all.findIndex((tag) => cursor(tag) === query.get('last')) + 1 : 0;
      if (query.has('last') && start === 0) return badCursor;
      const tags = all.slice(start, start + size);
      const next = `${link?.(registry) ?? ''}${path}?n=${size}&last=${encodeURIComponent(cursor(tags.at(-1) ?? ''))}`;
      return json({ tags }, start + size < all.length ? { link: `<${next}>; rel="next"` } : {});
    },
  );

/** Downloads come from another host, which refuses a request that carries a login. */
export async function blobsInStorage() {
  const blobs = new Map();
  const { url } = await serve(({ url, headers }, response) =>
    response.writeHead(headers.authorization ? 400 : 200).end(blobs.get(url)),
  );
  return async (request, next) => {
    const answer = await next();
    if (request.kind !== 'blobs' || request.method !== 'GET' || answer.status !== 200) return answer;
    blobs.set(`/${request.reference}`, answer.body);
    return { status: 307, headers: { location: `${url}/${request.reference}` } };
  };
}

export const noMounts = (request, next) => (request.query.delete('mount'), next());

export const noDigestHeader = (method) => async (request, next) => {
  const answer = await next();
  if (request.kind === 'manifests' && request.method === method) delete answer.headers?.['docker-content-digest'];
  return answer;
};

/** Breaks off the first download of each large blob, so that what the registry does with a `Range` comes to light. */
export function brokenDownloads() {
  const broken = new Set();
  return async (request, next) => {
    const answer = await next();
    const isLarge = request.kind === 'blobs' && request.method === 'GET' && answer.body?.length > 100_000;
    if (!isLarge || answer.status !== 200 || broken.has(request.reference)) return answer;
    broken.add(request.reference);
    return { ...answer, body: answer.body.subarray(0, 60_000) };
  };
}

/** Nothing can be written to a repository that `ecrApi` or the test has not created. */
export const repositoriesMustExist = answering(
  ({ repository }, registry) => repository && !registry.repositories.has(repository),
  ({ repository }) => refusal(404, 'NAME_UNKNOWN', `The repository with name '${repository}' does not exist`),
);

/** The part of ECR's API that creates repositories. Gives the environment in which the command reaches it. */
export async function ecrApi(registry) {
  const { url } = await serve(async (request, response) => {
    const { repositoryName } = JSON.parse(await buffer(request));
    const isNew = !registry.repositories.has(repositoryName);
    registry.repository(repositoryName);
    response
      .writeHead(isNew ? 200 : 400, { 'content-type': 'application/x-amz-json-1.1' })
      .end(JSON.stringify(isNew ? { repository: { repositoryName } } : { __type: 'RepositoryAlreadyExistsException' }));
  });
  return { AWS_ENDPOINT_URL_ECR: url, AWS_ACCESS_KEY_ID: 'test-access-key', AWS_SECRET_ACCESS_KEY: 'test-secret-key' };
}
