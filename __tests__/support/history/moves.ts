// The moves of a history. Each takes the model and one random record, of which it reads what it needs.
import { expect } from '@jest/globals';
import fc from 'fast-check';
import { parse } from 'yaml';
import { component, imageResource, referenceTo, textResource } from '../components.js';
import { image } from '../images.js';
import { BASE, RELEASES, SHOP, baseOf } from './model.js';
import { IMAGES, PLACES } from './world.js';

const KEY = { 'public-key': 'acme.pub' };
const REFUSALS = ['CONFLICT', 'DIGEST_MISMATCH', 'NOT_FOUND', 'SIGNATURE_INVALID', 'CORRUPT_DATA'];
const outputOf = (step) => `\${{ steps.${step}.outputs.ref }}`;

/** With `isOpen` its text has no digest, and so neither has the reference to it. */
function base({ vendor }, version, text, isOpen) {
  const resources = [
    textResource('settings', text, { skipDigestGeneration: isOpen }),
    imageResource('db', `${vendor.url}/${IMAGES.db}`),
  ];
  return component('base', { version, resources });
}

function shop({ vendor }, version) {
  return component('shop', {
    version,
    resources: [imageResource('api', `${vendor.url}/${IMAGES.api}`)],
    componentReferences: [referenceTo('base', { version: baseOf(version) })],
  });
}

async function swap(model, { place, release }, cwd) {
  const { world } = model;
  const to = world.address(place);
  await world.step('pack', { file: 'swapped.yaml', to, overwrite: true }, cwd);
  model.releaseParents(place, baseOf(release));
}

function prepareSwap({ world }, { release }, isOpen) {
  world.project.write({ 'swapped.yaml': base(world, baseOf(release), 'never verified', isOpen) });
}

/** Runs a pipeline, and holds it to all that is true of every run. Gives its steps if it succeeded. */
async function play(model, steps, { mustSucceed, meddle, tagPolicy } = {}) {
  const run = await model.world.runTwice(steps, meddle);
  expect(run.result).toEqual(run.stateless);
  expect(run.errors.filter(({ code }) => mustSucceed || !REFUSALS.includes(code))).toEqual([]);
  const isAnnounced = (tag) => (tagPolicy ?? 'move') === 'move' && run.warnings.join().includes(`${tag} moves`);
  expect(run.movedTags.filter((tag) => !isAnnounced(tag))).toEqual([]);
  return run.errors.length === 0 ? run.steps : undefined;
}

const conflictOptions = ({ onConflict, tagPolicy }) => ({ 'on-conflict': onConflict, 'on-tag-conflict': tagPolicy });

/** Under `skip` the target may have kept another version of that name, which is then not ours to answer for. */
async function noteDelivery(model, version, { onConflict }, digest) {
  if (onConflict === 'replace') model.releaseParents(version.place, baseOf(version.release));
  if (digest === undefined) return false;
  if (onConflict === 'skip') {
    const { stdout } = await model.world.step('get', { from: model.ref(version), output: 'json' });
    if (JSON.parse(stdout)[0].signatures?.[0].digest.value !== digest) return true;
  }
  model.deliver(version);
  return true;
}

