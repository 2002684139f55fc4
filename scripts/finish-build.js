// Turns a bundler's output in <folder>/bundle into a build that runs. dist/ and the tests' quick build share this.
import { readFile, readdir, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import path from 'node:path';
import { build, transform } from 'esbuild';

const root = path.resolve(import.meta.dirname, '..');

/** Only scripts, not ES modules, can be given to V8's code cache. */
async function toCommonJs(code) {
  const converted = await transform(code, {
    format: 'cjs',
    target: 'node20',
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': '__fileUrl' },
    banner: '"use strict"; const __fileUrl = require("node:url").pathToFileURL(__filename).href;',
  });
  return converted.code;
}

async function launcher() {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: ['src/cli/launch.ts'],
    bundle: true,
    format: 'cjs',
    platform: 'node',
    write: false,
  });
  return outputFiles[0].text;
}

const actionEntry = (stage) => `import { fileURLToPath } from 'node:url';
import bundle from './bundle/index.js';

await (await bundle.loadAction()).${stage}(fileURLToPath(new URL('action-cache.js', import.meta.url)));
`;

// A script, since starting Node's loader of ES modules takes 10 ms.
const commandEntry = (version) => `#!/usr/bin/env node
const version = ${JSON.stringify(version)};
const args = process.argv.slice(2);
if (args.length === 1 && args[0] === '--version') {
  console.log(version);
} else {
  require('./launch.cjs').launch(\`\${__dirname}/bundle/index.js\`, args, version);
}
`;

export async function finishBuild(folder, minify = async (code) => code) {
  const bundle = path.join(folder, 'bundle');
  const files = (await readdir(bundle)).filter((name) => name.endsWith('.js')).map((name) => path.join(bundle, name));
  await Promise.all(
    files.map(async (file) => writeFile(file, await minify(await toCommonJs(await readFile(file, 'utf8'))))),
  );
  await writeFile(path.join(bundle, 'package.json'), '{ "type": "commonjs" }\n');

  const read = (name) => readFile(path.join(root, name), 'utf8');
  const exported = Object.keys(createRequire(import.meta.url)(path.join(bundle, 'index.js')));
  const libraryNames = exported.filter((name) => !name.startsWith('load')).sort();
  const entries = {
    'package.json': '{ "type": "module" }\n',
    'index.js': `import bundle from './bundle/index.js';\n\nexport const { ${libraryNames.join(', ')} } = bundle;\n`,
    'cli.cjs': commandEntry(JSON.parse(await read('package.json')).version),
    'cli.js': `#!/usr/bin/env node\nimport './cli.cjs';\n`,
    'launch.cjs': await launcher(),
    'action-main.js': actionEntry('main'),
    'action-post.js': actionEntry('post'),
    'action-cache.js': `import bundle from './bundle/index.js';

await (await bundle.loadCacheClient()).serveCacheRequest(process.argv.slice(2));
`,
  };
  for (const [name, content] of Object.entries(entries)) {
    await writeFile(path.join(folder, name), content, { mode: content.startsWith('#!') ? 0o755 : 0o644 });
  }
}
