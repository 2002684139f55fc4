// Logins as the real tools store them.
import { beforeAll, expect, test } from '@jest/globals';
import { describeWith, tool } from '../support/outside.js';
import { chartPackage, packed, shopWith, withInput } from '../support/packing.js';
import { Project, succeed } from '../support/project.js';
import { dockerRegistry, skopeo, startRealRegistry } from '../support/real-registry.js';
import { basic, serveFiles } from '../support/web.js';

const [helm, htpasswd] = ['helm', 'htpasswd'].map(tool);
const PASSWORD = 'registry-pass-7f3a';
const LOGIN = `--username robot --password ${PASSWORD}`;

function run(project, line) {
  const [program, ...args] = line.split(' ');
  return succeed(program, args, { cwd: project.dir, env: project.env });
}

describeWith([dockerRegistry, htpasswd], 'a registry takes the login', () => {
  let registry;
  beforeAll(async () => {
    const files = new Project({ htpasswd: await succeed(htpasswd.path, ['-nbB', '-C', '4', 'robot', PASSWORD]) });
    registry = await startRealRegistry({ auth: { htpasswd: { realm: 'test', path: files.path('htpasswd') } } });
  });
  const codeAt = async (project, path) => (await project.run(`pack --to ${registry.url}/${path}`)).error?.code;

  describeWith([skopeo], 'of skopeo', () => {
    test('for its namespace alone', async () => {
      const project = shopWith([]);
      project.env.XDG_RUNTIME_DIR = project.home;
      await run(project, `skopeo login --tls-verify=false ${LOGIN} ${registry.host}/red`);
      expect([await codeAt(project, 'red/ocm'), await codeAt(project, 'blue')]).toEqual([undefined, 'UNAUTHORIZED']);
    });
  });

  describeWith([helm], 'of helm', () => {
    test('from its own file', async () => {
      const project = shopWith([]);
      expect(await codeAt(project, 'green')).toBe('UNAUTHORIZED');
      await run(project, `helm registry login --plain-http ${LOGIN} ${registry.host}`);
      expect(await codeAt(project, 'green')).toBeUndefined();
    });
  });
});

describeWith([helm], 'a chart repository', () => {
  test('takes the login of "helm repo add"', async () => {
    const index = 'apiVersion: v1\nentries:\n  web:\n  - {name: web, version: 1.0.0, urls: [web.tgz]}\n';
    const files = { '/charts/index.yaml': index, '/charts/web.tgz': chartPackage('web', '1.0.0') };
    const helmRepository = `${(await serveFiles(files, { authorization: basic('robot', PASSWORD) })).url}/charts`;
    const project = shopWith([withInput('web', { type: 'helm', helmRepository, path: 'web', version: '1.0.0' })]);
    await run(project, `helm repo add vendor ${helmRepository} ${LOGIN}`);
    expect((await packed(project)).resources.web.version).toBe('1.0.0');
  });
});
