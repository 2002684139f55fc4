// Follows docs/tutorial.md as its reader does: saves its file, types its commands, and compares the output that it shows.
import fs from 'node:fs';
import path from 'node:path';
import { expect } from '@jest/globals';
import { tool } from './outside.js';
import { codeBlocksOf } from './pages.js';
import { BUILD, Project, ROOT, start, until } from './project.js';

const PORT_ON_PAGE = '5055';

/** The page shows a part of the output, in which "…" stands for a word that varies. */
const patternOf = (shown) =>
  new RegExp(
    shown
      .trim()
      .replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')
      .replaceAll('…', '\\S+'),
  );

/** A home folder, and a PATH that has only Node, the command, a shell's basics and `programs`. */
function installedWith(programs) {
  const project = new Project({ 'bin/ocm-pipeline': `#!/bin/sh\nexec node "${BUILD}/cli.cjs" "$@"\n` });
  fs.chmodSync(project.path('bin/ocm-pipeline'), 0o755);
  fs.symlinkSync(process.execPath, project.path('bin/node'));
  for (const program of [...['bash', 'cp', 'cat'].map(tool), ...programs])
    fs.symlinkSync(program.path, project.path('bin', program.name));
  return { ...project.env, PATH: project.path('bin'), LAST_FOLDER: project.path('last-folder') };
}

/**
 * The practice registry gets a free port, which then stands for that of the page.
 * `atEnd` gets the reader's last folder and the registry's host while the registry still runs.
 */
export async function followTutorial(programs, atEnd) {
  const env = installedWith(programs);
  let [cwd, port, output, registry] = [ROOT, 0, '', undefined];
  try {
    for (const block of codeBlocksOf('docs/tutorial.md')) {
      const text = block.text.replaceAll(PORT_ON_PAGE, port);
      if (block.language === 'yaml') fs.writeFileSync(path.join(cwd, 'component-constructor.yaml'), text);
      else if (block.language === 'text') expect(output).toMatch(patternOf(text));
      else if (!text.includes('practice-registry')) {
        const script = `exec 2>&1\n${text}pwd > "$LAST_FOLDER"`;
        const { code, stdout } = await start('bash', ['-ec', script], { cwd, env }).done;
        if (code !== 0) throw new Error(`${text}exited with ${code}:\n${stdout}`);
        [cwd, output] = [fs.readFileSync(env.LAST_FOLDER, 'utf8').trim(), stdout];
      } else {
        registry = start('bash', ['-c', `exec ${text}`], { env });
        await until(() => registry.output.stdout.endsWith('\n') || registry.child.exitCode !== null, 'the registry');
        output = registry.output.stdout + registry.output.stderr;
        port = /:(\d+)\n/.exec(output)?.[1];
      }
    }
    await atEnd(cwd, `127.0.0.1:${port}`);
  } finally {
    registry?.child.kill();
  }
}
