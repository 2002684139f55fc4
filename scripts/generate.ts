// Writes the files that are derived from the source. With --check, fails if any is out of date.
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { ifExists } from '../src/base/files/files.js';
import { actionFiles } from './generators/actions.js';
import { exampleImage } from './generators/example-image.js';
import type { Generator } from './generators/generator.js';
import { jsonSchemas } from './generators/json-schemas.js';
import { stepsPage } from './generators/steps-page.js';

const GENERATORS: readonly Generator[] = [
  jsonSchemas,
  stepsPage,
  actionFiles,
  async () => ({ 'examples/quickstart/image.tar': await exampleImage() }),
  async () => ({ 'examples/deploy/image.tar': await exampleImage() }),
  async () => ({ 'examples/tutorial/image.tar': await exampleImage() }),
];

const root = path.resolve(import.meta.dirname, '..');
for (const generate of GENERATORS) {
  for (const [name, content] of Object.entries(await generate())) {
    const file = path.join(root, name);
    if ((await ifExists(readFile(file)))?.equals(Buffer.from(content))) continue;
    if (process.argv.includes('--check')) {
      console.error(`${name} is out of date. Run "npm run generate".`);
      process.exitCode = 1;
    } else {
      await mkdir(path.dirname(file), { recursive: true });
      await writeFile(file, content);
    }
  }
}
