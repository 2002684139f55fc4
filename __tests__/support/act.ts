// Runs workflows under act in host mode. All that act could reach for is on loopback or absent.
import fs from 'node:fs';
import path from 'node:path';
import { isolatedTool } from './outside.js';
import { start, temporaryFolder } from './project.js';
import { freePort } from './servers.js';

// At its start act opens a socket towards a public address to learn its own, and no flag stops that.
export const act = isolatedTool('act');

/**
 * `repositories` maps each `uses:` to a folder. act's artifact server fails on the toolkit's present calls, so `service`
 * stands in for it. The cache server is act's own, and keeps its entries in `cacheFolder`.
 */
export async function runWorkflow(project, workflow, options) {
  const { event = 'push', repositories, service, cacheFolder = temporaryFolder(), run = '1', attempt = '1' } = options;
  const { owner = 'Acme', tag } = options;
  const home = temporaryFolder();
  const { ACTIONS_RESULTS_URL, ACTIONS_RUNTIME_TOKEN } = service.environment({ run });
  const flags = (flag, values = {}) => Object.entries(values).flatMap(([name, value]) => [flag, `${name}=${value}`]);
  const args = [
    ...[event, '--workflows', workflow, '--json', '--platform', 'ubuntu-latest=-self-hosted'],
    ...['--container-daemon-socket', '-', '--action-offline-mode', '--use-gitignore=false'],
    ...['--cache-server-addr', '127.0.0.1', '--cache-server-path', cacheFolder],
    ...['--artifact-server-addr', '127.0.0.1', '--artifact-server-port', String(await freePort())],
    ...['--artifact-server-path', path.join(home, 'artifacts')],
    ...flags('--local-repository', repositories),
    // Without a token of its own, act would ask the gh command for the user's.
    ...flags('--secret', { GITHUB_TOKEN: 'token-of-the-job', ...options.secrets }),
    ...flags('--var', options.vars),
    ...flags('--input', options.inputs),
    ...flags('--env', {
      // An action that is not mapped would be fetched from here, where nothing listens.
      GITHUB_SERVER_URL: `http://github.localhost:${await freePort()}`,
      GITHUB_REPOSITORY: `${owner}/Shop`,
      GITHUB_REPOSITORY_OWNER: owner,
      ...(tag && { GITHUB_REF: `refs/tags/${tag}` }),
      GITHUB_RUN_ID: run,
      GITHUB_RUN_ATTEMPT: attempt,
      ...options.env,
    }),
  ];
  const bin = path.join(home, 'bin');
  fs.mkdirSync(bin);
  fs.symlinkSync(options.node ?? process.execPath, path.join(bin, 'node'));
  const env = {
    ...project.env,
    HOME: home,
    PATH: `${bin}${path.delimiter}${project.env.PATH}`,
    ACT_DISABLE_VERSION_CHECK: '1',
    DOCKER_HOST: `unix://${home}/no-docker.sock`,
    ACTIONS_RUNTIME_URL: ACTIONS_RESULTS_URL,
    ACTIONS_RUNTIME_TOKEN,
  };
  const { code, stdout, stderr } = await start(act.path, args, { cwd: project.dir, env }).done;
  const entries = stdout
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
  const log = `${entries.map(({ jobID, msg }) => `[${jobID}] ${msg.trimEnd()}`).join('\n')}\n${stderr}`;
  if ((code === 0) !== (options.succeeds ?? true)) throw new Error(`act exited with ${code}:\n${log}`);
  const printed = entries.filter((entry) => entry.raw_output).map(({ msg }) => msg.trimEnd());
  return { log, entries, printed };
}
