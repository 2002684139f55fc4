// Without a renderer, only the text of a chart's templates can tell whether a tag may carry a digest.
import path from 'node:path';
import { CHART_FILE } from '../../access/types/helm/chart-artifact.js';
import type { FileSet } from '../files/file-set.js';
import { liesIn } from '../render/deployables.js';

const TAG = /[.$]\w*tag\b/i;

/** False if a template of the file's chart seems to put a tag into a label, or to read it as a version. */
export async function takesDigestInTag(files: FileSet, file: string): Promise<boolean> {
  const charts = files.fileNames
    .filter((name) => path.posix.basename(name) === CHART_FILE)
    .map((name) => path.posix.dirname(name));
  const around = charts.filter((folder) => liesIn(folder, file));
  for (const name of files.fileNames.filter((other) => around.some((folder) => liesIn(folder, other)))) {
    if (/(?:^|\/)charts\/[^/]+\.tgz$/.test(name)) return false;
    if (/(?:^|\/)templates\/.*\.(?:ya?ml|tpl)$/.test(name) && readsTagAsVersion((await files.read(name)).text))
      return false;
  }
  return true;
}

export function readsTagAsVersion(template: string): boolean {
  let helper = '';
  return template.split('\n').some((line) => {
    helper = /define\s+"([^"]*)"/.exec(line)?.[1] ?? helper;
    return TAG.test(line) && /semver|(?<!app)version|label/i.test(`${helper} ${line}`);
  });
}
