#!/usr/bin/env node
const version = "0.1.0";
const args = process.argv.slice(2);
if (args.length === 1 && args[0] === '--version') {
  console.log(version);
} else {
  require('./launch.cjs').launch(`${__dirname}/bundle/index.js`, args, version);
}
