import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import path from 'node:path';
import { expect, test } from '@jest/globals';
import { certificate } from '../support/certificates.js';
import { component, constructorOf } from '../support/components.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';
import { refusingHost, serve } from '../support/servers.js';

const VERSION = ['component-descriptors/acme.org/app', '1.0.0'];
const newProject = () => new Project(constructorOf(component('app')));

async function privateRegistry(more = () => ({})) {
  const ca = await certificate('CN=Private CA', { ca: true });
  const { cert, key } = await certificate('CN=registry', { by: ca, usage: ['serverAuth'] });
  return { ca, registry: await TestRegistry.start({ tls: { cert, key, ...more(ca) } }) };
}

test('a private CA is refused with the cure, and trusted from certs.d or NODE_EXTRA_CA_CERTS', async () => {
  const { ca, registry } = await privateRegistry();
  const project = newProject().write({ 'ca.pem': ca.cert });
  const command = `pack --to ${registry.host}`;
  expect((await project.run(command)).error.message).toMatch(
    /certificate of 127.0.0.1:\d+ is not trusted.*NODE_EXTRA_CA_CERTS/,
  );
  await project.ok(command, { env: { NODE_EXTRA_CA_CERTS: project.path('ca.pem') } });
  registry.repositories.clear();
  await project.write({ [`${project.home}/.docker/certs.d/${registry.host}/ca.crt`]: ca.cert }).ok(command);
  expect(registry.manifest(...VERSION)).toBeDefined();
});

test("the system's roots count, from a file or folders, even if they hold only the CA that issues", async () => {
  const root = await certificate('CN=Company root', { ca: true });
  const issuer = await certificate('CN=Company servers', { ca: true, by: root });
  const { cert, key } = await certificate('CN=registry', { by: issuer, usage: ['serverAuth'] });
  const registry = await TestRegistry.start({ tls: { cert: cert + issuer.cert, key } });
  const project = newProject().write({
    'bundle.pem': `-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n# Company\n${root.cert}`,
    'certs/1a2b3c4d.0': issuer.cert.replaceAll('\n', '\r\n'),
  });
  const pack = (env) => project.run(`pack --to ${registry.host}`, { env });
  expect((await pack({ SSL_CERT_FILE: 'typo.pem' })).error.message).toContain('SSL_CERT_FILE names typo.pem');
  expect((await pack({ SSL_CERT_FILE: 'bundle.pem' })).code).toBe(0);
  expect((await pack({ SSL_CERT_DIR: ['none', 'certs'].join(path.delimiter) })).code).toBe(0);
});

test('NODE_EXTRA_CA_CERTS still holds when the configuration names other roots', async () => {
  const { ca, registry } = await privateRegistry();
  const { cert } = await certificate('CN=Signing root', { ca: true });
  const project = newProject().write({
    'ca.pem': ca.cert,
    'signing.pem': cert,
    '.ocmconfig': { type: 'rootcerts.config.ocm.software', rootCertificates: [{ path: 'signing.pem' }] },
  });
  await project.ok(`pack --to ${registry.host}`, { env: { NODE_EXTRA_CA_CERTS: project.path('ca.pem') } });
  expect(registry.manifest(...VERSION)).toBeDefined();
});

test('a client certificate is taken from certs.d', async () => {
  const { ca, registry } = await privateRegistry(({ cert }) => ({
    ca: cert,
    requestCert: true,
    rejectUnauthorized: true,
  }));
  const project = newProject();
  const folder = `${project.home}/.docker/certs.d/${registry.host}`;
  const command = `pack --to ${registry.host}`;
  expect((await project.write({ [`${folder}/ca.crt`]: ca.cert }).run(command)).error.code).toBe('NETWORK');
  const client = await certificate('CN=client', { by: ca, usage: ['clientAuth'] });
  await project.write({ [`${folder}/client.cert`]: client.cert, [`${folder}/client.key`]: client.key }).ok(command);
  expect(registry.manifest(...VERSION)).toBeDefined();
});

