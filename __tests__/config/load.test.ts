// What a configuration means, in process. credentials.test.ts and command.test.ts go through the real command.
import fs from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { loadConfig } from '../../src/config/load.js';
import { profileOf } from '../../src/config/model.js';
import { hostSettings } from '../../src/config/network-settings.js';
import { consumer, credentials, generic, section } from '../support/configuration.js';
import { Project } from '../support/project.js';
import { testOnUnix } from '../support/systems.js';

async function load(content, { files = {}, env = {}, ...settings } = {}) {
  const project = new Project({ ...(content && { '.ocmconfig': content }), ...files });
  const [warnings, hidden] = [[], []];
  const config = await loadConfig({
    baseDir: project.dir,
    projectDir: project.dir,
    signal: new AbortController().signal,
    hostEnv: { ...project.env, HOME: project.path('home'), ...env },
    settings: { configFiles: [], credentials: [], attributes: [], configSets: [], fallbackLogins: [], ...settings },
    warn: (message, location) => warnings.push(location ? `${location.line}: ${message}` : message),
    hideSecret: (value) => hidden.push(value),
  });
  const find = async (address, type = 'OCIRegistry') => {
    const [, scheme = 'https', host, path] = /^(?:(\w+):\/\/)?([^/]*)\/?(.*)$/.exec(address);
    return (await config.credentials.find({ type, scheme, host, path })).credential?.properties;
  };
  return { project, config, warnings, hidden, find };
}

const login = (identity, password) => consumer({ type: 'OCIRegistry', ...identity }, { username: 'u', password });

describe("the v2 CLI's", () => {
  test('http settings hold by host, below the variables, and what is ignored is named once', async () => {
    const hosts = {
      'a.example': { insecureSkipVerify: true, retry: { maxRetries: -1 }, tcpKeepAlive: '1s' },
      'a.example:5000': { responseHeaderTimeout: 3e9, retry: { maxRetries: 0, minWait: '500us' } },
    };
    const { config, warnings } = await load(
      generic(section('http', { timeout: '1m30s', tcpKeepAlive: '30s', retry: { maxRetries: 2 }, hosts })),
    );
    const settingsOf = async (host, env = {}) => {
      const { idleTimeoutMs, retries, firstDelayMs, tls } = await hostSettings(new URL(`http://${host}`), env, config);
      return [idleTimeoutMs, retries, firstDelayMs, tls.trustsAnyServer];
    };
    expect(await settingsOf('b.example')).toEqual([90_000, 2, 200, undefined]);
    expect(await settingsOf('a.example')).toEqual([90_000, 0, 200, true]);
    expect(await settingsOf('a.example:5000')).toEqual([3000, Infinity, 0.5, undefined]);
    expect(await settingsOf('a.example', { OCM_PIPELINE_RETRIES: '9' })).toEqual([90_000, 9, 200, true]);
    expect(warnings).toEqual(
      [/"tcpKeepAlive" is ignored/, /no server at a.example has to prove/].map(expect.stringMatching),
    );
    await expect(load(generic(section('http', { timeout: 'soon' })))).rejects.toThrow('such as 30s');
  });

  test.each([
    ['acme.org/{shop,d{b,ns}}', 'acme.org/dns', true],
    ['acme.org/[!s]*', 'acme.org/shop', false],
    ['acme.org?shop', 'acme.org/shop', true],
    ['acme.org/**/shop', 'acme.org/shop', false],
    ['*.org/*/db', 'acme.org/a/b/db', true],
  ])('resolver pattern %s serves %s: %s', async (componentNamePattern, name, isServed) => {
    const { config } = await load(
      generic(section('resolvers', { resolvers: [{ repository: './ctf', componentNamePattern }] })),
    );
    expect(config.resolvers[0].serves({ name, version: '1.0.0' })).toBe(isServed);
  });
});

