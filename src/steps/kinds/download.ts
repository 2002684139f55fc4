import * as z from 'zod';
import { openSources } from '../shared/components.js';
import { checkNotation, defineBuiltIn } from '../shared/define.js';
import { flag, fromOptions, list, word } from '../shared/options.js';
import { PATH, REGISTRATION, reads, writes } from '../shared/places.js';
import { TRUST_CREDENTIALS, TRUST_RULES, optionalTrust, trustOptions } from '../shared/trust.js';

export const download = defineBuiltIn({
  kind: 'download',
  summary: 'Write the content of resources to files, checking their digests.',
  example: './build.ctf//acme.org/shop:1.0.0 --resource manual --to manual.pdf',
  positionals: ['from'],
  options: z.object({
    ...fromOptions,
    resource: list('The resources, each as name or name,key=value. By default all.'),
    type: list('Take only resources of these types.'),
    platform: word
      .optional()
      .describe('Leave out resources for other platforms, and take this one of a multi-platform image: linux/arm64.'),
    to: writes(
      PATH,
      word
        .refine((to) => to !== '-' && to !== '/dev/stdout', 'must be a file: a download cannot go to standard output.')
        .optional()
        .describe('The file or folder for one resource, or the folder for several; by default the current folder.'),
    ),
    recursive: flag('Also take resources of referenced versions.'),
    'download-handlers': flag('Write each resource in the form of its type: a chart as a package, a tree as a folder.'),
    downloader: reads(
      REGISTRATION,
      list('Further handlers, each as name[:resource type[:media type[:priority]]][=configuration].'),
    ),
    executable: flag('Take the executables for this machine, and make them ready to run.'),
    'oci-layout': flag('Write an image or chart as an OCI layout folder instead of a tar.'),
    ...trustOptions,
  }),
  outputs: {
    path: 'The file or folder of one resource, or the folder that holds several.',
    paths: 'Every file and folder that was written, as a list.',
  },
  credentials: TRUST_CREDENTIALS,
  check: checkNotation({ from: 'reference', lookup: 'repository' }),
  rules: [
    ...TRUST_RULES,
    {
      reads: ['platform'],
      require: async ({ platform }) => platform && (await import('../../download/platform.js')).parsePlatform(platform),
    },
    {
      reads: ['resource'],
      require: async ({ resource }) => resource?.map((await import('../../download/selection.js')).parseSelector),
    },
    {
      reads: ['downloader'],
      async require({ downloader }, task) {
        const { checkRegistrations } = await import('../../access/registrations.js');
        const { DOWNLOAD_HANDLERS } = await import('../../download/handlers.js');
        await checkRegistrations(task, 'downloader', DOWNLOAD_HANDLERS, downloader);
      },
    },
  ],

  async prepare(options, task) {
    const { Download } = await import('../../download/download.js');
    const { session, resolver, roots } = await openSources(task, options);
    const verifyRoots = await optionalTrust(session, options);
    // Here rather than in `run`, so that a cached download is vouched for as well.
    await verifyRoots?.(resolver, roots, 'digests');
    const planned = await Download.prepare(resolver, roots, {
      ...options,
      selectors: options.resource ?? [],
      types: options.type ?? [],
      platform: options.platform,
      to: options.to,
      isVerified: verifyRoots !== undefined,
      useHandlers: options['download-handlers'],
      downloaders: options.downloader ?? [],
      ociLayout: options['oci-layout'],
    });
    return {
      run: () => planned.run(),
      probe: planned.staysOnDisk ? () => planned.inspect() : undefined,
      delivered: (outputs) =>
        outputs &&
        [outputs.paths]
          .flat()
          .filter((place) => typeof place === 'string')
          .map((place) => ({ place, items: [], changed: true })),
      preview: () => planned.preview(),
    };
  },
});
