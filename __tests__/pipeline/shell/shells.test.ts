import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { Project } from '../../support/project.js';
import { testOnUnix, withWindowsFaults } from '../../support/systems.js';

testOnUnix("PowerShell gets a script that stops at an error and hands on a program's exit code", async () => {
  const run = 'using namespace System\nmine';
  const steps = { named: { shell: 'pwsh', run }, own: { shell: 'pwsh -File {0}', run } };
  const project = new Project({
    'ocm-pipeline.yaml': { steps },
    'bin/pwsh':
      '#!/bin/sh\nfor file; do :; done\n{ echo "script<<END"; cat "${file%.ps1}.ps1"; echo END; } >"$OCM_OUTPUT"\n',
  });
  fs.chmodSync(project.path('bin/pwsh'), 0o755);
  const result = await project.ok('run', { env: { PATH: `${project.path('bin')}:${process.env.PATH}` } });
  const script = expect.stringMatching(
    /^using .*\n\$ErrorActionPreference = 'Stop'\nmine\nif .* \{ exit \$LASTEXITCODE \}$/,
  );
  expect(result.steps).toMatchObject({ named: { outputs: { script } }, own: { outputs: { script } } });
});

test('outputs may be written in UTF-16, as Windows PowerShell does', async () => {
  const run = "require('fs').appendFileSync(process.env.OCM_OUTPUT, '\\uFEFFword=grüße\\r\\n', 'utf16le')";
  const project = new Project({ 'ocm-pipeline.yaml': { steps: { a: { shell: 'node', run } } } });
  expect((await project.ok()).outputs).toEqual({ word: 'grüße' });
});

testOnUnix(
  'outputs in a legacy code page or in two encodings fail on Windows, and get a warning elsewhere',
  async () => {
    const write = (bytes) => ({
      shell: 'node',
      run: `require('fs').writeFileSync(process.env.OCM_OUTPUT, '${bytes}', 'latin1')`,
    });
    const steps = { legacy: write('word=grüße'), mixed: write('a=1\\nb\\0=\\0x\\0') };
    const project = new Project({ 'ocm-pipeline.yaml': { steps } });
    const refused = { error: { message: expect.stringContaining('Add-Content -Encoding utf8') } };
    expect((await project.run('run', withWindowsFaults({}))).steps).toMatchObject({ legacy: refused, mixed: refused });
    expect((await project.ok()).stderr.match(/not all of \$OCM_OUTPUT is UTF-8/g)).toHaveLength(2);
  },
);