describe('an identity', () => {
  test.each([
    [{ hostname: 'a.example' }, 'a.example/x', true],
    [{ hostname: 'A.Example' }, 'a.example:5000/x', true],
    [{ hostname: 'a.example' }, 'b.example/x', false],
    [{ hostname: 'a.example' }, 'a.example.org/x', false],
    [{ hostname: 'a.example', port: 443 }, 'a.example/x', true],
    [{ hostname: 'a.example', port: '5000' }, 'a.example/x', false],
    [{ hostname: 'a.example:5000' }, 'a.example:5000/x', true],
    [{ hostname: 'a.example:5000' }, 'a.example:5001/x', false],
    [{ hostname: 'https://a.example/team' }, 'a.example/team/x', true],
    [{ hostname: 'https://a.example/team' }, 'a.example/other', false],
    [{ hostname: 'a.example', scheme: 'https' }, 'http://a.example/x', false],
    [{ hostname: 'a.example', scheme: 'oci' }, 'a.example/x', true],
    [{ hostname: 'docker.io' }, 'registry-1.docker.io/library/x', true],
    [{ hostname: 'a.example', pathprefix: 'team' }, 'a.example/team/x', true],
    [{ hostname: 'a.example', pathprefix: '/team/' }, 'a.example/team', true],
    [{ hostname: 'a.example', pathprefix: 'team' }, 'a.example/teams/x', false],
    [{ hostname: 'a.example', pathPrefix: 'team' }, 'a.example/other', false],
    [{ hostname: 'a.example', pathprefix: 'team' }, 'a.example', false],
    [{ hostname: 'a.example', path: 'team/*' }, 'a.example/team/ocm/component-descriptors/acme.org/x', true],
    [{ hostname: 'a.example', path: 'team/*' }, 'a.example/other/ocm', false],
    [{ hostname: 'a.example', path: 'a.b' }, 'a.example/axb', false],
    [{ hostname: 'a.example', type: 'OCIRepository/v1' }, 'a.example/x', true],
    [{ hostname: 'a.example', type: 'HelmChartRepository' }, 'a.example/x', false],
  ])('%j serves %s: %s', async (identity, address, serves) => {
    const { find } = await load(generic(credentials(login(identity, 'p'))));
    expect((await find(address))?.password).toBe(serves ? 'p' : undefined);
  });

  test('the most specific wins, and among equals the last', async () => {
    const { find } = await load(
      generic(
        credentials(
          login({ hostname: 'a.example', pathprefix: 'team/deep' }, 'deep'),
          login({ hostname: 'a.example', pathprefix: 'team' }, 'team'),
          login({ hostname: 'a.example', port: '5000' }, 'port'),
          login({ hostname: 'a.example' }, 'first'),
          login({ hostname: 'a.example' }, 'last'),
        ),
      ),
    );
    const found = await Promise.all(['/team/deep/x', '/team/x', ':5000/x', '/x'].map((end) => find(`a.example${end}`)));
    expect(found.map(({ password }) => password)).toEqual(['deep', 'team', 'port', 'last']);
  });

  test('without a host serves only hosts that the user has named', async () => {
    const { config, find, warnings } = await load(generic(credentials(login({}, 'p'))));
    config.credentials.noteNamedByUser('a.example');
    expect([(await find('a.example/x')).password, await find('b.example/x')]).toEqual(['p', undefined]);
    expect(warnings).toEqual([expect.stringMatching(/no "hostname", so they are not sent to b\.example/)]);
  });
});