/** These are the product's. Each resolves to whether it succeeded. */
export const STEPS = {
  async release(model, move) {
    const { world } = model;
    const { place, release, isOpen, flag } = move;
    const components = [base(world, baseOf(release), 'reviewed', isOpen), shop(world, release)];
    world.project.write({ 'component-constructor.yaml': { components } });
    const options = { to: world.address(place), recursive: true, 'copy-resources': flag, ...conflictOptions(move) };
    const steps = await play(
      model,
      {
        pack: { uses: 'pack' },
        sign: { uses: 'sign', with: { from: outputOf('pack'), key: 'acme.key' } },
        publish: { uses: 'transfer', with: { from: outputOf('sign'), ...options } },
      },
      { ...move, mustSucceed: move.onConflict === 'replace' && move.tagPolicy !== 'fail' },
    );
    return noteDelivery(model, { place, release }, move, steps?.sign.outputs.digest);
  },

  /** Verify, let someone else act, transfer; or with one more hop before that. */
  async promote(model, move) {
    const { world } = model;
    const source = model.pick(move);
    const [between, last] = PLACES.filter((place) => place !== source.place)[move.flag ? 'slice' : 'toReversed']();
    const staged = move.hops === 2 ? { ...source, place: between } : source;
    const transfer = (from, place) => ({
      uses: 'transfer',
      with: { from, to: world.address(place), recursive: true, 'copy-resources': true, ...conflictOptions(move) },
    });
    const handedOn = move.isLiteral ? model.ref(staged) : outputOf(move.hops === 2 ? 'stage' : 'gate');
    const isSound = model.owes(source) && !move.isMeddled && move.onConflict === 'replace' && move.tagPolicy !== 'fail';
    prepareSwap(model, source, move.isOpen);
    const steps = await play(
      model,
      {
        gate: { uses: 'verify', with: { from: model.ref(source), ...KEY } },
        ...(move.hops === 2 && { stage: transfer(outputOf('gate'), between) }),
        tests: { needs: move.hops === 2 ? 'stage' : 'gate', uses: 'meddle' },
        ship: { needs: 'tests', ...transfer(handedOn, last) },
      },
      { ...move, mustSucceed: isSound, meddle: (cwd) => move.isMeddled && swap(model, staged, cwd) },
    );
    if (move.isMeddled) expect(steps).toBeUndefined();
    if (move.hops === 2) await noteDelivery(model, staged, move, steps?.gate.outputs.digest);
    return noteDelivery(model, { ...source, place: last }, move, steps?.gate.outputs.digest);
  },

  /** With `flag`, as a delta on what the site's receipt says. */
  async export(model, move) {
    const source = model.pick(move);
    const since = move.flag && model.world.project.exists('receipt.json') ? 'receipt.json' : undefined;
    const steps = await play(
      model,
      {
        gate: { uses: 'verify', with: { from: model.ref(source), ...KEY } },
        export: { uses: 'export', with: { from: outputOf('gate'), to: './out/bundle.tar', since } },
      },
      { mustSucceed: model.owes(source) },
    );
    if (steps && !steps.export.outputs.empty) model.bundled = { ...source, digest: steps.gate.outputs.digest };
    return steps !== undefined;
  },

  async import(model, move) {
    if (!model.bundled) return false;
    const { release, digest } = model.bundled;
    const options = { from: './out/bundle.tar', to: model.world.address('prod'), receipt: 'receipt.json' };
    const steps = await play(
      model,
      { import: { uses: 'import', with: { ...options, ...conflictOptions(move) } } },
      move,
    );
    return noteDelivery(model, { place: 'prod', release }, move, steps && digest);
  },

  /** By name or by rule, and with `isOpen` the child alone. It may first be killed midway, and then left so. */
  async remove(model, move) {
    const { world } = model;
    const { place, release } = model.pick(move);
    const held = RELEASES.filter((each) => world.holds(place, SHOP, each));
    const [target, chosen] = move.isOpen
      ? [{ from: `${world.address(place)}//${BASE}:${baseOf(release)}` }, []]
      : move.isLiteral
        ? [{ from: model.ref({ place, release }) }, [release]]
        : [{ from: `${world.address(place)}//${SHOP}`, 'keep-last': 1 }, held.slice(0, -1)];
    const receipt = place === 'prod' && world.project.exists('receipt.json') ? 'receipt.json' : undefined;
    const options = { ...target, recursive: move.flag, 'remove-images': true, receipt };
    // Only what was chosen may go. All else is still owed, and so is a chosen version for as long as it shows.
    const noteRemoval = () =>
      model.release(
        (each) => each.place === place && chosen.includes(each.release) && !world.holds(place, SHOP, each.release),
      );
    if (move.hops === 2) {
      await world.stepUntilKilled('remove', options, move.choice + 2);
      noteRemoval();
      await model.check();
      if (move.isMeddled) return false;
    }
    const steps = await play(
      model,
      { remove: { uses: 'remove', with: options } },
      { mustSucceed: !move.isOpen && held.length > 0 },
    );
    noteRemoval();
    if (!steps) return false;
    expect(RELEASES.filter((each) => world.holds(place, SHOP, each))).toEqual(
      held.filter((each) => !chosen.includes(each)),
    );
    const listed = receipt ? JSON.parse(world.project.read(receipt)).versions : [];
    expect(
      listed.filter(({ name, version }) =>
        steps.remove.outputs.removed.some((ref) => ref.endsWith(`${name}:${version}`)),
      ),
    ).toEqual([]);
    return steps.remove.outputs.removed.length > 0;
  },

  async download(model, move) {
    const source = model.pick(move);
    const options = { resource: 'settings', recursive: true, to: 'out/settings.txt' };
    const steps = await play(
      model,
      {
        gate: { uses: 'verify', with: { from: model.ref(source), ...KEY } },
        download: { uses: 'download', with: { from: outputOf('gate'), ...options } },
      },
      { mustSucceed: model.owes(source) },
    );
    if (steps) expect(model.world.project.read('out/settings.txt')).toBe('reviewed');
    return steps !== undefined;
  },

  async localize(model, move) {
    const { world } = model;
    const candidates = model.delivered.filter(({ place }) => place !== 'archive');
    const source = candidates[move.choice % candidates.length];
    if (!source) return false;
    const resources = (await model.descriptors(model.ref(source))).flatMap((each) => each.resources);
    const images = resources.filter(({ type }) => type === 'ociImage');
    if (!images.every(({ access }) => access.imageReference)) return false;
    const containers = images.map(({ name }) => ({ name, image: `${world.vendor.host}/${IMAGES[name]}` }));
    world.project.write({
      'in/pod.yaml': { apiVersion: 'v1', kind: 'Pod', metadata: { name: 'shop' }, spec: { containers } },
    });
    const options = { from: model.ref(source), path: 'in', to: 'out/localized' };
    await play(model, { localize: { uses: 'localize', with: options } }, { mustSucceed: true });
    const written = parse(world.project.read('out/localized/pod.yaml')).spec.containers;
    expect(written.map((each) => world.pull(each.image))).toEqual(images.map(({ digest }) => `sha256:${digest.value}`));
    return true;
  },
};

