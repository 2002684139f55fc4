import { expect, test } from '@jest/globals';
import { component, constructorOf, imageResource, referenceTo } from '../support/components.js';
import { generic, section } from '../support/configuration.js';
import { image } from '../support/images.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

const archive = (filePath) => ({ type: 'CommonTransportFormat', filePath });
const PACK = 'pack component-constructor.yaml --to';

test('aliases and resolvers lead to paths beside the file that names them', async () => {
  const project = new Project({
    'child.yaml': component('child'),
    ...constructorOf(component('parent', { componentReferences: [referenceTo('child')] })),
    'conf/ocm.yaml': section('ocm', {
      aliases: { parts: archive('parts.ctf') },
      resolvers: [{ prefix: 'acme.org', repository: archive('parts.ctf') }],
    }),
  });
  await project.ok('pack child.yaml --to parts --config conf/ocm.yaml');
  expect(project.exists('conf/parts.ctf')).toBe(true);
  await project.ok(`${PACK} out.ctf`, { env: { OCM_CONFIG: 'conf/ocm.yaml' } });
  expect((await project.run('check out.ctf')).code).toBe(1);
  await project.ok('check out.ctf --config conf/ocm.yaml');
});

test('--config-set and -X change what a transfer does, and so its fingerprint', async () => {
  const [source, target] = [await TestRegistry.start(), await TestRegistry.start()];
  const app = image();
  const project = new Project({
    ...constructorOf(
      component('shop', { resources: [imageResource('app', source.seed('app:1', app), { version: '1.0.0' })] }),
    ),
    '.ocmconfig': {
      ...generic(),
      sets: { whole: { configurations: [section('transport.ocm', { resourcesByValue: true })] } },
    },
  });
  await project.ok(`${PACK} out.ctf`);
  const transfer = `transfer out.ctf ${target.url}/team`;
  await project.ok(transfer);
  expect(target.holds('team/app', app)).toBe(false);
  await project.ok(`${transfer} --config-set whole -X ociuploadrepo=${target.url}/images`);
  expect(target.holds('images/app', app)).toBe(true);
});

test('a mistake exits 2 before anything runs, unless --config leaves the file out', async () => {
  const project = new Project({
    ...constructorOf(component('shop')),
    '.ocmconfig': 'type: generic.config.ocm.software/v1\nconfigurations: hunter2\n',
    'ocm-pipeline.yaml': {
      steps: { first: { run: 'touch ran' }, build: { uses: 'pack', with: { file: 'component-constructor.yaml' } } },
    },
  });
  for (const command of ['run', 'hash out.ctf']) {
    const { code, stderr } = await project.cli(command);
    expect([code, stderr]).toEqual([2, 'error: .ocmconfig:2:17: "configurations" must be a list.\n']);
  }
  expect(project.exists('ran')).toBe(false);
  await project.ok('run --config None');
  expect(await project.cli('run --config absent.yaml')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('absent.yaml'),
  });
});

test('an ignored type gives one warning for a whole run, and the level "debug" names the files', async () => {
  const pack = (to) => ({ uses: 'pack', with: { file: 'component-constructor.yaml', to } });
  const project = new Project({
    ...constructorOf(component('shop')),
    '.ocmconfig': generic(
      section('filesystem', { tempFolder: 'a' }),
      section('filesystem', { tempFolder: 'b' }),
      section('logging', { settings: { defaultLevel: 'Debug' } }),
    ),
    'ocm-pipeline.yaml': { steps: { one: pack('./one.ctf'), two: pack('./two.ctf') } },
  });
  const { stderr } = await project.ok('run');
  expect(stderr.match(/\.ocmconfig:3:11: .*"filesystem\.config\.ocm\.software" is ignored/g)).toHaveLength(1);
  expect(stderr).toContain('read the configuration .ocmconfig');
});
