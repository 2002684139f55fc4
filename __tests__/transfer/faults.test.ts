// Whatever the network does and wherever the process dies: a whole, verifiable target or a clear error.
import { randomBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../support/components.js';
import { image, multiPlatformImage, sha256 } from '../support/images.js';
import { Project } from '../support/project.js';
import { flipBit, hangUp, partially } from '../support/promotion.js';
import { TestRegistry, refusal } from '../support/registry.js';

/** FAULT_SEEDS=200 runs more of them. */
const SEEDS = Array.from({ length: Number(process.env.FAULT_SEEDS ?? 6) }, (_unused, index) => index + 1);
const FAULT_RATE = 0.2;

/** The same seed meets the same request with the same fault, in whatever order the requests come. */
const draw = (...parts) => Number.parseInt(sha256(parts.join(' ')).slice(7, 15), 16) / 2 ** 32;

const FAULTS = {
  reset: hangUp,
  resetAfterWork: async (request, proceed, raw) => (await proceed(), hangUp(request, proceed, raw)),
  truncated: partially(0.5, (response) => response.destroy()),
  corrupted: (request, proceed) =>
    request.method === 'GET' && ['blobs', 'manifests'].includes(request.kind) ? flipBit(request, proceed) : proceed(),
  corruptedUpload: async (request, proceed, { incoming }) =>
    proceed(
      Buffer.concat(await incoming.toArray()).map((byte, at) =>
        at === 9 && request.kind === 'blobs/uploads' ? ~byte : byte,
      ),
    ),
  serverError: () => refusal(503, 'UNAVAILABLE'),
  tooMany: () => refusal(429, 'TOOMANYREQUESTS'),
  stalled: () => null,
};

async function setUp() {
  const [source, target] = await Promise.all([1, 2].map(() => TestRegistry.start({ auth: 'bearer' })));
  const base = randomBytes(1_500_000);
  const images = {
    web: image({ layers: [base, randomBytes(999)] }),
    api: image({ layers: [base] }),
    tool: multiPlatformImage(),
  };
  const resource = (name) => imageResource(name, source.seed(`${name}:1`, images[name]));
  const project = new Project(
    constructorOf(
      component('app', {
        resources: [resource('web'), textResource('note', 'hi')],
        componentReferences: [referenceTo('lib')],
      }),
      component('lib', { resources: [resource('api'), resource('tool')] }),
    ),
  ).withKeys();
  const auths = Object.assign({}, ...[source, target].map((registry) => JSON.parse(registry.dockerConfig).auths));
  project.write({ [`${project.home}/.docker/config.json`]: JSON.stringify({ auths }) });
  const { ref } = (await project.ok(`pack --to ${source.url}`)).outputs;
  await project.ok(`sign ${ref} --key acme.key`);

  const isVisible = (name) => target.manifest(`component-descriptors/acme.org/${name}`, '1.0.0') !== undefined;
  const contentOf = {
    app: () => target.holds('web', images.web) && isVisible('lib'),
    lib: () => target.holds('api', images.api) && target.holds('tool', images.tool),
  };
  const visibleTooEarly = () => Object.keys(contentOf).filter((name) => isVisible(name) && !contentOf[name]());
  return { source, target, project, ref, visibleTooEarly };
}

test.each(SEEDS)('seed %i', async (seed) => {
  const { source, target, project, ref, visibleTooEarly } = await setUp();
  const [counts, premature, struck] = [new Map(), [], new Set()];
  let [running, requestsUntilKill] = [undefined, Infinity];
  for (const [side, registry] of Object.entries({ source, target })) {
    registry.intercept = async (request, proceed, raw) => {
      if (--requestsUntilKill === 0) running.child.kill('SIGKILL');
      const key = [side, request.method, request.repository, request.kind].join(' ');
      counts.set(key, (counts.get(key) ?? 0) + 1);
      const roll = (what) => draw(seed, key, counts.get(key), what);
      if (roll('tokens') < 0.03) registry.tokens.clear();
      const names = Object.keys(FAULTS);
      const name = roll('any') < FAULT_RATE ? names[Math.floor(roll('which') * (names.length - 0.7))] : undefined;
      if (name) struck.add(name);
      const answer = await (name ? FAULTS[name](request, proceed, raw) : proceed());
      premature.push(...visibleTooEarly());
      return answer;
    };
  }

  let result;
  for (let round = 0; result?.code !== 0; round++) {
    expect(round).toBeLessThan(10);
    requestsUntilKill = round < 2 ? 1 + Math.floor(draw(seed, 'kill', round) * 70) : Infinity;
    running = project.start(`transfer ${ref} ${target.url} --recursive --copy-resources --json`, {
      env: { OCM_PIPELINE_IDLE_TIMEOUT: '1s' },
    });
    result = await running.done;
    if (result.signal || result.code === 0) continue;
    const { error } = JSON.parse(result.stdout).steps.transfer;
    expect(error).toEqual({
      code: expect.stringMatching(/^(NETWORK|RATE_LIMITED|DIGEST_MISMATCH|UNAUTHORIZED)$/),
      message: expect.stringContaining('127.0.0.1'),
    });
  }
  expect(premature).toEqual([]);
  expect(struck.size).toBeGreaterThanOrEqual(3);
  source.stop();
  target.intercept = (_request, proceed) => proceed();
  await project.ok(`verify ${target.url}//acme.org/app:1.0.0 --public-key acme.pub`);
});
