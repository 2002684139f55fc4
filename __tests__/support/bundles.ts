// Releases to deliver, and ways to look into and spoil bundles, independently of the code under test.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { Header } from 'tar/header';
import { linkTo, tarOf } from './archives.js';
import { component, imageResource, referenceTo, textResource } from './components.js';
import { runStep } from './library.js';

export const SHOP = 'acme.org/shop';

export function fileResource(name, path) {
  return { name, type: 'blob', input: { type: 'file', path } };
}

/** Packs a shop into ./build.ctf that refers to a library, and signs it if the project has a key. */
export async function release(project, version, { images = {}, data = randomBytes(2000), to = './build.ctf' } = {}) {
  const resources = [
    ...Object.entries(images).map(([name, reference]) => imageResource(name, reference)),
    fileResource('data', 'data.bin'),
  ];
  const components = [
    component('shop', { version, resources, componentReferences: [referenceTo('library')] }),
    component('library', { resources: [textResource('notes', 'The same in every release.')] }),
  ];
  project.write({ 'data.bin': data, 'component-constructor.yaml': { components } });
  await succeeded(project, 'pack', { file: 'component-constructor.yaml', to });
  const ref = `${to}//${SHOP}:${version}`;
  if (project.exists('acme.key')) await succeeded(project, 'sign', { from: ref, key: 'acme.key' });
  return ref;
}

/** The entries of a tar: name, offset and content. */
export function entriesOf(tar) {
  const entries = [];
  for (let at = 0; tar[at];) {
    const { path, size } = new Header(tar, at);
    entries.push({ name: path, offset: at + 512, content: tar.subarray(at + 512, at + 512 + size) });
    at += 512 + Math.ceil(size / 512) * 512;
  }
  return entries;
}

/** A tar of entries with a name, and content or a link's target. Names are taken as they are. */
export function tarOfEntries(entries) {
  const typeOf = (name) => (name.replace(/\/$/, '') === 'blobs' ? 'Directory' : 'File');
  return tarOf(
    entries.map(({ name, content, link }) => [name, { content, ...(link ? linkTo(link) : { type: typeOf(name) }) }]),
  );
}

export function flipBit(file, offset, bit = 0) {
  const bytes = fs.readFileSync(file);
  bytes[offset] ^= 1 << bit;
  fs.writeFileSync(file, bytes);
}

/** The component versions that a TestRegistry shows. */
export function versionsIn(registry) {
  return [...registry.repositories]
    .filter(([name]) => name.includes('component-descriptors/'))
    .flatMap(([name, { tags }]) => [...tags.keys()].map((tag) => `${name.split('component-descriptors/')[1]}:${tag}`))
    .sort();
}

/** Runs a step in this process, for tables of cases. It gives the step's report. */
export async function step(project, kind, options, more = {}) {
  const report = await runStep(kind, options, { cwd: project.dir, ...more, env: { ...project.env, ...more.env } });
  return report.steps[kind];
}

/** Like `step`, but it must succeed. It gives the outputs. */
export async function succeeded(project, kind, options, more) {
  const { error, outputs } = await step(project, kind, options, more);
  if (error) throw new Error(`${kind} ${JSON.stringify(options)} failed: ${error.message}`);
  return outputs;
}
