// Tests run the real command, built from the current source in about a second. dist/ may be older than that.
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { build } from 'esbuild';
import { entryFiles, libraryNamesOf } from '../../scripts/entry-files.js';

const root = path.resolve(import.meta.dirname, '../..');

export default async function buildCommand() {
  const folder = path.join(root, 'build/quick');
  await rm(folder, { recursive: true, force: true });
  await mkdir(folder, { recursive: true });
  const { metafile } = await build({
    entryPoints: { index: path.join(root, 'src/bundle.ts') },
    outdir: path.join(folder, 'bundle'),
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    metafile: true,
    banner: {
      js: "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);",
    },
  });
  const entry = Object.values(metafile.outputs).find(({ entryPoint }) => entryPoint?.endsWith('src/bundle.ts'));
  const { version } = JSON.parse(await readFile(path.join(root, 'package.json'), 'utf8'));
  for (const [name, content] of Object.entries(entryFiles(version, libraryNamesOf(entry.exports)))) {
    await writeFile(path.join(folder, name), content);
  }
}

if (process.argv[1] === import.meta.filename) await buildCommand();