describe('credentials', () => {
  test.each([
    ['OCIRegistry', 'OCIRegistry', { type: 'OCICredentials/v1', refreshToken: 'r' }, { identityToken: 'r' }],
    ['OCIRegistry', 'OCIRegistry', { type: 'OCICredentials/v1', accessToken: 'a' }, { registryToken: 'a' }],
    ['GitHubRepository', 'Github', { type: 'GitHubCredentials/v1', token: 't' }, { token: 't' }],
    ['Wget', 'wget', { type: 'WgetCredentials/v1', identityToken: 't' }, { identityToken: 't' }],
    [
      'S3Bucket',
      'S3',
      { type: 'S3Credentials/v1', accessKeyId: 'i', secretAccessKey: 's', sessionToken: 't' },
      { awsAccessKeyID: 'i', awsSecretAccessKey: 's', token: 't' },
    ],
  ])("of v2's %s reach the consumer %s under the legacy names", async (written, type, spec, properties) => {
    const identities = ['a.example', 'b.example'].map((hostname) => ({ type: written, hostname }));
    const { find } = await load(generic(credentials({ identities, credentials: [spec] })));
    expect([await find('a.example', type), await find('b.example', type)]).toEqual([properties, properties]);
  });

  test.each(['007', '1.10', '0x1F', '1e3', '12345678901234567890'])(
    'keep the unquoted password %s',
    async (password) => {
      const { find } = await load(`type: credentials.config.ocm.software
consumers:
  - identity: {type: OCIRegistry, hostname: a.example}
    credentials: [{type: Credentials, properties: {password: ${password} }}]`);
      expect((await find('a.example')).password).toBe(password);
    },
  );

  test('are found by name: in memory, behind an alias and in a Docker file', async () => {
    const byName = (hostname, spec) => ({ identity: { type: 'OCIRegistry', hostname }, credentials: [spec] });
    const docker = { type: 'DockerConfig/v1', dockerConfigFile: 'docker.json', propagateConsumerIdentity: false };
    const { find } = await load(
      generic(
        section('credentials', {
          consumers: [
            byName('a.example', { type: 'Memory', repoName: 'mine', credentialsName: 'indirect' }),
            byName('b.example', { type: 'Alias', alias: 'docker', credentialsName: 'stored.example' }),
            byName('c.example', { type: 'Memory', repoName: 'mine', credentialsName: 'circle' }),
            byName('d.example', { type: 'Memory', repoName: 'mine', credentialsName: 'absent' }),
          ],
          repositories: [{ repository: docker }],
          aliases: { docker: { repository: docker } },
        }),
        section('memory.credentials', {
          repoName: 'mine',
          credentials: [
            { credentialsName: 'direct', credentials: { password: 'remembered' } },
            { credentialsName: 'indirect', reference: { type: 'Memory', repoName: 'mine', credentialsName: 'direct' } },
            { credentialsName: 'circle', reference: { type: 'Memory', repoName: 'mine', credentialsName: 'circle' } },
          ],
        }),
      ),
      { files: { 'docker.json': JSON.stringify({ auths: { 'stored.example': { auth: btoa('u:docked') } } }) } },
    );
    expect((await find('a.example')).password).toBe('remembered');
    expect((await find('b.example')).password).toBe('docked');
    expect(await find('stored.example')).toBeUndefined();
    await expect(find('c.example')).rejects.toThrow('refer to themselves');
    await expect(find('d.example')).rejects.toThrow('no credentials named "absent"');
  });

  test.each([(json) => json, JSON.stringify])('come from a Docker configuration written inline', async (write) => {
    const dockerConfig = write({ auths: { 'a.example': { auth: btoa('u:inline') } } });
    const repositories = [{ repository: { type: 'DockerConfig/v1', dockerConfig } }];
    const { find } = await load(section('credentials', { repositories }));
    expect((await find('a.example/x')).password).toBe('inline');
  });

  test('are taken from --cred, then the file, then Docker', async () => {
    const auths = Object.fromEntries(['a', 'b', 'c'].map((name) => [`${name}.example`, { auth: btoa('u:docker') }]));
    const { find } = await load(
      generic(credentials(login({ hostname: 'a.example' }, 'file'), login({ hostname: 'b.example' }, 'file'))),
      {
        files: { 'home/.docker/config.json': JSON.stringify({ auths }) },
        credentials: [':type=OCIRegistry', ':hostname=a.example', 'password=a=b', ':hostname=d.example', 'password=d'],
      },
    );
    const found = await Promise.all(['a', 'b', 'c', 'd'].map((name) => find(`${name}.example`)));
    expect(found.map(({ password }) => password)).toEqual(['a=b', 'file', 'docker', 'd']);
  });

  test('are hidden, but not the names beside them', async () => {
    const properties = {
      username: 'robot',
      region: 'eu-central-1',
      password: 'one',
      token: 'two',
      privateKey: 'three',
    };
    const { hidden } = await load(generic(credentials(consumer({ type: 'Git', hostname: 'a.example' }, properties))));
    expect(new Set(hidden)).toEqual(new Set(['one', 'two', 'three']));
  });
});

test('a template may read variables and files, and keeps the spelling of what it leaves alone', async () => {
  const { find } = await load(
    `type: credentials.config.ocm.software
host: (( &temporary ( env("HOST") || "a.example" ) ))
consumers:
  - identity: { type: OCIRegistry, hostname: (( host )) }
    credentials:
      - type: Credentials
        properties:
          username: 007
          email: robot@(( host ))
          password: (( env("PASSWORD") ))
          identityToken: (( trim(read("token"), "\\n") ))`,
    { files: { token: 'from a file\n' }, env: { PASSWORD: '(( text ))' } },
  );
  expect(await find('a.example')).toEqual({
    username: '007',
    email: 'robot@a.example',
    password: '(( text ))',
    identityToken: 'from a file',
  });
});

