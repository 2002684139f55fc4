// The two OCM CLIs behind one set of verbs. Each runs in a Project's folder, with that project's home.
import { legacyCli, v2Cli } from './outside.js';
import { start, succeed } from './project.js';

function driver(binary, project) {
  const options = () => ({ cwd: project.dir, env: { ...project.env, OCM_DISABLE_VERSION_CHECK: 'true' } });
  return {
    run: (...args) => succeed(binary.path, args, options()),
    attempt: (...args) => start(binary.path, args, options()).done,
  };
}

export function legacy(project) {
  const { run, attempt } = driver(legacyCli, project);
  return {
    run,
    attempt,
    build: (archive, format = 'directory', ...flags) =>
      run(
        'add',
        'cv',
        '--create',
        '--type',
        format,
        '--file',
        archive,
        '--templater',
        'none',
        ...flags,
        'component-constructor.yaml',
      ),
    sign: (ref, ...flags) => run('sign', 'cv', '--signature', 'default', '--private-key', 'acme.key', ...flags, ref),
    verify: (ref, key = 'acme.pub') => attempt('verify', 'cv', '--signature', 'default', '--public-key', key, ref),
    transfer: (ref, to, ...flags) => run('transfer', 'cv', '--recursive', ...flags, ref, to),
    download: (ref, name, file, ...flags) => run('download', 'resources', ...flags, '--outfile', file, ref, name),
    describe: async (ref) => JSON.parse(await run('get', 'cv', '--output', 'json', ref)).items[0].component,
  };
}

/** Its tutorials configure keys for RSASSA-PSS alone. */
export function v2(project, algorithms = ['RSASSA-PSS', 'RSASSA-PKCS1-V1_5']) {
  const { run, attempt } = driver(v2Cli, project);
  const withKeys = (files) => {
    const consumers = algorithms.map((algorithm) => ({
      identity: { type: 'RSA/v1alpha1', algorithm, signature: 'default' },
      credentials: [{ type: 'RSACredentials/v1', ...files }],
    }));
    const configurations = [{ type: 'credentials.config.ocm.software', consumers }];
    project.write({ 'v2-keys.yaml': { type: 'generic.config.ocm.software/v1', configurations } });
    return ['--config', project.path('v2-keys.yaml')];
  };
  return {
    run,
    attempt,
    build: (archive) =>
      run('add', 'component-version', '--repository', archive, '--constructor', 'component-constructor.yaml'),
    sign: (ref) => run('sign', 'component-version', ref, ...withKeys({ privateKeyPEMFile: project.path('acme.key') })),
    verify: (ref, key = 'acme.pub') =>
      attempt('verify', 'component-version', ref, ...withKeys({ publicKeyPEMFile: project.path(key) })),
    transfer: (ref, to, ...flags) => run('transfer', 'component-version', ref, to, '--recursive', ...flags),
    download: (ref, name, file) =>
      run(
        'download',
        'resource',
        ref,
        '--identity',
        `name=${name}`,
        '--output',
        file,
        '--extraction-policy',
        'disable',
      ),
    describe: async (ref) =>
      [JSON.parse(await run('get', 'component-version', ref, '--output', 'json'))].flat()[0].component,
  };
}
