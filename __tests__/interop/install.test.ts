// The committed dist/, installed as users install it.
import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { describeWith, tool } from '../support/outside.js';
import { PAGES, linksOf } from '../support/pages.js';
import { Project, ROOT, succeed } from '../support/project.js';

const [npm, git] = ['npm', 'git'].map(tool);

const PROGRAM = `import { defineStep, runPipeline, type PipelineEvent } from 'ocm-pipeline';
import * as z from 'zod';

const shout = defineStep({
  kind: 'shout',
  summary: 'Shout.',
  options: z.object({ text: z.string(), times: z.number().default(1) }),
  outputs: { text: 'The text, loud.' },
  run: ({ text, times }) => ({ text: text.toUpperCase().repeat(times) }),
});
const onEvent = (event: PipelineEvent): void => void (event.type === 'step-finished' && console.log(event.report.outputs.text));
await runPipeline({ file: 'shout.yaml', kinds: [shout], onEvent });
`;

async function installed(source) {
  const project = new Project({ 'package.json': '{ "type": "module" }' });
  await succeed(npm.path, ['install', '--prefer-offline', '--no-audit', source], { cwd: project.dir });
  fs.cpSync(project.path('node_modules/ocm-pipeline/examples/quickstart'), project.dir, { recursive: true });
  const report = await succeed(project.path('node_modules/.bin/ocm-pipeline'), ['run', '--json'], {
    cwd: project.dir,
    env: project.env,
  });
  expect(JSON.parse(report).steps.verify.status).toBe('done');
  return project;
}

describeWith([npm, git], 'installed outside the checkout', () => {
  test('from npm pack it runs the quickstart, and a typed program with a step of its own', async () => {
    const packs = new Project();
    const name = (await succeed(npm.path, ['pack', '--silent', '--pack-destination', packs.dir], { cwd: ROOT })).trim();
    const project = await installed(packs.path(name));
    expect(
      project.files('node_modules/ocm-pipeline').filter((file) => /\.key$|\.ocm-pipeline|\/out\//.test(file)),
    ).toEqual([]);

    const bin = project.path('node_modules/.bin/ocm-pipeline');
    await succeed(bin, ['transfer', 'out/delivery.tar', 'copy.tar', '--script', 'images-only'], {
      cwd: project.dir,
      env: project.env,
    });

    project.write({
      'main.ts': PROGRAM,
      'shout.yaml': { steps: { hi: { uses: 'shout', with: { text: 'hi', times: '2' } } } },
    });
    const flags = `--strict --module nodenext --target es2023 --typeRoots ${ROOT}/node_modules/@types --types node main.ts`;
    await succeed(process.execPath, [`${ROOT}/node_modules/typescript/bin/tsc`, ...flags.split(' ')], {
      cwd: project.dir,
    });
    expect(await succeed(process.execPath, ['main.js'], { cwd: project.dir, env: project.env })).toBe('HIHI\n');
  });

  test('the package holds the manual, and all that it links to apart from the source', async () => {
    const [{ files }] = JSON.parse(await succeed(npm.path, ['pack', '--dry-run', '--json'], { cwd: ROOT }));
    const isShipped = (target) => files.some(({ path }) => `${path}/`.startsWith(target.replace(/\/?$/, '/')));
    const isSource = (target) => /^(?:src|__tests__|bench|scripts)\b/.test(target);
    const links = [...linksOf('README.md'), ...PAGES.flatMap(linksOf).filter(({ target }) => !isSource(target))];
    expect(PAGES.filter((page) => !isShipped(page))).toEqual([]);
    expect(links.filter(({ target }) => !isShipped(target)).map(({ place }) => place)).toEqual([]);
  });

  test('from a git URL it runs the quickstart', async () => {
    const commit = (await succeed(git.path, ['rev-parse', 'HEAD'], { cwd: ROOT })).trim();
    await installed(`git+file://${ROOT}#${commit}`);
  });
});