describe('.npmrc', () => {
  const npmrc = [
    '_authToken=for-nobody',
    '//npm.example/:_authToken=host ; a comment',
    '//npm.example/team/:_authToken="${TEAM_TOKEN}"',
    `//basic.example:8443/:_auth=${btoa('u:a:b')}`,
    '//split.example/:username=u',
    `//split.example/:_password=${btoa('split')}`,
    '; //commented.example/:_authToken=no',
    '//unset.example/:_authToken=${UNSET}',
    '//${CI_HOST}/projects/${CI_PROJECT}/npm/:_authToken=job',
    '//other.example/${UNSET}/:_authToken=no',
    '"//quoted.example/:_authToken" = "a;b" # a comment',
  ].join('\r\n');
  const env = { TEAM_TOKEN: 'team', CI_HOST: 'CI.example', CI_PROJECT: '7' };
  const loaded = () => load(undefined, { files: { 'home/.npmrc': npmrc }, env });

  test.each([
    ['npm.example/left-pad', { token: 'host' }],
    ['npm.example/team/left-pad', { token: 'team' }],
    ['npm.example/teams', { token: 'host' }],
    ['basic.example:8443/x', { username: 'u', password: 'a:b' }],
    ['basic.example/x', undefined],
    ['split.example', { username: 'u', password: 'split' }],
    ['commented.example', undefined],
    ['ci.example/projects/7/npm/left-pad', { token: 'job' }],
    ['ci.example/projects/8/npm/left-pad', undefined],
    ['other.example/left-pad', undefined],
    ['quoted.example/left-pad', { token: 'a;b' }],
  ])('gives %s %j', async (address, properties) => {
    expect(await (await loaded()).find(address, 'NpmRegistry')).toEqual(properties);
  });

  test('names a variable that is not set, and serves no other consumer', async () => {
    const { find } = await loaded();
    await expect(find('unset.example', 'NpmRegistry')).rejects.toThrow(/\.npmrc:8:1: the environment variable UNSET/);
    expect(await find('npm.example')).toBeUndefined();
  });
});

describe("Docker's config.json", () => {
  const loaded = (content) => load(undefined, { files: { 'home/.docker/config.json': content } });

  test('may spell the keys of a login in any case', async () => {
    const { find } = await loaded(JSON.stringify({ auths: { 'a.example': { Username: 'u', identityToken: 't' } } }));
    expect(await find('a.example')).toEqual({ username: 'u', identityToken: 't' });
  });

  test.each([
    [['a.example', 'a.example/red/app', 'a.example/red'], 'a.example/red/app/x', 'a.example/red/app'],
    [['a.example/red', 'a.example'], 'a.example/redder', 'a.example'],
    [['a.example/red'], 'a.example/blue', undefined],
    [['a.example', 'https://a.example/red/'], 'a.example/red/x', 'https://a.example/red/'],
    [['https://a.example/v2/red', 'a.example'], 'a.example/red/x', 'https://a.example/v2/red'],
    [['https://a.example/artifactory/api/'], 'a.example/x', 'https://a.example/artifactory/api/'],
    [['https://a.example/red', 'http://A.example:443/v1/'], 'a.example/x', 'http://A.example:443/v1/'],
    [['https://a.example', 'a.example'], 'a.example/x', 'a.example'],
    [['a.example:5000', 'a.example.org'], 'a.example/x', undefined],
    [['https://index.docker.io/v1/', 'docker.io/acme'], 'registry-1.docker.io/acme/x', 'docker.io/acme'],
    [['https://index.docker.io/v1/access-token'], 'docker.io/acme/x', undefined],
  ])('with the keys %j gives %s the login of %s', async (keys, address, expected) => {
    const auths = Object.fromEntries(keys.map((key) => [key, { auth: btoa(`u:${key}`) }]));
    const { find } = await loaded(JSON.stringify({ auths: { 'b.example': null, ...auths } }));
    await find(address.replace(/\/.*/, '/elsewhere'));
    expect((await find(address))?.password).toBe(expected);
  });

  testOnUnix('has its helper asked once for a host, by the key of the login, and after a key with a path', async () => {
    const auths = { 'https://a.example': {}, 'a.example/red': { auth: btoa('u:red') } };
    const helper = `#!/bin/sh
      key=$(cat); echo "$key" >>"$0.log"
      [ "$key" = https://a.example ] && echo '{"Secret":"kept"}' || { echo credentials not found; exit 1; }`;
    const bin = new Project({ 'docker-credential-vault': helper });
    fs.chmodSync(bin.path('docker-credential-vault'), 0o755);
    const { find } = await load(undefined, {
      files: { 'home/.docker/config.json': JSON.stringify({ auths, credsStore: 'vault' }) },
      env: { PATH: `${bin.dir}:${process.env.PATH}` },
    });
    const found = await Promise.all(['red/x', 'blue', 'green'].map((name) => find(`a.example/${name}`)));
    expect(found.map(({ password }) => password)).toEqual(['red', 'kept', 'kept']);
    expect(bin.read('docker-credential-vault.log')).toBe('a.example\nhttps://a.example\n');
  });

  test('is called JSON where it has a mistake', async () => {
    const { find } = await loaded('// my logins\n{\n"auths": {}\n}');
    await expect(find('a.example')).rejects.toThrow('config.json:1:1: invalid JSON');
  });
});

