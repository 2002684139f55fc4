// An in-memory OCI registry for the tests that need Node alone, and for faults. The interop tests use real ones.
import { randomUUID } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { sha256 } from './images.js';
import { serve, stopServer } from './servers.js';

const ROUTE = /^\/v2\/(.+?)\/(manifests|blobs\/uploads|blobs|tags|referrers)\/([^/]*)$/;

export const refusal = (status, code, message = code, headers = {}) => ({
  status,
  headers,
  body: JSON.stringify({ errors: [{ code, message }] }),
});

export class TestRegistry {
  blobs = new Map();
  repositories = new Map();
  uploads = new Map();
  tokens = new Map();
  /** Every request: method, kind, repository, reference, query, headers, received and sent bytes, status. */
  requests = [];
  /**
   * Gets each request, a function that yields the regular answer, and the raw request and response. It gives the
   * answer to send, or `null` once it has dealt with the connection itself.
   */
  intercept = (_request, proceed) => proceed();

  /** Options: auth ('basic' or 'bearer'), username, password, refreshToken, tokenSeconds, referrers, catalog, tls. */
  static async start(options = {}) {
    const registry = new TestRegistry();
    registry.options = { username: 'robot', password: 'registry-pass-7f3a', tokenSeconds: 300, ...options };
    return Object.assign(
      registry,
      await serve(
        (incoming, response) => registry.#handle(incoming, response).catch(() => response.destroy()),
        options,
      ),
    );
  }

  stop() {
    stopServer(this.server);
  }

  /** The content of a Docker config.json that logs in here. */
  get dockerConfig() {
    const auth = Buffer.from(`${this.options.username}:${this.options.password}`).toString('base64');
    return JSON.stringify({ auths: { [this.host]: { auth } } });
  }

  repository(name) {
    if (!this.repositories.has(name))
      this.repositories.set(name, { blobs: new Set(), manifests: new Map(), tags: new Map() });
    return this.repositories.get(name);
  }

  /** Stores an artifact from images.ts without a request, and gives its reference. */
  seed(name, artifact) {
    const [path, tag] = name.split(':');
    const repository = this.repository(path);
    for (const child of artifact.children) this.seed(path, child);
    for (const blob of artifact.blobs) {
      this.blobs.set(sha256(blob), blob);
      repository.blobs.add(sha256(blob));
    }
    repository.manifests.set(artifact.digest, { bytes: artifact.bytes, mediaType: artifact.mediaType });
    if (tag) repository.tags.set(tag, artifact.digest);
    return `${this.url}/${name}`;
  }

  manifest(path, reference) {
    const repository = this.repositories.get(path);
    return repository?.manifests.get(repository.tags.get(reference) ?? reference);
  }

  /** Whether the artifact is there with all its parts. */
  holds(path, artifact) {
    const hasBlob = (blob) => this.repositories.get(path).blobs.has(sha256(blob));
    return (
      !!this.manifest(path, artifact.digest) &&
      artifact.blobs.every(hasBlob) &&
      artifact.children.every((child) => this.holds(path, child))
    );
  }

  /** Blob bytes that were downloaded from, and uploaded to, this registry. */
  get traffic() {
    const sum = (kind, field) =>
      this.requests.filter((request) => request.kind === kind).reduce((total, request) => total + request[field], 0);
    return { downloaded: sum('blobs', 'sent'), uploaded: sum('blobs/uploads', 'received') };
  }

  get writes() {
    return this.requests.filter(({ method, kind }) => kind && method !== 'GET' && method !== 'HEAD');
  }

