// Builds dist/. With --check, builds elsewhere and fails if dist/ differs.
import { execFileSync } from 'node:child_process';
import { cp, mkdir, readFile, readdir, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import path from 'node:path';
import swc from '@swc/core';
import typescript from 'typescript';
import packageJson from '../package.json' with { type: 'json' };
import { finishBuild } from './finish-build.js';

const root = path.resolve(import.meta.dirname, '..');
const [compiled, fresh, dist] = ['build/lib', 'build/dist', 'dist'].map((name) => path.join(root, name)) as [
  string,
  string,
  string,
];

function runTool(script: string, ...args: string[]): void {
  execFileSync(process.execPath, [createRequire(import.meta.url).resolve(script), ...args], {
    cwd: root,
    stdio: 'inherit',
  });
}

async function filesIn(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile())
    .map((entry) => path.relative(folder, path.join(entry.parentPath, entry.name)))
    .sort();
}

/** ncc minifies only its entry, and most of the code is in chunks. Some libraries go by the names of their classes. */
async function minify(code: string): Promise<string> {
  const mangle = { keep_classnames: true, keep_fnames: true };
  // One character beyond ASCII makes a whole file slower to read, and twice as large in memory.
  return (await swc.minify(code, { toplevel: true, compress: false, mangle, format: { asciiOnly: true } })).code;
}

/** Only the declarations that the library's face reaches. */
async function copyTypes(): Promise<void> {
  const reached = new Set([path.join(compiled, 'index.d.ts')]);
  for (const file of reached) {
    await cp(file, path.join(fresh, 'types', path.relative(compiled, file)));
    for (const { fileName } of typescript.preProcessFile(await readFile(file, 'utf8')).importedFiles) {
      if (fileName.startsWith('.')) reached.add(path.resolve(path.dirname(file), fileName.replace(/\.js$/, '.d.ts')));
      else if (!(fileName in packageJson.dependencies))
        throw new Error(`${file} needs the types of ${fileName}, which users do not get.`);
    }
  }
}

/** ncc takes a path with a fixed part for one into the project: it copies the files that fit, and redirects the code. */
async function refuseAssets(bundle: string): Promise<void> {
  const asset = (await filesIn(bundle)).find((name) => name.includes(path.sep));
  if (asset)
    throw new Error(`ncc took ${asset} for an asset. Spell the path in the source that fits it in another way.`);
}

async function build(): Promise<void> {
  await Promise.all([compiled, fresh].map((folder) => rm(folder, { recursive: true, force: true })));
  const bundle = path.join(fresh, 'bundle');
  await mkdir(bundle, { recursive: true });
  runTool('typescript/bin/tsc', '-p', 'tsconfig.build.json');
  runTool(
    '@vercel/ncc/dist/ncc/cli.js',
    'build',
    path.join(compiled, 'bundle.js'),
    '-o',
    bundle,
    '-q',
    '--no-cache',
    '--license',
    'licenses.txt',
  );
  await refuseAssets(bundle);
  await finishBuild(fresh, minify);
  await copyTypes();
}

async function differences(): Promise<string[]> {
  const read = (folder: string, name: string): Promise<string> =>
    readFile(path.join(folder, name), 'latin1').catch(() => '');
  const different: string[] = [];
  for (const name of new Set([...(await filesIn(fresh)), ...(await filesIn(dist))])) {
    if ((await read(fresh, name)) !== (await read(dist, name))) different.push(name);
  }
  return different;
}

await build();
if (process.argv.includes('--check')) {
  const different = await differences();
  if (different.length > 0) console.error(`dist/ is out of date (${different.join(', ')}). Run "npm run bundle".`);
  process.exitCode = different.length > 0 ? 1 : 0;
} else {
  await rm(dist, { recursive: true, force: true });
  await cp(fresh, dist, { recursive: true });
}
