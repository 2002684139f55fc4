import path from 'node:path';
import * as z from 'zod';
import { once } from '../../base/async/concurrency.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import { formatImageReference, type ImageReference } from '../../oci/image-reference.js';
import { Session } from '../../repository/session.js';
import { defineBuiltIn } from '../shared/define.js';
import { list, word } from '../shared/options.js';
import { IMAGE, PATH, reads, writes } from '../shared/places.js';

export const snapshot = defineBuiltIn({
  kind: 'snapshot',
  summary: 'Push a folder as an OCI artifact for Flux, or a chart as an OCI chart.',
  example: './localized registry.example.com/deploy/shop',
  positionals: ['path', 'to'],
  options: z.object({
    path: reads(PATH, word.describe('A folder of manifests, a chart folder, or a packaged chart.')),
    to: writes(
      IMAGE,
      word.describe(
        'The repository, as host/repository[:tag]; it may start with an alias. The tag is "latest" by default, and for a chart its version.',
      ),
    ),
    exclude: list('Files to leave out, as patterns like those of .gitignore.'),
    source: word.optional().describe('Where the files come from, such as a Git URL; Flux shows it.'),
    revision: word.optional().describe('Their revision there, such as main@sha1:…; Flux shows it.'),
  }),
  outputs: {
    ref: 'The artifact, as host/repository:tag@digest.',
    digest: "The digest of the artifact's manifest, as sha256:….",
  },
  rules: [{ reads: ['to'], require: destinationOf }],

  async prepare(options, task) {
    const { prepareSnapshot, withTag } = await import('../../deploy/snapshot.js');
    const session = await Session.open(task);
    session.writer.rules = { replacesUnseen: true };
    const destination = await destinationOf(options, task);
    task.observe('the target', formatImageReference(destination));
    const pack = once(await prepareSnapshot(task, options));
    /** The copier asks before it sends, so a dry run tells whether all of it is there. */
    const push = async (dryRun: boolean) => {
      const artifact = await pack();
      const image = withTag(destination, artifact);
      const copier = await session.copier({ dryRun });
      await copier.copyArtifact(artifact, session.imageStore(image, 'target'), image.tag);
      await copier.confirm();
      return { ref: formatImageReference(image), digest: image.digest, wasThere: copier.tally.changes === 0 };
    };
    const rehearse = once(() => push(true));
    let pushed: Awaited<ReturnType<typeof push>> | undefined;
    return {
      async run() {
        const { ref, digest } = (pushed = await push(false));
        return { ref, digest };
      },
      probe: async () => pushed?.ref ?? rehearse().then(({ ref, wasThere }) => (wasThere ? ref : undefined)),
      async delivered() {
        const { ref, wasThere } = pushed ?? (await rehearse());
        return [
          { place: ref.replace(/@[^@]*$/, ''), items: [path.basename(task.path(options.path))], changed: !wasThere },
        ];
      },
      async preview() {
        const { ref, wasThere } = await rehearse();
        return [wasThere ? `${ref} is there` : `push ${displayPath(task.path(options.path))} as ${ref}`];
      },
    };
  },
});

async function destinationOf({ to }: { to: string }, task: Task): Promise<ImageReference> {
  const { parseDestination } = await import('../../deploy/snapshot.js');
  return parseDestination(to, (await Session.open(task)).notation);
}
