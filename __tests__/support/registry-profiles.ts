// Stand-ins for hosted registries, each with all of its known quirks on. docs/registries.md describes the same facts.
// A profile gives its quirks, the path to push to, and what that page tells a user to set: a prefix, flags, a login.
import * as quirk from './quirks.js';
import { refusal } from './registry.js';

const { answering, basicAuth, bearerAuth, LOGIN } = quirk;
const LAG_MS = 300;
const referrersAnswer = (answer) =>
  answering(
    ({ kind }) => kind === 'referrers',
    () => answer,
  );
const chunksAnswer = (answer, largest = 0) =>
  answering(
    ({ method, body }) => method === 'PATCH' && body.length > largest,
    () => answer,
  );
const rangesAnswer = (answer) =>
  answering(
    ({ headers }) => headers.range,
    () => answer,
  );

export const PROFILES = {
  GHCR: () => ({
    path: 'acme/ocm',
    quirks: [
      bearerAuth({ service: 'ghcr.io', grants: quirk.hidingMissing, wrongLogin: 403, anonymous: 403, denial: 403 }),
      quirk.rateLimit(
        ({ method }) => method === 'POST',
        { perSecond: 10, burst: 5 },
        refusal(403, 'DENIED', 'You have exceeded a secondary rate limit'),
      ),
      // A repository becomes a package only with its first manifest.
      answering(
        ({ kind, method, repository }, registry) =>
          kind === 'blobs' && method === 'GET' && !registry.repositories.get(repository)?.manifests.size,
        () => refusal(404, 'BLOB_UNKNOWN'),
      ),
      chunksAnswer(refusal(416, 'REQUESTED_RANGE_NOT_SATISFIABLE'), 4 << 20),
      referrersAnswer(refusal(404, 'MANIFEST_UNKNOWN')),
      quirk.tagPages({ size: 2 }),
      quirk.blobsInStorage(),
    ],
  }),

  'Docker Hub': () => ({
    path: 'acme',
    prefix: 'sha256-digest::',
    flags: ['-X', 'mapocirepo=flat'],
    referrers: true,
    quirks: [
      bearerAuth({ service: 'registry.docker.io', grants: quirk.upToLevels(2, quirk.hidingMissing) }),
      quirk.lateWrites(LAG_MS),
      quirk.blobsInStorage(),
    ],
  }),

  ECR: () => ({
    path: 'ocm',
    pushFlags: ['--create-repositories'],
    environment: quirk.ecrApi,
    referrers: true,
    quirks: [
      basicAuth('https://123456789012.dkr.ecr.eu-west-1.amazonaws.com/'),
      quirk.repositoriesMustExist,
      quirk.manifestWriteRate({ perSecond: 10, burst: 3 }, refusal(429, 'TOOMANYREQUESTS', 'Rate exceeded')),
      quirk.immutableImageTags(refusal(400, 'TAG_INVALID', 'the repository is immutable')),
      quirk.noDigestHeader('GET'),
      quirk.lateWrites(LAG_MS),
      quirk.tagPages({
        size: 2,
        link: ({ url }) => url,
        cursor: (tag) => `+/${btoa(tag)}`,
        badCursor: refusal(405, 'UNSUPPORTED', "Invalid parameter at 'NextToken'"),
      }),
      quirk.noMounts,
      quirk.blobsInStorage(),
    ],
  }),

  GAR: () => ({
    path: 'project/repository',
    referrers: true,
    quirks: [
      bearerAuth({
        tokenPath: '/v2/token',
        anonymous: 403,
        denial: 403,
        grants: (name, actions) =>
          name.startsWith('project/repository/') ? actions : refusal(403, 'DENIED', 'denied (or it may not exist)'),
      }),
      quirk.rateLimit(({ method }) => method === 'PUT', { perSecond: 20, burst: 8 }),
      chunksAnswer(refusal(405, 'UNSUPPORTED')),
      quirk.blobsInStorage(),
    ],
  }),

  ACR: () => ({
    path: 'ocm',
    login: { auth: btoa('00000000-0000-0000-0000-000000000000:'), identitytoken: LOGIN.password },
    referrers: true,
    quirks: [
      bearerAuth({ tokenPath: '/oauth2/token', exchanges: true, anonymous: 401 }),
      quirk.manifestWriteRate({ perSecond: 5, burst: 8 }, refusal(429, 'TOOMANYREQUESTS', '', { 'retry-after': 1 })),
      quirk.lateWrites(LAG_MS),
      quirk.tagPages({ size: 2 }),
      quirk.blobsInStorage(),
    ],
  }),

  Quay: () => ({
    path: 'acme',
    referrers: true,
    quirks: [
      bearerAuth({ service: 'quay.io', tokenPath: '/v2/auth', grants: quirk.creatingWithToken }),
      answering(
        ({ kind, repository, reference }, registry) =>
          kind === 'referrers' && !registry.manifest(repository, reference),
        () => refusal(400, 'MANIFEST_INVALID'),
      ),
      quirk.tagPages({ size: 2 }),
      quirk.blobsInStorage(),
    ],
  }),

  Harbor: () => ({
    path: 'project',
    referrers: true,
    quirks: [
      bearerAuth({
        service: 'harbor-registry',
        tokenPath: '/service/token',
        wrongLogin: 200,
        grants: (name, actions) => (name.startsWith('project/') ? actions : []),
      }),
      quirk.pullPolicy,
      quirk.immutableImageTags(refusal(412, 'PRECONDITION', 'the tag is configured as immutable')),
      answering(
        ({ query }) => query.has('mount'),
        () => refusal(403, 'DENIED'),
      ),
    ],
  }),

  GitLab: () => ({
    path: 'group/project',
    prefix: 'sha256-digest::',
    quirks: [
      bearerAuth({
        service: 'container_registry',
        tokenPath: '/jwt/auth',
        anonymous: 403,
        grants: quirk.upToLevels(4),
      }),
      referrersAnswer({ status: 404, body: '404 page not found' }),
      quirk.blobsInStorage(),
    ],
  }),

  Artifactory: () => ({
    path: 'docker-virtual',
    referrers: true,
    quirks: [
      bearerAuth({ tokenPath: '/v2/token', denial: 403, challengedName: (name) => name.replace(/^[^/]*\//, '') }),
      quirk.missingManifestsAnswer(403),
      quirk.noDigestHeader('HEAD'),
      quirk.noMounts,
      rangesAnswer(refusal(416, 'RANGE_INVALID')),
      quirk.brokenDownloads(),
    ],
  }),

  Nexus: () => ({
    path: 'ocm',
    quirks: [
      basicAuth('Sonatype Nexus Repository Manager', { locksOutAfter: 3 }),
      quirk.immutableImageTags(refusal(409, 'REDEPLOY_DISABLED')),
      referrersAnswer({ status: 404, headers: { 'content-type': 'text/html' }, body: '<html>Error 404</html>' }),
      quirk.tagPages({ size: 2, link: () => 'http://nexus.invalid:8082' }),
      rangesAnswer(refusal(500, 'UNKNOWN')),
      quirk.brokenDownloads(),
    ],
  }),
};
