// GitHub's cache service (v2) and artifact service, as far as the toolkit's clients use them.
import { buffer } from 'node:stream/consumers';
import { sha256 } from './images.js';
import { serve } from './servers.js';

const refusal = (status, msg) => Object.assign(new Error(msg), { status });

export class ActionsService {
  /** Finished entries, oldest first: key, version, blob. */
  caches = [];
  /** Finished artifacts: id, run, job, name, digest, blob. */
  artifacts = [];
  /** By name: the bytes. */
  blobs = new Map();
  /** The method of each call. */
  calls = [];
  /** Gets each call's method and body. It may throw, or give the answer to send instead. */
  intercept = (_method, _body) => undefined;
  #blocks = new Map();
  #unfinished = new Map();
  #nextId = 1;

  static async start() {
    const service = new ActionsService();
    return Object.assign(service, await serve((request, response) => service.#handle(request, response)));
  }

  /** What the runner gives to a JavaScript action. Each attempt of a job has an id of its own. */
  environment({ run = '1', job = 'job' } = {}) {
    const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
    return {
      ACTIONS_RESULTS_URL: `${this.url}/`,
      ACTIONS_CACHE_SERVICE_V2: 'True',
      ACTIONS_RUNTIME_TOKEN: `${part({ alg: 'none' })}.${part({ scp: `Actions.Results:${run}:${job}` })}.`,
    };
  }

  /** An artifact of run 1 that something else has uploaded. */
  seedArtifact(name, bytes, ending = '.zip') {
    const id = this.#nextId++;
    const blob = `blob-${id}${ending}`;
    this.blobs.set(blob, bytes);
    this.artifacts.push({ id, run: '1', job: 'other', name, digest: sha256(bytes), blob });
  }

  #methods = {
    CreateCacheEntry: ({ key, version }) => {
      if (this.caches.some((entry) => entry.key === key && entry.version === version))
        throw refusal(409, 'a cache entry with this key exists');
      return { ok: true, signed_upload_url: this.#reserve(`${key} ${version}`) };
    },
    FinalizeCacheEntryUpload: ({ key, version }) => {
      this.caches.push({ key, version, blob: this.#unfinished.get(`${key} ${version}`) });
      return { ok: true, entry_id: String(this.#nextId++) };
    },
    GetCacheEntryDownloadURL: ({ key, restore_keys: prefixes = [], version }) => {
      const [entry] = [key, ...prefixes].flatMap(
        (prefix) => this.caches.findLast((entry) => entry.version === version && entry.key.startsWith(prefix)) ?? [],
      );
      return entry ? { ok: true, matched_key: entry.key, signed_download_url: this.#urlOf(entry.blob) } : { ok: false };
    },
    CreateArtifact: (body) => {
      if (this.#named(body).length > 0)
        throw refusal(409, 'an artifact with this name already exists on the workflow run');
      return { ok: true, signed_upload_url: this.#reserve(`${body.workflow_run_backend_id} ${body.name}`, '.zip') };
    },
    FinalizeArtifact: ({ workflow_run_backend_id: run, workflow_job_run_backend_id: job, name, hash }) => {
      const id = this.#nextId++;
      this.artifacts.push({ id, run, job, name, digest: hash, blob: this.#unfinished.get(`${run} ${name}`) });
      return { ok: true, artifact_id: String(id) };
    },
    ListArtifacts: ({ workflow_run_backend_id: run, name_filter: name, id_filter: id }) => ({
      artifacts: this.artifacts
        .filter(
          (found) => found.run === run && found.name === (name ?? found.name) && found.id === Number(id ?? found.id),
        )
        .map((found) => ({
          workflow_run_backend_id: run,
          workflow_job_run_backend_id: found.job,
          database_id: String(found.id),
          name: found.name,
          size: String(this.blobs.get(found.blob).length),
          digest: found.digest,
        })),
    }),
    GetSignedArtifactURL: (body) => ({ signed_url: this.#urlOf(this.#named(body).at(-1).blob) }),
    DeleteArtifact: (body) => {
      const artifact = this.#named(body).at(-1);
      this.artifacts = this.artifacts.filter((other) => other !== artifact);
      return { ok: true, artifact_id: String(artifact.id) };
    },
  };

  #named({ workflow_run_backend_id: run, name }) {
    return this.artifacts.filter((artifact) => artifact.run === run && artifact.name === name);
  }

  #reserve(owner, ending = '') {
    const blob = `blob-${this.#nextId++}${ending}`;
    this.#unfinished.set(owner, blob);
    return this.#urlOf(blob);
  }

  #urlOf(blob) {
    return `${this.url}/account/container/${blob}?sig=storage-signature`;
  }

  async #handle(request, response) {
    const url = new URL(request.url, this.url);
    const [name, bytes] = [url.pathname.split('/').at(-1), await buffer(request)];
    if (!url.pathname.startsWith('/twirp/')) return this.#storage(request, response, name, url.searchParams, bytes);
    try {
      const body = JSON.parse(bytes);
      this.calls.push(name);
      const answer = (await this.intercept(name, body)) ?? this.#methods[name](body);
      response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(answer));
    } catch (error) {
      response.writeHead(error.status ?? 400).end(JSON.stringify({ msg: error.message }));
    }
  }

  /** Azure's block blobs. */
  #storage({ method }, response, name, query, bytes) {
    if (method !== 'PUT') {
      const blob = this.blobs.get(name);
      return response.writeHead(blob ? 200 : 404, { 'content-length': blob?.length ?? 0 }).end(blob);
    }
    const blocks = () =>
      [...String(bytes).matchAll(/<Latest>(.*?)<\/Latest>/g)].map(([, id]) => this.#blocks.get(name + id));
    if (query.get('comp') === 'block') this.#blocks.set(name + query.get('blockid'), bytes);
    else this.blobs.set(name, query.get('comp') === 'blocklist' ? Buffer.concat(blocks()) : bytes);
    response.writeHead(201).end();
  }
}