describe("other tools' logins", () => {
  const content = JSON.stringify({ auths: { 'a.example': { auth: btoa('u:theirs') } } });

  test.each([
    ['auth.json', { REGISTRY_AUTH_FILE: 'auth.json' }],
    ['run/containers/auth.json', { XDG_RUNTIME_DIR: 'run' }],
    ['.config/containers/auth.json', { HOME: '.' }],
    ['xdg/containers/auth.json', { XDG_CONFIG_HOME: 'xdg' }],
    ['xdg/helm/registry/config.json', { XDG_CONFIG_HOME: 'xdg' }],
    ['helm/registry/config.json', { HELM_CONFIG_HOME: 'helm' }],
    ['helm.json', { HELM_REGISTRY_CONFIG: 'helm.json' }],
  ])('are found in %s with %j', async (file, variables) => {
    const folder = new Project({ [file]: content });
    const env = Object.fromEntries(Object.entries(variables).map(([name, value]) => [name, folder.path(value)]));
    const { config, find } = await load(undefined, { env });
    expect((await find('a.example/x')).password).toBe('theirs');
    const { searched } = await config.credentials.find({ type: 'OCIRegistry', host: 'b.example' });
    expect(searched.slice(2)).toEqual([folder.path(file)]);
  });

  test("come after Docker's, and one that cannot be read is passed over with one warning", async () => {
    const { find, warnings } = await load(undefined, {
      env: { DOCKER_AUTH_CONFIG: content.replace('}}}', '},"b.example":{"password":"variable"}}}') },
      files: {
        'home/.docker/config.json': JSON.stringify({ auths: { 'a.example': { password: 'docker' } } }),
        'home/.config/containers/auth.json': '{"auths": [}',
      },
    });
    const found = await Promise.all(['a', 'b', 'c', 'd'].map((name) => find(`${name}.example`)));
    expect(found.map((login) => login?.password)).toEqual(['docker', 'variable', undefined, undefined]);
    expect(warnings).toEqual([expect.stringMatching(/auth.json are passed over: .*invalid JSON/)]);
  });

  test('for a chart repository are those of the longest URL above it', async () => {
    const urls = ['https://a.example/charts', 'https://a.example/charts/red/', 'http://b.example'];
    const repositories = urls.map((url, password) => ({ url, username: 'u', password, caFile: '' }));
    const helm = process.platform === 'darwin' ? 'Library/Preferences/helm' : '.config/helm';
    const { find } = await load(undefined, { files: { [`home/${helm}/repositories.yaml`]: { repositories } } });
    const asked = ['a.example/charts/red', 'a.example/charts/', 'a.example/other', 'b.example'];
    const found = await Promise.all(asked.map((address) => find(address, 'HelmChartRepository')));
    expect(found.map((login) => login?.password)).toEqual(['1', '0', undefined, undefined]);
  });
});

test('a home that cannot be entered holds no logins', async () => {
  const { project, find } = await load();
  // Unlike a folder without permissions, a link to itself stops root too.
  fs.symlinkSync('home', project.path('home'));
  expect([await find('a.example'), await find('a.example', 'NpmRegistry')]).toEqual([undefined, undefined]);
});

