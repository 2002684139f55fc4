import { component, constructorOf, imageResource } from './components.js';
import { image } from './images.js';
import { Project } from './project.js';
import { TestRegistry } from './registry.js';

/** A packed component whose images lie in a source registry, and an empty target registry. */
export async function promotion({
  images = { web: image() },
  source: sourceOptions,
  target: targetOptions,
  resources = [],
} = {}) {
  const [source, target] = [await TestRegistry.start(sourceOptions), await TestRegistry.start(targetOptions)];
  const referenced = Object.entries(images).map(([name, artifact]) =>
    imageResource(name, source.seed(`team/${name}:1`, artifact)),
  );
  const project = new Project(constructorOf(component('app', { resources: [...referenced, ...resources] })));
  const auths = Object.assign({}, ...[source, target].map((registry) => JSON.parse(registry.dockerConfig).auths));
  project.write({ [`${project.home}/.docker/config.json`]: JSON.stringify({ auths }) });
  await project.ok('pack --to build.ctf');
  source.requests.length = 0;
  source.tokens.clear();
  const command = `transfer build.ctf ${target.url}/prod --copy-resources`;
  const hasArrived = () =>
    Object.entries(images).every(([name, artifact]) => target.holds(`prod/team/${name}`, artifact)) &&
    target.manifest('prod/component-descriptors/acme.org/app', '1.0.0') !== undefined;
  return { source, target, project, command, hasArrived, ...images };
}

/** Applies `fault` to the first `times` requests that match, and lets all others pass. */
export function interfere(registry, matches, fault, times = Infinity) {
  const passOn = registry.intercept;
  const record = { hits: 0 };
  registry.intercept = (request, proceed, raw) => {
    const isMatch =
      typeof matches === 'function'
        ? matches(request)
        : Object.entries(matches).every(([key, value]) => request[key] === value);
    if (!isMatch || record.hits >= times) return passOn(request, proceed, raw);
    record.hits++;
    return fault(request, proceed, raw);
  };
  return record;
}

/** Sends the head of the regular answer and a share of its body, and then does `ending` with the response. */
export function partially(share, ending) {
  return async (request, proceed, { response }) => {
    const { status, headers, body = Buffer.alloc(0) } = await proceed();
    const part = Buffer.from(body).subarray(0, Math.floor(body.length * share));
    request.sent = part.length;
    response
      .writeHead(status, { 'content-length': Buffer.byteLength(body), ...headers })
      .write(part, () => ending(response));
    return null;
  };
}

export const hangUp = (_request, _proceed, { incoming }) => (incoming.socket.destroy(), null);

export async function flipBit(_request, proceed) {
  const answer = await proceed();
  const body = Buffer.from(answer.body ?? '');
  if (body.length > 0) body[body.length >> 1] ^= 1;
  return { ...answer, body };
}
