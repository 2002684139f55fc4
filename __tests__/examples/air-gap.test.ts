import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from '@jest/globals';
import { Project, ROOT } from '../support/project.js';

test('the air-gap example delivers two releases of the quickstart, and then has nothing new', async () => {
  const project = new Project();
  const filter = (file) => !/[/\\](?:\.ocm-pipeline|keys|out)$/.test(file);
  for (const name of ['quickstart', 'air-gap'])
    fs.cpSync(path.join(ROOT, 'examples', name), project.path(name), { recursive: true, filter });

  for (const version of ['1.0.0', '1.1.0']) {
    await project.ok(`run quickstart/ocm-pipeline.yaml --var version=${version}`);
    const { stderr } = await project.ok('run air-gap/export.yaml');
    expect(/without \d+ blobs/.test(stderr)).toBe(version === '1.1.0');
    expect((await project.ok('run air-gap/import.yaml')).steps.verify).toMatchObject({
      status: 'done',
      outputs: { version },
    });
  }
  expect((await project.ok('run air-gap/export.yaml')).outputs.empty).toBe(true);
});
