import * as z from 'zod';
import { once } from '../../base/async/concurrency.js';
import { InputError } from '../../base/errors.js';
import { stableJson } from '../../base/json.js';
import type { Place } from '../../base/files/place.js';
import type { Task } from '../../base/task.js';
import type { Copied } from '../../copy/copy-images.js';
import type { Origin } from '../../copy/origins.js';
import { versionFilter } from '../../descriptor/versions.js';
import { writeRulesOf } from '../../oci/registry/writer.js';
import { guard } from '../../pipeline/kind/options.js';
import { imagePlace, repositoryPlace } from '../../repository/addresses/places.js';
import { parseRepository } from '../../repository/addresses/reference.js';
import { Session } from '../../repository/session.js';
import type { TargetOutcome } from '../../transfer/transfer.js';
import { checkNotation, defineBuiltIn } from '../shared/define.js';
import { deliveredTo, despite } from '../shared/delivered.js';
import { createRepositoriesOption, flag, onTagConflictOption, readableBy, word } from '../shared/options.js';
import { PATH, reads, writes } from '../shared/places.js';
import { openTargets } from '../shared/targets.js';

const optionsSchema = z.object({
  from: reads(
    { locate: locateOrigin },
    z
      .array(word)
      .optional()
      .describe(
        'Images or OCI charts, as "docker pull" takes them. An archive alone means all it holds; add //repository:tag to take one.',
      ),
  ),
  to: writes(
    { locate: locateTarget },
    z
      .array(word)
      .min(1)
      .describe('The registry paths or archives to copy to. Each image keeps its own path below them.'),
  ),
  'from-file': reads(
    PATH,
    word.optional().describe('A file with further images: one a line, a YAML list, or what "discover" writes.'),
  ),
  tags: guard(
    z
      .array(word)
      .min(1)
      .optional()
      .describe('For an image without a tag: take the tags that match one of these patterns, such as "1.*".'),
  ),
  constraints: guard(
    z
      .array(readableBy(versionFilter))
      .min(1)
      .optional()
      .describe('For an image without a tag: take the tags in one of these ranges, such as ">=1.2, <2".'),
  ),
  latest: flag('For an image without a tag: take only the highest version among its tags.'),
  'copy-referrers': z.boolean().default(true).describe("Copy each image's signatures, attestations and SBOMs with it."),
  'on-tag-conflict': onTagConflictOption,
  'create-repositories': createRepositoriesOption,
});

type Options = z.infer<typeof optionsSchema>;

export const copy = defineBuiltIn({
  kind: 'copy',
  summary: 'Copy plain images and OCI charts to registries and archives.',
  example: 'docker.io/library/nginx registry.example.com/mirror --constraints "~1.27" --latest',
  positionals: ['from', 'to'],
  options: optionsSchema.refine((options) => options.from !== undefined || options['from-file'] !== undefined, {
    path: ['to'],
    message: 'has nothing to receive. Name images in "from", or a list of them in "from-file".',
  }),
  outputs: {
    images: 'The address of each image in each target, with its digest, as a list.',
    bytes: 'The bytes sent to the targets.',
    'bytes-saved': 'The bytes that were already there, or were mounted.',
  },
  counters: ['bytes', 'bytes-saved'],
  check: checkNotation({ to: 'target' }),
  rules: [
    { reads: ['from'], require: ({ from }, task) => originsOf({ from }, task) },
    {
      reads: ['tags', 'constraints', 'latest', 'from', 'from-file'],
      require: async (options, task) => options['from-file'] ?? originsOf(options, task),
    },
  ],

  async prepare(options, task) {
    const { copyImages } = await import('../../copy/copy-images.js');
    const { findImages } = await import('../../copy/origins.js');
    const { describePlan, requireSuccess, summarise, toEachTarget } = await import('../../transfer/transfer.js');
    const session = await Session.open(task);
    const onTagConflict = options['on-tag-conflict'];
    session.writer.rules = writeRulesOf({ createsRepositories: options['create-repositories'], onTagConflict });
    const { targets, names, shard } = await openTargets(session, options.to);
    const images = await findImages(session.withManifestCache(), await originsOf(options, task), options);
    task.observe('the targets', names);
    task.observe('the configuration', stableJson(session.config.behaviour));
    for (const { address, content } of images) task.observe(`image ${address}`, content.root.descriptor.digest);

    const request = { session, images, copyReferrers: options['copy-referrers'], onTagConflict, shard };
    const copyAll = (dryRun: boolean) =>
      toEachTarget(task, targets, (target) => copyImages({ ...request, target, dryRun }));
    const rehearse = once(() => copyAll(true));
    const items = [...new Set(images.map(({ address }) => address))];
    const deliveredIn = (ended: readonly TargetOutcome<Copied>[]) =>
      deliveredTo(ended, ({ tally }) => ({ items, changed: tally.changes > 0 }));
    let done: TargetOutcome<Copied>[] | undefined;
    return {
      isPartial: shard !== undefined,
      async run() {
        const ended = (done = await copyAll(false));
        const results = despite(shard ? [] : deliveredIn(ended), () => requireSuccess(ended));
        for (const [index, result] of results.entries()) task.log(`${targets[index]?.name}: ${summarise(result)}`);
        const bytesOf = (outcome: 'copied' | 'mounted' | 'present'): number =>
          results.reduce((sum, { tally }) => sum + tally.blobs[outcome].bytes, 0);
        return {
          images: results.flatMap(({ addresses }) => addresses),
          bytes: bytesOf('copied'),
          'bytes-saved': bytesOf('mounted') + bytesOf('present'),
        };
      },
      probe: async () =>
        done || (await rehearse()).every(({ result }) => result?.tally.changes === 0) ? 'whole' : undefined,
      delivered: async () => deliveredIn(done ?? (await rehearse())),
      preview: async () => (await rehearse()).flatMap(describePlan),
    };
  },
});

async function originsOf(options: Partial<Options>, task: Task): Promise<Origin[]> {
  const { readImageList } = await import('../../copy/list-file.js');
  const { isFiltering, namesNoTag, parseOrigin } = await import('../../copy/origins.js');
  const { notation } = await Session.open(task);
  const file = options['from-file'];
  const origins = [
    ...(options.from ?? []).map((text) => parseOrigin(text, notation)),
    ...(file === undefined ? [] : await readImageList(task.path(file), notation)),
  ];
  if (isFiltering(options) && origins.length > 0 && !origins.some(namesNoTag)) {
    throw new InputError(
      '"tags", "constraints" and "latest" choose among the tags of a repository, but every image has its tag or digest. Remove that, or them.',
    );
  }
  return origins;
}

async function locateOrigin(text: string, task: Task): Promise<Place[]> {
  const { parseOrigin } = await import('../../copy/origins.js');
  const { archive, image } = parseOrigin(text, (await Session.open(task)).notation);
  return [archive ? await repositoryPlace(archive) : imagePlace(image)];
}

/** All below its path but the component versions. */
async function locateTarget(text: string, task: Task): Promise<Place[]> {
  const spec = parseRepository(text, (await Session.open(task)).notation);
  if (spec.type !== 'registry') return [await repositoryPlace(spec)];
  const place = imagePlace({ ...spec, repository: spec.subPath });
  return [{ ...place, admits: ({ names }) => !names.includes('component-descriptors') }];
}