describe('settings', () => {
  test('of every type reach the model', async () => {
    const registry = { type: 'OCIRegistry', baseUrl: 'a.example' };
    const { config, project, warnings } = await load(
      generic(
        section('transport.ocm', { recursive: false, sourcesByValue: true, omitAccessTypes: ['s3'] }),
        {
          type: 'transfer.config.ocm.software/v1alpha1',
          recursive: -1,
          copyMode: 'allResources',
          uploadType: 'localBlob',
        },
        section('blobLimits.ocireg.ocm', { blobLimits: { 'a.example:8443': 1024 } }),
        section('merge', {
          labels: [{ name: 'a', version: 'v1', merge: { algorithm: 'simpleMapMerge' } }],
          assignments: { 'label:b': { algorithm: 'default', config: { overwrite: 'local' } } },
        }),
        section('hasher', { hashAlgorithm: 'SHA-512' }),
        section('uploader.ocm', { registrations: [{ name: 'ocm/npmPackage', config: { url: 'u' } }] }),
        section('downloader.ocm', { registrations: [{ name: 'helm/artifact', priority: 3 }] }),
        section('oci.uploader', { preferRelativeAccess: true, repositories: ['a.example'] }),
        section('attributes', {
          attributes: { 'github.com/mandelsoft/ocm/keeplocalblob': true, mapocirepo: true },
        }),
        section('scripts.ocm', { scripts: { file: { path: '~/s.yaml' }, inline: { script: { process: true } } } }),
        section('ocm', { aliases: { one: registry } }),
        section('oci', { aliases: { two: registry } }),
        section('ocm.cmd', { ocmRepositories: { three: { type: 'CommonTransportFormat', filePath: '~/ctf' } } }),
      ),
      {
        attributes: [
          'ociuploadrepo=b.example/images',
          'mapocirepo={"mode":"prefixMapping","prefixMappings":{"a":"b"}}',
        ],
      },
    );
    expect(warnings).toEqual([]);
    expect(config.behaviour).toEqual({
      transport: {
        recursive: true,
        sourcesByValue: true,
        omitAccessTypes: ['s3'],
        resourcesByValue: true,
        uploadAs: 'localBlob',
      },
      blobLimits: { 'a.example:8443': 1024 },
      merge: {
        'label:a@v1': { algorithm: 'simpleMapMerge' },
        'label:b': { algorithm: 'default', config: { overwrite: 'local' } },
      },
      hasher: 'SHA-512',
      uploaders: [{ name: 'ocm/npmPackage', config: { url: 'u' } }],
      downloaders: [{ name: 'helm/artifact', priority: 3 }],
      preferRelativeAccess: true,
      relativeAccessHosts: ['a.example'],
      keepLocalBlob: true,
      ociUploadRepo: 'b.example/images',
      mapOciRepo: { mode: 'mapping', prefixMappings: { a: 'b' } },
    });
    expect(Object.fromEntries(config.scripts)).toEqual({
      file: { path: project.path('home/s.yaml') },
      inline: { text: '{"process":true}' },
    });
    expect([...config.aliases.keys()]).toEqual(['one', 'two', 'three']);
    expect(config.aliases.get('three').spec.filePath).toBe(project.path('home/ctf'));
  });

  test.each([
    ['acme.org/shop/web', '1.5.0', ['urgent', 'long', 'short', 'glob', 'any']],
    ['acme.org/shop/web', '2.0.0', ['urgent', 'long', 'short', 'any']],
    ['acme.org/shopping', '1.0.0', ['urgent', 'short', 'glob', 'any']],
    ['other.org/shop', '1.0.0', ['any']],
  ])('resolve %s:%s through %j', async (name, version, expected) => {
    const at = (baseUrl, fields) => ({ repository: { type: 'OCIRegistry', baseUrl }, ...fields });
    const { config } = await load(
      generic(
        section('resolvers', {
          resolvers: [
            at('glob', { componentNamePattern: 'acme.org/*', versionConstraint: '>=1.0.0 <2.0.0' }),
            at('any'),
          ],
        }),
        section('ocm', {
          resolvers: [
            at('short', { prefix: 'acme.org' }),
            at('long', { prefix: 'acme.org/shop' }),
            at('urgent', { prefix: 'acme.org/', priority: 11 }),
          ],
        }),
      ),
    );
    const serving = config.resolvers.filter((resolver) => resolver.serves({ name, version }));
    expect(serving.map(({ spec }) => spec.baseUrl)).toEqual(expected);
  });

  test('of later files win, and a set is applied only on request', async () => {
    const limit = (blobLimits) => section('blobLimits.ocireg.ocm', { blobLimits });
    const files = {
      'home/.config/ocm/config': limit({ a: 1, b: 1, c: 1, d: 1 }),
      'home/.ocmconfig': { ...generic(limit({ b: 2, c: 2 })), sets: { big: { configurations: [limit({ d: 4 })] } } },
    };
    const limitsWith = async (configSets) =>
      (await load(limit({ c: 3 }), { files, configSets })).config.behaviour.blobLimits;
    expect(await limitsWith([])).toEqual({ a: 1, b: 2, c: 3, d: 1 });
    expect(await limitsWith(['big'])).toEqual({ a: 1, b: 2, c: 3, d: 4 });
    await expect(limitsWith(['bog'])).rejects.toThrow('no set "bog". Did you mean "big"?');
  });

  test('for all signatures lie under those for one', async () => {
    const { config } = await load(
      generic(
        section('signing', { signature: 'release', signer: { type: 'GPGSigningConfiguration/v1alpha1' } }),
        section('signing', { signer: { type: 'RSASigningConfiguration/v1alpha1' } }),
        section('keys', { issuers: { release: { commonName: 'acme.org', organization: ['Acme'] } } }),
      ),
    );
    expect(profileOf(config, 'default').algorithm).toBe('RSASSA-PSS');
    expect(profileOf(config, 'release')).toMatchObject({
      algorithm: 'GPG',
      issuer: [
        ['CN', 'acme.org'],
        ['O', 'Acme'],
      ],
    });
  });

  test.each([
    [section('filesystem', {}), 'the configuration type "filesystem.config.ocm.software" is ignored'],
    [section('credential', {}), 'Did you mean "credentials.config.ocm.software"?'],
    [section('credentials', { consumer: [] }), 'the key "consumer" is unknown, and ignored. Did you mean "consumers"?'],
    [
      section('credentials', { repositories: [{ repository: { type: 'HashiCorpVault' } }] }),
      '"HashiCorpVault" are ignored',
    ],
    [credentials(login({ type: 'OCIRegistri', hostname: 'a' }, 'p')), 'Did you mean "OCIRegistry"?'],
    [section('attributes', { attributes: { keeplocalblobs: true } }), 'Did you mean "keeplocalblob"?'],
  ])('that cannot apply give one warning: %j', async (entry, words) => {
    expect((await load(generic(entry, structuredClone(entry)))).warnings).toEqual([expect.stringContaining(words)]);
  });
});