  async #handle(incoming, response) {
    const url = new URL(incoming.url, this.url);
    const [, repository, kind, reference] = ROUTE.exec(url.pathname) ?? [];
    const request = {
      method: incoming.method,
      path: url.pathname,
      repository,
      kind,
      reference,
      query: url.searchParams,
      headers: incoming.headers,
      received: 0,
      sent: 0,
    };
    this.requests.push(request);
    const proceed = async (given) => {
      const body = given ?? (await buffer(incoming));
      request.received = body.length;
      return this.#answer(request, body);
    };
    const answer = await this.intercept(request, proceed, { incoming, response });
    if (answer === null) return;
    const body = Buffer.from(answer.body ?? '');
    request.status = answer.status;
    if (request.method === 'GET' && answer.status < 300) request.sent = body.length;
    response.writeHead(answer.status, { 'content-length': body.length, ...answer.headers }).end(body);
  }

  #answer(request, body) {
    if (request.path === '/token') return this.#token(request, body);
    const refused = this.#refusal(request);
    if (refused) return refused;
    if (request.path === '/v2/_catalog' && this.options.catalog) return this.#catalog(request);
    if (request.kind === 'manifests' && request.method === 'DELETE') return this.#deleteManifest(request);
    if (request.kind === 'manifests')
      return request.method === 'PUT' ? this.#putManifest(request, body) : this.#getManifest(request);
    if (request.kind === 'blobs') return this.#getBlob(request);
    if (request.kind === 'blobs/uploads') return this.#upload(request, body);
    if (request.kind === 'tags') return this.#tags(request);
    if (request.kind === 'referrers' && this.options.referrers) return this.#referrers(request);
    return request.path === '/v2/' ? { status: 200, body: '{}' } : { status: 404 };
  }

  #isLogin(header) {
    return header === `Basic ${Buffer.from(`${this.options.username}:${this.options.password}`).toString('base64')}`;
  }

  #token({ method, query, headers }, body) {
    const form = method === 'POST' ? new URLSearchParams(body.toString()) : query;
    const isKnown =
      method === 'POST'
        ? form.get('refresh_token') === this.options.refreshToken
        : this.#isLogin(headers.authorization);
    if (!isKnown) return refusal(401, 'UNAUTHORIZED');
    const token = randomUUID();
    const scopes = form.getAll('scope').flatMap((scope) => scope.split(' '));
    this.tokens.set(token, { scopes, expiresAt: Date.now() + this.options.tokenSeconds * 1000 });
    return {
      status: 200,
      body: JSON.stringify({
        [method === 'POST' ? 'access_token' : 'token']: token,
        expires_in: this.options.tokenSeconds,
      }),
    };
  }

  #allows({ headers }, repository, action) {
    if (this.options.auth !== 'bearer') return !this.options.auth || this.#isLogin(headers.authorization);
    const token = this.tokens.get(headers.authorization?.replace('Bearer ', ''));
    return (
      token?.expiresAt > Date.now() &&
      token.scopes.some((scope) =>
        repository === undefined
          ? scope === 'registry:catalog:*'
          : scope.startsWith(`repository:${repository}:`) && scope.split(':')[2].includes(action),
      )
    );
  }

  #refusal(request) {
    const isPush = request.kind === 'blobs/uploads' || request.method === 'PUT';
    const action = isPush ? 'push' : request.method === 'DELETE' ? 'delete' : 'pull';
    if (this.#allows(request, request.repository, action)) return undefined;
    const challenge =
      this.options.auth === 'basic'
        ? 'Basic realm="test"'
        : `Bearer realm="${this.url}/token",service="test",scope="repository:${request.repository}:${action}"`;
    return refusal(401, 'UNAUTHORIZED', 'authentication required', { 'www-authenticate': challenge });
  }

  #getManifest({ repository, reference }) {
    const manifest = this.manifest(repository, reference);
    if (!manifest) return refusal(404, 'MANIFEST_UNKNOWN');
    return {
      status: 200,
      body: manifest.bytes,
      headers: { 'content-type': manifest.mediaType, 'docker-content-digest': sha256(manifest.bytes) },
    };
  }

  #putManifest({ repository: path, reference, headers }, bytes) {
    const repository = this.repository(path);
    const { config, layers = [], manifests = [], subject } = JSON.parse(bytes);
    const isWhole =
      [config, ...layers].every((blob) => !blob || blob.urls || repository.blobs.has(blob.digest)) &&
      manifests.every(({ digest }) => repository.manifests.has(digest));
    if (!isWhole) return refusal(400, 'MANIFEST_BLOB_UNKNOWN');
    const digest = sha256(bytes);
    if (reference.includes(':') && reference !== digest) return refusal(400, 'DIGEST_INVALID');
    repository.manifests.set(digest, { bytes, mediaType: headers['content-type'] });
    if (reference !== digest) repository.tags.set(reference, digest);
    return {
      status: 201,
      headers: {
        'docker-content-digest': digest,
        ...(subject && this.options.referrers && { 'oci-subject': subject.digest }),
      },
    };
  }

  /** As distribution does it: by digest only, and with all its tags. */
  #deleteManifest({ repository: path, reference }) {
    if (!reference.includes(':')) return refusal(400, 'DIGEST_INVALID');
    const repository = this.repositories.get(path);
    if (!repository?.manifests.delete(reference)) return refusal(404, 'MANIFEST_UNKNOWN');
    for (const [tag, digest] of repository.tags) if (digest === reference) repository.tags.delete(tag);
    return { status: 202 };
  }

  #catalog({ query, path }) {
    const rest = [...this.repositories.keys()].sort().filter((name) => name > (query.get('last') ?? ''));
    const repositories = rest.slice(0, this.options.pageSize ?? Number(query.get('n')));
    const link = `<${path}?n=${query.get('n')}&last=${repositories.at(-1)}>; rel="next"`;
    return {
      status: 200,
      body: JSON.stringify({ repositories }),
      headers: rest.length > repositories.length ? { link } : {},
    };
  }

  #getBlob({ repository, reference, headers }) {
    const blob = this.repositories.get(repository)?.blobs.has(reference) && this.blobs.get(reference);
    if (!blob) return refusal(404, 'BLOB_UNKNOWN');
    const [, start, last = blob.length - 1] = /^bytes=(\d+)-(\d+)?$/.exec(headers.range ?? '') ?? [];
    if (start === undefined) return { status: 200, body: blob, headers: { 'docker-content-digest': reference } };
    return {
      status: 206,
      body: blob.subarray(Number(start), Number(last) + 1),
      headers: { 'content-range': `bytes ${start}-${last}/${blob.length}` },
    };
  }

  #upload(request, body) {
    const { method, repository, reference, query, headers } = request;
    const progress = (status, id) => ({
      status,
      headers: {
        location: `/v2/${repository}/blobs/uploads/${id}`,
        range: `0-${Math.max(0, this.uploads.get(id).length - 1)}`,
      },
    });
    if (method === 'POST') {
      const [digest, from] = [query.get('mount'), query.get('from')];
      if (this.repositories.get(from)?.blobs.has(digest) && this.#allows(request, from, 'pull')) {
        this.repository(repository).blobs.add(digest);
        return { status: 201 };
      }
      const id = randomUUID();
      this.uploads.set(id, Buffer.alloc(0));
      return progress(202, id);
    }
    const sofar = this.uploads.get(reference);
    if (!sofar) return refusal(404, 'BLOB_UPLOAD_UNKNOWN');
    if (method === 'GET') return progress(204, reference);
    if (method === 'DELETE') return { status: this.uploads.delete(reference) ? 204 : 404 };
    if (headers['content-range'] && Number.parseInt(headers['content-range']) !== sofar.length)
      return progress(416, reference);
    const content = Buffer.concat([sofar, body]);
    this.uploads.set(reference, content);
    if (method === 'PATCH') return progress(202, reference);
    this.uploads.delete(reference);
    if (sha256(content) !== query.get('digest')) return refusal(400, 'DIGEST_INVALID');
    this.blobs.set(sha256(content), content);
    this.repository(repository).blobs.add(sha256(content));
    return { status: 201, headers: { 'docker-content-digest': sha256(content) } };
  }

  /** Options: pageSize, and links: false for an old registry that sends no Link header. */
  #tags({ repository, query, path }) {
    if (!this.repositories.has(repository)) return refusal(404, 'NAME_UNKNOWN');
    const rest = [...this.repository(repository).tags.keys()].sort().filter((tag) => tag > (query.get('last') ?? ''));
    const tags = rest.slice(0, this.options.pageSize ?? Number(query.get('n') ?? 1000));
    const hasLink = tags.length < rest.length && this.options.links !== false;
    return {
      status: 200,
      body: JSON.stringify({ name: repository, tags }),
      headers: hasLink ? { link: `<${path}?last=${tags.at(-1)}>; rel="next"` } : {},
    };
  }

  #referrers({ repository, reference }) {
    const manifests = [...(this.repositories.get(repository)?.manifests ?? [])].flatMap(
      ([digest, { bytes, mediaType }]) => {
        const { subject, artifactType } = JSON.parse(bytes);
        return subject?.digest === reference ? { mediaType, digest, size: bytes.length, artifactType } : [];
      },
    );
    return {
      status: 200,
      body: JSON.stringify({ schemaVersion: 2, mediaType: 'application/vnd.oci.image.index.v1+json', manifests }),
    };
  }
}
