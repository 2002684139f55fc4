import fs from 'node:fs';
import path from 'node:path';
import { BUILD, ROOT, start, succeed, temporaryFolder } from './project.js';

/** Nothing of this machine's git configuration. */
export const gitEnvironment = () => ({ PATH: process.env.PATH, HOME: temporaryFolder(), GIT_CONFIG_NOSYSTEM: '1' });

export async function gitIn(folder, ...args) {
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
  return (await succeed('git', ['-C', folder, ...identity, ...args], { env: gitEnvironment() })).trim();
}

/** The real release command, on the build under test. */
export function release(out, ...args) {
  const command = ['--import', 'tsx', 'scripts/release.ts', '--out', out, '--dist', BUILD, ...args];
  return start(process.execPath, command, { cwd: ROOT, env: gitEnvironment() }).done;
}

/** A release for the owner "ocm": its folder, and each repository's folder by what `uses:` calls it. */
export async function releasedActions() {
  const out = temporaryFolder();
  const { code, stderr } = await release(out, 'ocm', '1.0.0');
  if (code !== 0) throw new Error(stderr);
  const runner = path.join(out, 'run');
  const repositories = Object.fromEntries(fs.readdirSync(out).map((name) => [`ocm/${name}@v1`, path.join(out, name)]));
  return { out, repositories: { ...repositories, [`ocm/run@${await gitIn(runner, 'rev-parse', 'HEAD~')}`]: runner } };
}

export function exampleWorkflows() {
  const folder = path.join(ROOT, 'examples');
  return fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => /\.ya?ml$/.test(name) && /^jobs:/m.test(fs.readFileSync(path.join(folder, name), 'utf8')))
    .map((name) => path.join(folder, name));
}
