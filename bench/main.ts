// Runs every benchmark in this folder, or one with its arguments: npm run bench -- transfer cold
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const [topic, ...args] = process.argv.slice(2);
const topics = fs
  .readdirSync(import.meta.dirname)
  .filter((name) => name.endsWith('.ts') && name !== 'main.ts')
  .map((name) => name.slice(0, -3));
if (topic && !topics.includes(topic)) throw new Error(`unknown benchmark "${topic}". Known: ${topics.join(', ')}.`);

console.log(`${os.availableParallelism()} cores (${os.cpus()[0].model}), Node ${process.version}`);
for (const name of topic ? [topic] : topics) {
  console.log(`\n## ${name}\n`);
  execFileSync(process.execPath, [...process.execArgv, path.join(import.meta.dirname, `${name}.ts`), ...args], {
    stdio: 'inherit',
  });
}
