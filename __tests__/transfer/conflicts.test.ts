import { expect, test } from '@jest/globals';
import { mapRepository } from '../../src/access/placing/image-destination.js';
import { mergeLabels } from '../../src/transfer/merge-labels.js';
import { component, constructorOf, referenceTo, textResource } from '../support/components.js';
import { Project } from '../support/project.js';

const label = (name, value, more) => ({ name, value, ...more });

/** `target.ctf` and `source.ctf` hold versions of one name. */
async function twoSides(source, target) {
  const project = new Project({ 'source.yaml': component('app', source), 'target.yaml': component('app', target) });
  await Promise.all(['source', 'target'].map((side) => project.ok(`pack ${side}.yaml --to ${side}.ctf`)));
  const inTarget = async () => (await project.descriptors('target.ctf'))[0];
  return { project, inTarget, transfer: (flags = '') => project.run(`transfer source.ctf target.ctf ${flags}`.trim()) };
}

test('a different version fails by default, shows what differs, and changes nothing', async () => {
  const { project, transfer } = await twoSides(
    {
      labels: [label('tier', 'gold', { signing: true })],
      resources: [textResource('note', 'new'), textResource('extra', 'x')],
    },
    { labels: [label('tier', 'tin', { signing: true })], resources: [textResource('note', 'old')] },
  );
  const files = project.files('target.ctf');
  const { error } = await transfer();
  expect(error.code).toBe('CONFLICT');
  expect(error.message.split('\n').slice(1)).toEqual([
    '  - label "tier": value is "gold" in the source, "tin" in the target',
    expect.stringMatching(/^ {2}- resource "note": digest value is "\w{64}" in the source, "\w{64}" in the target$/),
    '  - resource "extra" is only in the source',
  ]);
  expect(project.files('target.ctf')).toEqual(files);
  expect((await transfer('--plan')).steps.transfer.details.join('\n')).toMatch(
    /would fail\n.*already holds a different.*\n.*label "tier"/,
  );
});

test.each([
  ['--on-conflict skip', 'old'],
  ['--stop-on-existing', 'old'],
  ['--on-conflict replace', 'new'],
  ['--overwrite', 'new'],
  ['--enforce', 'new'],
])('with %s the target ends with the %s content, and says which', async (flags, expected) => {
  const { project, transfer } = await twoSides(
    { resources: [textResource('note', 'new')] },
    { resources: [textResource('note', 'old')] },
  );
  const { code, outputs } = await transfer(flags);
  await project.ok('download target.ctf --resource note --to note.txt');
  expect([code, project.read('note.txt')]).toEqual([0, expected]);
  expect(outputs.digest).toBe((await project.ok('hash target.ctf')).outputs.digest);
});

test.each([
  ['', [label('stage', 'source'), label('new', 1), label('scanned', true)]],
  ['--no-update', [label('stage', 'target'), label('scanned', true)]],
  ['--on-conflict replace', [label('stage', 'source'), label('new', 1)]],
])('unsigned labels that differ, with "%s"', async (flags, expected) => {
  const { transfer, inTarget } = await twoSides(
    { labels: [label('stage', 'source'), label('new', 1)] },
    { labels: [label('stage', 'target'), label('scanned', true)] },
  );
  expect((await transfer(flags)).code).toBe(0);
  expect((await inTarget()).component.labels).toEqual(expected);
  expect((await transfer(flags)).statuses.transfer).toBe('cached');
});

test('signatures of both sides are kept, and a new one at the source travels', async () => {
  const { project, transfer, inTarget } = await twoSides({}, {});
  project.withKeys('acme').withKeys('ops');
  await project.ok('sign target.ctf --key ops.key --signature ops');
  await transfer();
  await project.ok('sign source.ctf --key acme.key');
  expect((await transfer()).statuses.transfer).toBe('done');
  expect((await inTarget()).signatures.map(({ name }) => name)).toEqual(['default', 'ops']);
  for (const key of ['acme', 'ops']) await project.ok(`verify target.ctf --public-key ${key}.pub`);
});

test('missing content is repaired below a version that is there, unless stop-on-existing says not to look', async () => {
  const project = new Project(
    constructorOf(
      component('app', { componentReferences: [referenceTo('lib')] }),
      component('lib', { resources: [textResource('note', 'deep')] }),
    ),
  );
  const { ref } = (await project.ok('pack')).outputs;
  await project.ok(`transfer ${ref} out.ctf --recursive`);
  const blob = `out.ctf/${project.files('out.ctf').find((name) => project.read(`out.ctf/${name}`) === 'deep')}`;
  project.remove(blob);
  await project.ok(`transfer ${ref} out.ctf --recursive --stop-on-existing`);
  expect(project.exists(blob)).toBe(false);
  await project.ok(`transfer ${ref} out.ctf --recursive --on-conflict skip`);
  expect(project.read(blob)).toBe('deep');
});

