// Debian's squid with the rules that it ships with. It alone knows the names under .test, and leads them to loopback.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { certificate } from '../support/certificates.js';
import { component, constructorOf } from '../support/components.js';
import { describeWith, tool } from '../support/outside.js';
import { Project, succeed, temporaryFolder, until } from '../support/project.js';
import { dockerRegistry, startRealRegistry, startServer } from '../support/real-registry.js';
import { freePort, refusingHost, serve } from '../support/servers.js';

const squid = tool('squid');
const htpasswd = tool('htpasswd');
const port443 = { name: 'the right to listen on port 443', path: process.getuid?.() === 0 };
const OWN_ADDRESS = '127.44.3.1';

/** `rules` come before the shipped ones. Beyond them, only where squid listens, writes and looks names up is changed. */
async function startSquid(rules = () => []) {
  const [folder, port] = [temporaryFolder(), await freePort()];
  const at = (name) => path.join(folder, name);
  // Started by root, it runs as a user of its own.
  fs.chmodSync(folder, 0o777);
  fs.writeFileSync(at('hosts'), `127.0.0.1 registry.test files.test\n${OWN_ADDRESS} secure.test\n`);
  const shipped = fs.readFileSync('/etc/squid/squid.conf', 'utf8').replace(/^(?:http_port|coredump_dir) .*/gm, '');
  const own = [
    `http_port 127.0.0.1:${port}`,
    'udp_incoming_address 127.0.0.1',
    `hosts_file ${at('hosts')}`,
    'dns_nameservers 127.0.0.1',
    `access_log stdio:${at('access.log')}`,
    `cache_log ${at('cache.log')}`,
    'pid_filename none',
    'netdb_filename none',
    'pinger_enable off',
    'visible_hostname proxy.test',
  ];
  fs.writeFileSync(at('squid.conf'), [...own, ...(await rules(at)), shipped].join('\n'));
  // In a namespace that has no user but root, squid could not change to its own, so it starts as another.
  const hasOneUser = /^\s*0\s+\d+\s+1\s*$/.test(fs.readFileSync('/proc/self/uid_map', 'utf8'));
  const [program, ...args] = [...(hasOneUser ? ['unshare', '--map-user=1', '--map-group=1'] : []), squid.path];
  await startServer(program, [...args, '-N', '-n', `test${port}`, '-f', at('squid.conf')], port);
  return { host: `127.0.0.1:${port}`, log: () => fs.readFileSync(at('access.log'), 'utf8') };
}

const portOf = (host) => host.split(':')[1];
const file = { name: 'data', type: 'blob', input: { type: 'file', path: 'data.bin' } };

/** Up through the proxy and down again. */
async function expectRoundTrip(repository, env) {
  const project = new Project({
    ...constructorOf(component('app', { resources: [file] })),
    'data.bin': randomBytes(12 << 20),
  });
  const { outputs } = await project.ok(`pack --to ${repository}`, { env });
  await project.ok(`download ${outputs.ref} --resource data --to back.bin --state-dir other`, { env });
  expect(project.bytes('back.bin').equals(project.bytes('data.bin'))).toBe(true);
}

async function secureRegistry(place) {
  const hosts = ['registry.test', 'secure.test'];
  const ca = await certificate('CN=Company CA', { ca: true });
  const { cert, key } = await certificate('CN=registry', { by: ca, usage: ['serverAuth'], hosts });
  const files = new Project({ 'ca.pem': ca.cert, 'cert.pem': cert, 'key.pem': key });
  const tls = { certificate: files.path('cert.pem'), key: files.path('key.pem') };
  return { ...(await startRealRegistry({ http: { tls } }, place)), env: { SSL_CERT_FILE: files.path('ca.pem') } };
}

describeWith([squid, htpasswd, dockerRegistry], 'through squid', () => {
  let proxy;
  beforeAll(async () => void (proxy = await startSquid()));
  const failureOf = async (repository, env) =>
    (await new Project().run(`get ${repository}//acme.org/app:1.0.0`, { env })).error.message;

  test('plain HTTP passes without a tunnel', async () => {
    const { host } = await startRealRegistry();
    await expectRoundTrip(`http://registry.test:${portOf(host)}/ocm`, { http_proxy: proxy.host });
    expect(proxy.log()).toMatch(/201 \d+ PUT http:..registry.test/);
    expect(proxy.log()).not.toContain('CONNECT');
  });

  test("nothing comes out of the proxy's cache", async () => {
    let content = 'old';
    const { host } = await serve((_request, response) =>
      response.setHeader('cache-control', 'max-age=3600').end(content),
    );
    const input = { type: 'wget', url: `http://files.test:${portOf(host)}/notes` };
    const project = new Project(constructorOf(component('app', { resources: [{ ...file, input }] })));
    const env = { http_proxy: proxy.host };
    await project.ok('pack --to ./old --state-dir one', { env });
    content = 'new';
    await project.ok('pack --to ./new --state-dir two', { env });
    await project.ok('download ./new --resource data --to notes');
    expect(project.read('notes')).toBe('new');
  });

  test("a refusal is told as the proxy's, in its words", async () => {
    const env = { http_proxy: proxy.host, OCM_PIPELINE_RETRIES: '0' };
    const closed = `registry.test:${portOf(await refusingHost())}`;
    const said = `the proxy ${proxy.host} answered`;
    expect(await failureOf(closed, env)).toMatch(new RegExp(`${said} 403 .*Access Denied`));
    expect(await failureOf(`http://${closed}`, env)).toMatch(new RegExp(`${said} 503 .*Connection refused`));
  });

  test('with a login and a further port for tunnels, both schemes pass, and a wrong password is named', async () => {
    const plain = await startRealRegistry();
    const secure = await secureRegistry();
    const guarded = await startSquid(async (at) => {
      await succeed(htpasswd.path, ['-cbm', at('users'), 'me', 'pass@word/91']);
      return [
        `acl SSL_ports port ${portOf(secure.host)}`,
        `auth_param basic program /usr/lib/squid/basic_ncsa_auth ${at('users')}`,
        'acl staff proxy_auth REQUIRED',
        'http_access deny !staff',
      ];
    });
    const as = (password) => ({
      ...secure.env,
      http_proxy: `http://me:${encodeURIComponent(password)}@${guarded.host}`,
    });
    for (const repository of [`http://registry.test:${portOf(plain.host)}`, `registry.test:${portOf(secure.host)}`]) {
      await expectRoundTrip(repository, as('pass@word/91'));
      expect(await failureOf(repository, as('mistaken'))).toMatch(/answered 407 .*Access Denied.*login in HTTP_PROXY/);
    }
  });

  describeWith([port443], 'at port 443', () => {
    test('HTTPS passes in a tunnel', async () => {
      const { env } = await secureRegistry({ address: OWN_ADDRESS, port: 443 });
      await expectRoundTrip('secure.test/ocm', { ...env, https_proxy: proxy.host });
      await until(() => /200 \d+ CONNECT secure.test:443/.test(proxy.log()), 'the tunnel to be logged');
    });
  });
});
