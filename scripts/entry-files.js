// The small files in front of the bundle. The tests' quick build uses the same ones as dist/.

export function entryFiles(version, libraryNames) {
  return {
    'package.json': '{ "type": "module" }\n',
    'index.js': `export { ${libraryNames.join(', ')} } from './bundle/index.js';\n`,
    'cli.js': `#!/usr/bin/env node
import module from 'node:module';

const version = ${JSON.stringify(version)};
const args = process.argv.slice(2);
if (args.length === 1 && args[0] === '--version') {
  console.log(version);
} else {
  module.enableCompileCache?.();
  const { loadCli } = await import('./bundle/index.js');
  await (await loadCli()).main(args, version);
}
`,
    'action-main.js': actionEntry('main'),
    'action-post.js': actionEntry('post'),
    'action-cache.js': `import { loadCacheClient } from './bundle/index.js';

await (await loadCacheClient()).serveCacheRequest(process.argv.slice(2));
`,
  };
}

function actionEntry(stage) {
  return `import { fileURLToPath } from 'node:url';
import { loadAction } from './bundle/index.js';

await (await loadAction()).${stage}(fileURLToPath(new URL('action-cache.js', import.meta.url)));
`;
}

/** The bundle's exports without the loaders of the front ends. */
export function libraryNamesOf(exported) {
  return exported.filter((name) => !name.startsWith('load')).sort();
}