/** The proxy alone knows the names that it is asked for, and leads all of them to the registry on loopback. */
async function proxyTo(registry, options) {
  const login = `Basic ${btoa('me:proxy-pass@91')}`;
  const forwarded = [];
  const proxy = await serve((request, response) => {
    const { url, method, headers } = request;
    const given = headers['proxy-authorization'];
    forwarded.push(new URL(url).host);
    if (given !== login) return response.writeHead(407).end(`<p>Staff only, not ${given}</p>`);
    const onward = http.request(url.replace(/^http:..[^/]+/, registry.url), { method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    return request.pipe(onward);
  }, options);
  const tunnels = [];
  proxy.server.on('connect', async ({ url, headers }, client) => {
    tunnels.push(url);
    if (headers['proxy-authorization'] !== login)
      return void client.end('HTTP/1.1 407 Who\r\nProxy-Authenticate: NTLM\r\n\r\n<p>Staff only</p>');
    const onward = net.connect(registry.server.address().port, '127.0.0.1');
    await once(onward, 'connect');
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    for (const [from, to] of [
      [client, onward],
      [onward, client],
    ])
      from.on('error', () => to.destroy()).pipe(to);
  });
  return { proxy, tunnels, forwarded };
}

test('a proxy is used with its login, which is never shown, and never for this machine itself', async () => {
  const registry = await TestRegistry.start();
  const { proxy, tunnels, forwarded } = await proxyTo(registry);
  const project = newProject();
  const through = (login) => ({ env: { HTTP_PROXY: `http://${login}@${proxy.host}` } });
  await project.ok('pack --to http://registry.invalid:5000', through('me:proxy-pass%4091'));
  expect(registry.manifest(...VERSION)).toBeDefined();
  expect([new Set(forwarded), tunnels]).toEqual([new Set(['registry.invalid:5000']), []]);

  const refused = await project.run('pack --to http://registry.invalid:5000', through('me:wrong-pass-17'));
  expect(refused.error.message).toMatch(/proxy.*407.*\(Staff only, not Basic \*\*\*\).*login in HTTP_PROXY/);
  expect(refused.stderr).not.toContain('wrong-pass-17');

  const tunnel = await project.run('pack --to registry.invalid', through('me:100%wrong'));
  expect(tunnel.error.message).toMatch(/407.*\(Staff only\).*by NTLM, but only Basic/);

  forwarded.length = 0;
  await project.ok(`pack --to ${registry.url}/direct`, through('me:proxy-pass%4091'));
  expect(forwarded).toEqual([]);
});

test.each(['http', 'https'])(
  'through a proxy at %s://, the registry is still asked for its own certificate',
  async (scheme) => {
    const ca = await certificate('CN=Private CA', { ca: true });
    const serverFor = async (name, hosts) => {
      const { cert, key } = await certificate(`CN=${name}`, { by: ca, usage: ['serverAuth'], hosts });
      return { tls: { cert, key } };
    };
    const registry = await TestRegistry.start(await serverFor('registry', ['registry.invalid']));
    const { proxy, tunnels } = await proxyTo(registry, scheme === 'https' ? await serverFor('proxy') : undefined);
    const project = newProject().write({ 'ca.pem': ca.cert });
    const env = {
      HTTPS_PROXY: `${scheme}://me:proxy-pass%4091@${proxy.host}`,
      NODE_EXTRA_CA_CERTS: project.path('ca.pem'),
    };
    await project.ok('pack --to registry.invalid', { env });
    expect(registry.manifest(...VERSION)).toBeDefined();
    expect(new Set(tunnels)).toEqual(new Set(['registry.invalid:443']));
    expect(tunnels.length).toBeLessThan(registry.requests.length);
    expect((await project.run('pack --to other.invalid', { env })).error.message).toContain(
      'certificate of other.invalid is not trusted',
    );
  },
);

test('an upload location that has lost its :443 is still the same host, and gets the login', async () => {
  const ca = await certificate('CN=Private CA', { ca: true });
  const { cert, key } = await certificate('CN=registry', {
    by: ca,
    usage: ['serverAuth'],
    hosts: ['registry.invalid'],
  });
  const registry = await TestRegistry.start({ tls: { cert, key }, auth: 'basic' });
  registry.intercept = async (_request, proceed) => {
    const answer = await proceed();
    const location = answer.headers?.location;
    return location ? { ...answer, headers: { location: `https://registry.invalid${location}` } } : answer;
  };
  const { proxy } = await proxyTo(registry);
  const project = newProject();
  project.write({
    'ca.pem': ca.cert,
    [`${project.home}/.docker/config.json`]: registry.dockerConfig.replace(registry.host, 'registry.invalid:443'),
  });
  const env = { HTTPS_PROXY: `http://me:proxy-pass%4091@${proxy.host}`, NODE_EXTRA_CA_CERTS: project.path('ca.pem') };
  await project.ok('pack --to registry.invalid:443', { env });
  expect(registry.manifest(...VERSION)).toBeDefined();
});

test('a proxy that is down or silent is named, and so is a registry that does not speak HTTPS', async () => {
  const project = newProject();
  const failure = async (proxy, idle = '1m') => {
    const env = { HTTPS_PROXY: proxy, OCM_PIPELINE_RETRIES: '0', OCM_PIPELINE_IDLE_TIMEOUT: idle };
    return (await project.run('pack --to registry.invalid', { env })).error.message;
  };
  const [down, silent] = [await refusingHost(), await serve()];
  silent.server.on('connect', (_request, client) =>
    client
      .on('error', () => undefined)
      .on('end', () => client.destroy())
      .resume(),
  );
  expect(await failure(down)).toContain(`${down} refused the connection`);
  expect(await failure(silent.host, '300ms')).toContain(`${silent.host} went silent`);
  expect(await failure('socks5://me:secret-1234@127.0.0.1')).toMatch(
    /HTTPS_PROXY is not the address of an HTTP proxy[^@]*$/,
  );
  expect((await project.run(`pack --to ${silent.host}`)).error.message).toContain(`write http://${silent.host}`);
});

test('a host that never completes a connection is given up at the first timeout, and named', async () => {
  let connections = 0;
  const { server, host } = await serve();
  server.removeAllListeners('connection').on('connection', (socket) => (connections++, socket.resume()));
  const env = { OCM_PIPELINE_CONNECT_TIMEOUT: `1h,${host}=500ms` };
  const { error } = await newProject().run(`get ${host}//acme.org/app:1.0.0`, { env });
  expect(error.message).toMatch(`connecting to ${host} timed out after 500ms. If a firewall`);
  expect(connections).toBeLessThan(3);
});
