import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { describeWith, tool, vectorPath, vectors } from '../../support/outside.js';
import { SHOP, chartPackage, packed, refused, shopWith, withAccess, withInput } from '../../support/packing.js';
import { Project, succeed } from '../../support/project.js';
import { dockerRegistry, startRealRegistry } from '../../support/real-registry.js';
import { consumerConfig, hex, selfSigned, serveFiles } from '../../support/web.js';

const chartFiles = {
  'app/Chart.yaml':
    'apiVersion: v2\nname: app\nversion: 1.0.0\nappVersion: 2.5\nannotations:\n  tested: true\ndependencies:\n- name: db\n  version: 0.1.0\n',
  'app/.helmignore': '*.bak\n/notes/\n',
  'app/values.yaml': 'replicas: 3\n',
  'app/notes/todo.txt': '',
  'app/templates/broken.bak': '{{ broken',
  'app/templates/app.yaml':
    'kind: ConfigMap\ndata:\n  line: {{ .Chart.Name }} {{ .Chart.Version }} {{ .Values.replicas }}\n',
  'app/charts/db/Chart.yaml': 'apiVersion: v2\nname: db\nversion: 0.1.0\n',
  'app/charts/db/templates/db.yaml': 'kind: ConfigMap\ndata:\n  line: from {{ .Chart.Name }}\n',
};

const helmIn = (project) => (line) => succeed('helm', line.split(' '), { cwd: project.dir, env: project.env });

describeWith([tool('helm'), dockerRegistry], 'helm', () => {
  test('pulls and templates our charts: from a folder, from a repository that it indexed, and from its own push', async () => {
    const [registry, site] = [await startRealRegistry(), await serveFiles()];
    const theirs = new Project(chartFiles);
    await helmIn(theirs)('package app --version 1.1.0+build.7 --destination site');
    await helmIn(theirs)(`repo index site --url ${site.url}`);
    await helmIn(theirs)(`push site/app-1.1.0+build.7.tgz oci://${registry.host}/theirs --plain-http`);
    for (const name of theirs.files('site')) site.files[`/${name}`] = theirs.bytes(`site/${name}`);

    const chart = (name, fields) =>
      withInput(name, { type: 'helm', path: 'app', repository: `/${name}/app`, ...fields });
    const project = shopWith(
      [
        chart('folder'),
        chart('renumbered', { version: '3.0.0+a' }),
        chart('indexed', { helmRepository: site.url, version: '1.1.0+build.7' }),
        chart('pushed', { helmRepository: `oci://${registry.url}/theirs`, version: '1.1.0+build.7' }),
      ],
      chartFiles,
    );
    await project.ok(`pack --to ${registry.url}/ocm`);
    const versions = { folder: '1.0.0', renumbered: '3.0.0+a', indexed: '1.1.0+build.7', pushed: '1.1.0+build.7' };
    for (const [name, version] of Object.entries(versions)) {
      fs.mkdirSync(project.path(name));
      await helmIn(project)(
        `pull oci://${registry.host}/ocm/${name}/app --version ${version} --plain-http --destination ${name}`,
      );
      const rendered = await helmIn(project)(`template shop ${name}/${project.files(name)[0]}`);
      expect(rendered.match(/line: .*/g)).toEqual(['line: from db', `line: app ${version} 3`]);
    }
    const listing = async (at, file) => (await succeed('tar', ['tzf', at.path(file)])).split('\n').sort();
    expect(await listing(project, 'folder/app-1.0.0.tgz')).toEqual(await listing(theirs, 'site/app-1.1.0+build.7.tgz'));
  });
});

describeWith([tool('openssl')], 'a chart repository with a private CA', () => {
  test('is trusted through caCertFile or caCert, but a stored caCert never receives a login', async () => {
    const keys = new Project();
    const tls = await selfSigned(keys);
    const index = JSON.stringify({ entries: { app: [{ version: '1.0.0', urls: ['app.tgz'] }] } });
    const site = await serveFiles({ '/index.yaml': index, '/app.tgz': chartPackage('app', '1.0.0') }, { tls });
    const input = { type: 'helm', helmRepository: site.url, path: 'app', version: '1.0.0' };
    expect((await refused(shopWith([withInput('chart', input)]))).message).toContain('is not trusted');

    const access = { type: 'helm', helmRepository: site.url, helmChart: 'app:1.0.0', caCert: tls.cert };
    const project = shopWith([withInput('chart', { ...input, caCertFile: 'ca.pem' }), withAccess('remote', access)], {
      'ca.pem': tls.cert,
      'login.yaml': consumerConfig('HelmChartRepository', site, { username: 'robot', password: 'chart-pass-2e8c' }),
    });
    await packed(project);
    await project.ok(`download ${SHOP} --resource remote --to first.tgz`);
    const { error } = await project.run(`download ${SHOP} --resource remote --to second.tgz --config login.yaml`);
    expect(error.message).toContain('is not trusted');
    expect(site.requests.filter(({ headers }) => headers.authorization)).toEqual([]);
  });
});

describeWith([tool('helm'), tool('gpg'), dockerRegistry, vectors], 'a signed chart', () => {
  const vector = (name) => fs.readFileSync(vectorPath('ocm/helm/mychart', name));

  test('keeps its provenance, which helm verifies after pulling it', async () => {
    const registry = await startRealRegistry();
    const files = Object.fromEntries(
      ['mychart-0.1.0.tgz', 'mychart-0.1.0.tgz.prov', 'pub.gpg'].map((name) => [name, vector(name)]),
    );
    const project = shopWith([withInput('chart', { type: 'helm', path: 'mychart-0.1.0.tgz' })], files);
    await project.ok(`pack --to ${registry.url}`);
    await helmIn(project)(
      `pull oci://${registry.host}/acme.org/shop/mychart --version 0.1.0 --plain-http --prov --destination ${project.home}`,
    );
    expect(await helmIn(project)(`verify ${project.home}/mychart-0.1.0.tgz --keyring pub.gpg`)).toContain(
      hex(files['mychart-0.1.0.tgz']),
    );
  });

  test('is checked against the keyring of a helm access', async () => {
    const home = new Project();
    const gpg = (...args) => succeed('gpg', ['--batch', '--no-autostart', '--homedir', home.home, ...args]);
    await gpg('--import', vectorPath('ocm/helm/mychart/pub.gpg'));
    const site = await serveFiles({
      '/index.yaml': JSON.stringify({ entries: { mychart: [{ version: '0.1.0', urls: ['chart.tgz'] }] } }),
      '/chart.tgz': vector('mychart-0.1.0.tgz'),
      '/chart.tgz.prov': vector('mychart-0.1.0.tgz.prov'),
    });
    const trusting = (keyring) =>
      shopWith([withAccess('chart', { type: 'helm', helmRepository: site.url, helmChart: 'mychart:0.1.0', keyring })]);
    const keyring = await gpg('--armor', '--export');
    expect((await packed(trusting(keyring))).resources.chart.digest.value).toBe(hex(site.files['/chart.tgz']));
    expect((await refused(trusting('no key'))).message).toContain('is not signed by a key of the keyring');
    site.files['/chart.tgz'] = 'another chart';
    expect((await refused(trusting(keyring))).message).toContain('is not the one that its provenance file vouches for');
  });
});