const merge = (inbound, local, spec, assignments = {}, name = 'x') =>
  mergeLabels([label(name, inbound, { merge: spec })], [label(name, local)], assignments, 'it')[0].value;
const by = (algorithm, config) => ({ algorithm, config });

test.each([
  [1, 2, undefined, 1],
  [1, 2, by('default', { overwrite: 'local' }), 2],
  [1, 1, by('default', { overwrite: 'none' }), 1],
  [{ a: 1, b: 1 }, { b: 2, c: 2 }, by('simpleMapMerge', { overwrite: 'local' }), { a: 1, b: 2, c: 2 }],
  [{ a: [1] }, { a: [2] }, by('simpleMapMerge', { entries: by('simpleListMerge') }), { a: [1, 2] }],
  [[1, 2], [2, 3], by('simpleListMerge'), [1, 2, 3]],
  [
    [{ id: 1, at: 'now' }],
    [{ id: 1, at: 'then' }, { id: 2 }],
    by('simpleListMerge', { ignoredFields: ['at'] }),
    [{ id: 1, at: 'now' }, { id: 2 }],
  ],
  [
    [{ name: 'a', v: 1 }],
    [{ name: 'a', v: 2 }, { name: 'b' }, { v: 3 }],
    by('mapListMerge', { overwrite: 'inbound' }),
    [{ name: 'a', v: 1 }, { name: 'b' }],
  ],
  [
    [{ k: 1, a: 1 }],
    [{ k: 1, b: 2 }],
    by('mapListMerge', { keyField: 'k', entries: by('simpleMapMerge') }),
    [{ k: 1, a: 1, b: 2 }],
  ],
])('%j merged with %j by %j', (inbound, local, spec, expected) => {
  expect(merge(inbound, local, spec)).toEqual(expected);
});

test.each([
  [1, 2, by('default', { overwrite: 'none' }), 'pick neither'],
  [{ a: 1 }, { a: 2 }, by('simpleMapMerge'), 'the key "a" differs'],
  [[1], 2, by('simpleListMerge'), 'needs a list'],
  [1, 2, by('simpleMapMerg'), 'Did you mean "simpleMapMerge"'],
])('%j and %j cannot be merged by %j', (inbound, local, spec, message) => {
  expect(() => merge(inbound, local, spec)).toThrow(new RegExp(`label "x" of it cannot be merged.*${message}`));
});

test("the label's own algorithm wins over one for its version, which wins over one for its name", () => {
  const assignments = { 'label:x': by('default', { overwrite: 'local' }), 'label:x@v1': by('simpleListMerge') };
  expect(merge([1], [2], by('default'), assignments)).toEqual([1]);
  expect(merge([1], [2], undefined, assignments)).toEqual([1, 2]);
  expect(merge([1], [2], undefined, { 'label:x': assignments['label:x'] })).toEqual([2]);
  expect(merge({ a: [{ digest: 1 }] }, { a: [{ digest: 2 }] }, undefined, {}, 'routing-slips')).toEqual({
    a: [{ digest: 1 }, { digest: 2 }],
  });
});

test.each([
  ['a/b/image', { mode: 'mapping', prefixMappings: { a: 'x', 'a/b': 'y', 'a/b/im': 'z' } }, 'y/image'],
  ['a/image', { mode: 'shortHash' }, 'a/image'],
  ['a/image', { mode: 'shortHash', always: true }, 'ca978112/image'],
  ['image', { mode: 'hash', always: true }, 'image'],
])('mapocirepo turns %s by %j into %s', (name, mapping, expected) => {
  expect(mapRepository(name, mapping)).toBe(expected);
});

test('a signature that is replaced by one of the same name is named', async () => {
  const { project, transfer } = await twoSides({}, {});
  project.withKeys('source').withKeys('target');
  for (const side of ['source', 'target']) await project.ok(`sign ${side}.ctf --key ${side}.key --signature release`);
  expect((await transfer()).stderr).toMatch(/signature "release" of .* is replaced/);
});

test('after --from, a lone argument is the target', async () => {
  const { project } = await twoSides({}, {});
  await project.ok('transfer --from source.ctf new.ctf');
  expect(await project.descriptors('new.ctf')).toHaveLength(1);
});
