#!/usr/bin/env node
const version = "0.1.0";
const args = process.argv.slice(2);
if (args.length === 1 && args[0] === '--version') {
  console.log(version);
} else {
  const { loadBundle } = await import('./code-cache.js');
  const bundle = loadBundle(`${import.meta.dirname}/bundle/index.js`, /^[a-z]+$/.exec(args[0])?.[0] ?? '');
  await (await bundle.loadCli()).main(args, version);
}
