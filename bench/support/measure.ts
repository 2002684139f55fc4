import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

export const ROOT = path.resolve(import.meta.dirname, '../..');
const CLI = path.resolve(ROOT, process.env.OCM_PIPELINE_BUILD ?? 'dist', 'cli.cjs');
export const MiB = 2 ** 20;
export const RUNS = Number(process.env.BENCH_RUNS ?? 3);

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'ocm-pipeline-bench-'));
process.on('exit', () => fs.rmSync(scratch, { recursive: true, force: true }));

export const newFolder = () => fs.mkdtempSync(path.join(scratch, 'run-'));

function peakMemoryOf(pid) {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024;
  } catch {
    return 0;
  }
}

/** Of the children that have ended so far. Linux counts it in hundredths of a second; elsewhere it is not known. */
function processorSecondsOfChildren() {
  if (process.platform !== 'linux') return 0;
  const [user, system] = fs
    .readFileSync('/proc/self/stat', 'utf8')
    .replace(/^.*\) /s, '')
    .split(' ')
    .slice(13);
  return (Number(user) + Number(system)) / 100;
}

/** Runs a program that must succeed, with an empty home so that no tool starts with a warm cache. */
export async function timed(program, args, { cwd = newFolder(), env = {}, onStart } = {}) {
  const home = newFolder();
  const [startedAt, usedBefore] = [performance.now(), processorSecondsOfChildren()];
  const child = spawn(program, args, {
    cwd,
    env: { PATH: process.env.PATH, HOME: home, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let [output, peakBytes] = ['', 0];
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const watcher = setInterval(() => (peakBytes = Math.max(peakBytes, peakMemoryOf(child.pid))), 50);
  onStart?.(child);
  const [code, signal] = await once(child, 'close');
  clearInterval(watcher);
  if (code !== 0 && !(signal && onStart))
    throw new Error(`${program} ${args.join(' ')} failed:\n${output.slice(-2000)}`);
  return {
    seconds: (performance.now() - startedAt) / 1000,
    processorSeconds: processorSecondsOfChildren() - usedBefore,
    peakBytes,
    output,
    signal,
  };
}

export const ours = (line, options) => timed(process.execPath, [CLI, ...line.split(' ')], options);

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The median seconds of each contender. They take turns, so that a busy moment hits all alike. */
export async function sideBySide(contenders, runs = RUNS) {
  const entries = Object.entries(contenders).filter(([, run]) => run);
  const times = entries.map(() => []);
  for (let round = 0; round < runs; round++) {
    for (const [index, [, run]] of entries.entries()) times[index].push((await run()).seconds);
  }
  return Object.fromEntries(entries.map(([name], index) => [name, median(times[index])]));
}

export function report(work, figure, { goal, isMet } = {}) {
  console.log(`| ${work} | ${figure} | ${goal ?? ''} | ${goal ? (isMet ? 'met' : 'MISSED') : ''} |`);
}

export const seconds = (value) => `${value.toFixed(value < 10 ? 2 : 1)} s`;
export const mebibytes = (bytes) => `${Math.round(bytes / MiB)} MiB`;