describe('what both OCM CLIs put up with', () => {
  const working = login({ hostname: 'a.example' }, 'right');
  const registry = { type: 'OCIRegistry', baseUrl: 'a.example' };

  test('blank values count as absent, without a word', async () => {
    const properties = { password: 'right', certificateAuthority: null, serverAddress: null, anything: null };
    const { find, config, warnings } = await load(
      generic(
        null,
        credentials(null, consumer({ type: null, hostname: 'a.example', port: null, pathprefix: '' }, properties)),
        section('credentials', { repositories: [{ repository: { type: 'DockerConfig', dockerConfigFile: null } }] }),
        section('transport.ocm', { recursive: null, overwrite: '', omitAccessTypes: [null, 's3', null] }),
        section('ocm', { aliases: null, resolvers: [{ prefix: null, priority: null, repository: registry }] }),
        section('logging', { settings: { defaultLevel: null } }),
        section('downloader.ocm', { registrations: [{ name: 'ocm/dirtree', mimeType: null, config: { a: null } }] }),
      ),
    );
    expect([await find('a.example:5000/x'), warnings]).toEqual([{ password: 'right' }, []]);
    expect(config.behaviour.transport).toEqual({ omitAccessTypes: ['s3'] });
    expect(config.behaviour.downloaders).toEqual([{ name: 'ocm/dirtree', config: { a: null } }]);
    expect(config.resolvers).toMatchObject([{ priority: 10 }]);
  });

  test.each([
    credentials(login({ hostname: '' }, 'wrong')),
    credentials(login({ hostname: null }, 'wrong')),
    credentials({ identity: null, credentials: [] }),
    credentials(consumer({ hostname: 'b.example' }, null)),
    section('hasher', { hashAlgorithm: '' }),
    section('keys', { publicKeys: { a: { path: null } } }),
    section('rootcerts', { rootCertificates: [{ path: '' }] }),
    section('ocm', { aliases: { a: { ...registry, baseUrl: null } } }),
    section('merge', { labels: [{ name: 'a', merge: null }] }),
    section('attributes', { attributes: { keeplocalblob: null } }),
  ])('an entry that a blank leaves useless is ignored, with a warning: %j', async (useless) => {
    const { find, config, warnings } = await load(generic(useless, credentials(working)));
    config.credentials.noteNamedByUser('b.example');
    expect([(await find('a.example')).password, await find('b.example')]).toEqual(['right', undefined]);
    expect(warnings).toEqual([expect.stringMatching(/^\d+: .*its entry is ignored/)]);
  });

  test('the last of two equal keys counts, and the first of two documents', async () => {
    const { find, warnings } = await load(`type: credentials.config.ocm.software
consumers:
  - identity: {
hostname: a.example
}
    credentials: [{type: Credentials, properties: {password: one, password: two}}]
---
type: other
`);
    expect((await find('a.example')).password).toBe('two');
    expect(warnings.sort()).toEqual([
      expect.stringMatching(/^6: .*second time/),
      expect.stringMatching(/^7: .*ignored/),
    ]);
  });
});

