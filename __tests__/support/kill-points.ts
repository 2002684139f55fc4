// Kills by count rather than by time, so that the points cover a run however fast the machine is.
// ALL_KILL_POINTS=1 tries every one, which takes minutes.
import fs from 'node:fs';
import path from 'node:path';
import { IS_WINDOWS } from './systems.js';

const isExhaustive = Boolean(process.env.ALL_KILL_POINTS);
const NODE_OPTIONS = `--require ${JSON.stringify(path.join(import.meta.dirname, 'kill-at.cjs'))}`;

export const KILL_TEST_TIMEOUT_MS = isExhaustive ? 3_600_000 : 300_000;

/** Runs the command once, and spreads that many points over its changes on disk. */
export async function killPoints(project, command, count) {
  const { stderr } = await project.ok(command, { env: { NODE_OPTIONS } });
  const changes = Number(/changes on disk: (\d+)/.exec(stderr)[1]);
  const length = isExhaustive ? changes : count;
  return Array.from({ length }, (_unused, index) => Math.ceil(((index + 0.5) * changes) / length));
}

export async function runUntilKilled(project, command, point) {
  const { stderr, ...ending } = await project.cli(command, { env: { NODE_OPTIONS, KILL_AT: String(point) } });
  // On Windows a kill is exit code 1, with no last word.
  const wasKilled = IS_WINDOWS ? ending.code === 1 && !stderr.includes('changes on disk') : ending.signal === 'SIGKILL';
  if (!wasKilled) throw new Error(`the command ended before change ${point}:\n${stderr}`);
}

export const leftovers = (project) =>
  fs.readdirSync(project.dir, { recursive: true }).filter((name) => /\.tmp-|\.lock|\.partial|owner-/.test(name));