/** These are what others do. */
export const MISHAPS = {
  async swapChild(model, move) {
    const version = model.pick(move);
    prepareSwap(model, version, move.isOpen);
    await swap(model, version);
  },
  vendorMovesTag: ({ world }, { flag }) => world.rebuild(flag ? 'api' : 'db'),
  someoneMovesTag: ({ world }, { place, flag }) =>
    void world.site.seed(`${place}/${flag ? IMAGES.api : IMAGES.db}`, image()),
  deleteVersion(model, move) {
    const { place, release } = model.pick(move);
    model.world.deleteVersion(place, ...(move.flag ? [SHOP, release] : [BASE, baseOf(release)]));
    if (move.flag) model.release((each) => each.place === place && each.release === release);
    else model.releaseParents(place, baseOf(release));
  },
  collectUntagged: ({ world }) => world.collectUntagged(),
  deleteState: ({ world }) => world.deleteState(),
};

function moveOf(...names) {
  const evenly = (...values) => fc.noBias(fc.constantFrom(...values));
  return fc.record({
    name: evenly(...names),
    place: evenly(...PLACES),
    release: evenly(...RELEASES),
    choice: fc.noBias(fc.nat(8)),
    onConflict: evenly('fail', 'fail', 'skip', 'replace'),
    tagPolicy: evenly(undefined, 'move', 'keep', 'fail'),
    hops: evenly(1, 2),
    flag: evenly(true, true, false),
    isOpen: evenly(false, false, true),
    isLiteral: evenly(false, true),
    isMeddled: evenly(false, false, true),
  });
}

const anyMove = moveOf(
  ...Object.keys(STEPS),
  'release',
  'release',
  'promote',
  'import',
  'localize',
  'remove',
  ...Object.keys(MISHAPS),
  'vendorMovesTag',
);

/** One history in which every step has work, whatever the random ones come to. */
export const TOUR = [
  ['release', { release: '1.0.0' }],
  ['release', { release: '3.0.0' }],
  ['promote', { choice: 1 }],
  ['export'],
  ['import'],
  ['remove', { hops: 2, choice: 2, isLiteral: false }],
  ['remove', { hops: 2, choice: 0 }],
  ['download'],
  ['localize'],
].map(([name, fields]) => ({
  name,
  place: 'dev',
  choice: 0,
  onConflict: 'fail',
  hops: 1,
  flag: true,
  isLiteral: true,
  ...fields,
}));

/** Each begins with a release, so that there is something to lose. */
export const histories = fc
  .tuple(moveOf('release'), fc.array(anyMove, { maxLength: 14, size: 'max' }))
  .map(([first, rest]) => [first, ...rest]);
