import fs from 'node:fs';
import path from 'node:path';

/** Puts our own small plugin into a folder, by default the project's home's. */
export function installShelf(project, folder = `${project.home}/.ocm/plugins`) {
  project.write({ [`${folder}/shelf`]: fs.readFileSync(path.join(import.meta.dirname, 'shelf-plugin.cjs')) });
  fs.chmodSync(project.path(folder, 'shelf'), 0o755);
  return project;
}

/** The calls that it has had, or those of one command. */
export function callsOf(project, command) {
  const log = `${project.home}/calls`;
  const calls = project.exists(log)
    ? project
        .read(log)
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line))
    : [];
  return calls.filter((call) => command === undefined || call.command === command);
}