describe('a mistake', () => {
  const SECRET = 'hunter2hunter2';
  const withCredentials = (line, identity = 'hostname: a.example') => `type: credentials.config.ocm.software
consumers:
  - identity: {type: OCIRegistry, ${identity}}
    credentials:
      - type: Credentials
        ${line}
`;

  test.each([
    [`properties: ${SECRET}`, 'must be a map'],
    [`properties: {password:${SECRET}}`, 'this key has no value'],
    [`properties: {password: a,${SECRET}}`, 'quote a value that holds a comma'],
    [`properties: {password: '(( exec("echo", "${SECRET}") ))'}`, 'may not run commands'],
    [`properties: {password: [${SECRET}]}`, 'must be text'],
    [`properties: {password: !${SECRET} }`, 'invalid YAML'],
    [`properties: {password: *${SECRET}}`, 'invalid YAML'],
    [`properties: {password: "${SECRET}\\q"}`, 'invalid YAML'],
    [`properties: >${SECRET}`, 'invalid YAML'],
    [`properties: {password: (( ${SECRET} ))}`, 'cannot be evaluated'],
    [`properties: {password: "(( ${SECRET}) ! ))"}`, 'cannot be evaluated'],
  ])('is located without its secret: %s', async (line, words) => {
    const error = await load(withCredentials(line)).catch((failure) => failure);
    expect(error.message).toMatch(/\.ocmconfig:6:\d+: /);
    expect(error.message).toContain(words);
    expect(JSON.stringify([error.message, error.problems, error.cause?.message])).not.toContain('hunter2');
  });

  test.each([
    [withCredentials('properties: {}', 'host: a.example'), /:3:15: an identity cannot be matched by "host"/],
    [withCredentials('properties: {}', 'hostname: a, pathprefx: b'), /Did you mean "pathprefix"/],
    [section('keys', { issuers: { a: { commonName: null } } }), /this issuer is empty/],
    [section('keys', { issuers: { a: '' } }), /this issuer is empty/],
    [withCredentials('username: u'), /:5:9: "properties" is missing/],
    [{ configurations: [] }, /:1:1: "type" is missing/],
    [section('ocm', { aliases: { a: { type: 'OCIRegistry' } } }), /:4:5: this registry has no "baseUrl"/],
    [
      section('resolvers', { resolvers: [{ repository: 'a', versionConstraint: 'new' }] }),
      /:4:24: "new" is not a version/,
    ],
    [section('rootcerts', { rootCertificates: [{ path: 'absent.pem' }] }), /:3:5: .*absent\.pem does not exist/],
    [section('rootcerts', { rootCertificates: [{ path: 'roots\0.pem' }] }), /:3:5: a path cannot hold "\\0"/],
    [section('keys', { issuers: { a: { organisation: 'Acme' } } }), /:4:5: .*organisation/],
    [
      generic(section('hasher', { hashAlgorithm: 'MD5' }), section('transport.ocm', { recursive: 2 })),
      /MD5.*\n.*recursive/,
    ],
  ])('is worded: %j', async (content, pattern) => {
    await expect(load(content)).rejects.toThrow(pattern);
  });

  test('in a file of certificates is worded, however long its path', async () => {
    const path = `${'folder/'.repeat(30)}root.cer`;
    const files = { [path]: Buffer.from('3082030a', 'hex') };
    await expect(load(section('rootcerts', { rootCertificates: [{ path }] }), { files })).rejects.toThrow(
      /:3:5: .*root\.cer is not text in UTF-8\. If it is a binary/,
    );
  });

  test.each([
    [{ credentials: [':hostname=a', SECRET] }, '--cred number 2 is not of the form name=value.'],
    [{ credentials: [':hostname=a'] }, '--cred: an identity has no credentials after it.'],
    [{ attributes: ['mapocirepos=true'] }, 'Did you mean "mapocirepo"?'],
    [{ attributes: ['keeplocalblob=maybe'] }, '-X keeplocalblob: this must be true or false.'],
  ])('in arguments is worded: %j', async (settings, words) => {
    await expect(load(undefined, settings)).rejects.toThrow(words);
  });
});
