// Reads the pages of the manual.
import fs from 'node:fs';
import path from 'node:path';
import { ROOT } from './project.js';

export const read = (file) => fs.readFileSync(path.join(ROOT, file), 'utf8');

export const filesBelow = (folder, pattern) =>
  fs
    .readdirSync(path.join(ROOT, folder), { recursive: true })
    .filter((name) => pattern.test(name) && !name.includes('.ocm-pipeline'))
    .map((name) => `${folder}/${name.replaceAll(path.sep, '/')}`);

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  'SECURITY.md',
  ...filesBelow('docs', /\.md$/),
  ...filesBelow('examples', /\.md$/),
];

export const codeBlocksOf = (page) =>
  [...read(page).matchAll(/^```(\w*)\n(.*?)^```/gms)].map(([, language, text]) => ({ language, text }));

export const blocksOf = (page, wanted) =>
  codeBlocksOf(page).flatMap(({ language, text }) => (language === wanted ? text : []));

/** The links that stay in the repository. `target` is a path from its top. */
export const linksOf = (page) =>
  [
    ...read(page)
      .replace(/^```.*?^```|`[^`\n]*`/gms, '')
      .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
  ].map(([link, file, anchor]) => ({
    place: `${page}: ${link}`,
    target: file ? path.posix.join(path.posix.dirname(page), file) : page,
    anchor,
  }));
