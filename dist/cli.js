#!/usr/bin/env node
import module from 'node:module';

const version = "0.1.0";
const args = process.argv.slice(2);
if (args.length === 1 && args[0] === '--version') {
  console.log(version);
} else {
  module.enableCompileCache?.();
  const { loadCli } = await import('./bundle/index.js');
  await (await loadCli()).main(args, version);
}
