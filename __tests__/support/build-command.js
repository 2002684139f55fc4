// Tests run the real command, built from the current source in about a second. dist/ may be older than that.
import { mkdir, rm } from 'node:fs/promises';
import path from 'node:path';
import { build } from 'esbuild';
import { finishBuild } from '../../scripts/finish-build.js';

const root = path.resolve(import.meta.dirname, '../..');

export default async function buildCommand() {
  const folder = path.join(root, 'build/quick');
  await rm(folder, { recursive: true, force: true });
  await mkdir(folder, { recursive: true });
  await build({
    entryPoints: { index: path.join(root, 'src/bundle.ts') },
    outdir: path.join(folder, 'bundle'),
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
  });
  await finishBuild(folder);
}

if (process.argv[1] === import.meta.filename) await buildCommand();
