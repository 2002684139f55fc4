// All that a history can change: a vendor's registry, a site's registry, and a working folder with its state.
import fs from 'node:fs';
import { defineStep, runPipeline, runStep } from '../library.js';
import * as z from 'zod';
import { image, multiPlatformImage, sha256 } from '../images.js';
import { Project, temporaryFolder } from '../project.js';
import { TestRegistry, refusal } from '../registry.js';

export const PLACES = ['dev', 'prod', 'archive'];
export const IMAGES = { api: 'team/api:1.4', db: 'team/db:16' };
const STATE = '.ocm-pipeline';

/** Servers are slow to start, so all histories share two. */
export async function startRegistries() {
  return { vendor: await TestRegistry.start(), site: await TestRegistry.start({ catalog: true }) };
}

export class World {
  project = new Project().withKeys();
  #builds = 0;

  constructor({ vendor, site }) {
    Object.assign(this, { vendor, site });
    for (const registry of [vendor, site]) {
      registry.repositories.clear();
      registry.blobs.clear();
      registry.requests.length = 0;
    }
    for (const name of Object.keys(IMAGES)) this.rebuild(name);
  }

  /** The vendor pushes another image under the same tag. */
  rebuild(name) {
    const built = ++this.#builds % 3 === 0 ? multiPlatformImage() : image({ layers: [Buffer.from(`${this.#builds}`)] });
    this.vendor.seed(IMAGES[name], built);
  }

  address(place) {
    return place === 'archive' ? './archive' : `${this.site.url}/${place}`;
  }

  /** One step, by someone who has no state. */
  async step(kind, options, cwd = this.project.dir, signal = undefined) {
    const stateDir = `${this.project.home}/state`;
    const { steps } = await runStep(kind, options, { cwd, env: this.project.env, stateDir, signal });
    fs.rmSync(stateDir, { recursive: true, force: true });
    return steps[kind];
  }

  /** A step that dies after this many writes: the site hears nothing more of it. */
  async stepUntilKilled(kind, options, writes) {
    const { intercept } = this.site;
    const killing = new AbortController();
    this.site.intercept = (request, proceed) => {
      if (!killing.signal.aborted && (['GET', 'HEAD'].includes(request.method) || writes-- > 0)) return proceed();
      killing.abort();
      return refusal(400, 'KILLED');
    };
    await this.step(kind, options, this.project.dir, killing.signal);
    this.site.intercept = intercept;
  }

  /** Whether the version's tag is there. */
  holds(place, name, version) {
    const repository = `component-descriptors/${name}`;
    if (place !== 'archive') return this.site.manifest(`${place}/${repository}`, version) !== undefined;
    const file = 'archive/artifact-index.json';
    const { artifacts } = this.project.exists(file) ? JSON.parse(this.project.read(file)) : { artifacts: [] };
    return artifacts.some((entry) => entry.repository === repository && entry.tag === version);
  }

  /**
   * Runs a pipeline twice from the same start: in a copy of the folder that has no state, and then for real. Its step
   * `meddle` stands for someone else who acts meanwhile.
   */
  async runTwice(steps, meddle) {
    this.project.write({ 'ocm-pipeline.yaml': { steps } });
    const start = structuredClone(this.site.repositories);
    const tagsBefore = this.#tags();
    const copy = temporaryFolder();
    fs.cpSync(this.project.dir, copy, { recursive: true, filter: (file) => !file.endsWith(STATE) });
    const stateless = await this.#run(copy, meddle);
    fs.rmSync(copy, { recursive: true });
    this.site.repositories = start;
    const real = await this.#run(this.project.dir, meddle);
    const movedTags = Object.keys(tagsBefore).filter(
      (tag) =>
        !tag.includes('component-descriptors') &&
        real.result.tags[tag] !== tagsBefore[tag] &&
        (tag in real.result.tags || !steps.remove),
    );
    return { ...real, movedTags, stateless: stateless.result };
  }

  async #run(cwd, meddle) {
    const warnings = [];
    const run = async () => (await meddle(cwd), {});
    const report = await runPipeline({
      cwd,
      env: this.project.env,
      kinds: [defineStep({ kind: 'meddle', summary: '', options: z.object({}), outputs: {}, run })],
      onEvent: ({ type, message }) => type === 'warning' && warnings.push(message),
    });
    const errors = Object.values(report.steps).flatMap(({ error }) => error ?? []);
    const result = {
      errors: errors.map(({ code }) => code),
      tags: this.#tags(),
      descriptors: this.#descriptors(),
      files: filesIn(cwd),
    };
    return { steps: report.steps, errors, warnings, result };
  }

  #tags() {
    const entries = [...this.site.repositories].flatMap(([path, { tags }]) =>
      [...tags].map(([tag, digest]) => [`${path}:${tag}`, digest]),
    );
    return Object.fromEntries(entries);
  }

  /** As text, so that a difference can be read. */
  #descriptors() {
    const manifestOf = (path, reference) => JSON.parse(Buffer.from(this.site.manifest(path, reference).bytes));
    return Object.keys(this.#tags())
      .filter((name) => name.includes('component-descriptors') && !name.includes(':ocm-removal-'))
      .sort()
      .map((name) =>
        this.site.blobs
          .get(manifestOf(...name.split(':')).layers[0].digest)
          .toString()
          .replaceAll('\0', ''),
      );
  }

  /** As docker-registry does it: not even the platforms of a tagged index are spared. */
  collectUntagged() {
    for (const [path, { manifests, tags }] of this.site.repositories) {
      if (path.includes('component-descriptors')) continue;
      const tagged = new Set(tags.values());
      for (const digest of manifests.keys()) if (!tagged.has(digest)) manifests.delete(digest);
    }
  }

  deleteVersion(place, name, version) {
    const repository = `component-descriptors/${name}`;
    if (place !== 'archive') return void this.site.repositories.get(`${place}/${repository}`)?.tags.delete(version);
    const file = 'archive/artifact-index.json';
    if (!this.project.exists(file)) return;
    const index = JSON.parse(this.project.read(file));
    index.artifacts = index.artifacts.filter((entry) => entry.repository !== repository || entry.tag !== version);
    this.project.write({ [file]: JSON.stringify(index) });
  }

  deleteState() {
    fs.rmSync(this.project.path(STATE), { recursive: true, force: true });
  }

  /** The digest that a pull of this address would give. */
  pull(address) {
    const [, host, path, tag, digest] = /^(?:http:\/\/)?([^/]+)\/([^:@]+)(?::([^@]+))?(?:@(.+))?$/.exec(address);
    const manifest = [this.site, this.vendor].find((each) => each.host === host)?.manifest(path, digest ?? tag);
    return manifest && sha256(manifest.bytes);
  }

  end() {
    for (const folder of [this.project.dir, this.project.home]) fs.rmSync(folder, { recursive: true });
  }
}

/** What a run has shipped into a folder. */
function filesIn(folder) {
  const names = fs.readdirSync(folder, { recursive: true }).sort();
  const shipped = names.filter(
    (name) => /^(?:out[/\\]|archive[/\\]artifact-index)/.test(name) && fs.statSync(`${folder}/${name}`).isFile(),
  );
  return Object.fromEntries(shipped.map((name) => [name, sha256(fs.readFileSync(`${folder}/${name}`))]));
}
