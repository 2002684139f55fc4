import * as z from 'zod';
import { text } from '../../base/schema.js';
import { defineAccess } from '../access-type.js';
import { filledText, isWebAddress } from '../fields.js';
import { recordedDigest } from '../content/recorded-digest.js';

export const helmRepositoryField = text(
  z
    .string()
    .refine(
      (address) => isWebAddress(address) || address.startsWith('oci://'),
      'must be a URL that starts with https://, http:// or oci://.',
    ),
);

/** The v2 CLI also takes the name of a package, or a name alone, which in an index means the newest version. */
function chartOf(spec: { helmRepository: string; helmChart: string; version?: string }) {
  const [name = '', version = spec.version] = spec.helmChart.split(':');
  if (version) return { name, version, isLoose: false };
  const [, stem = name, packaged] = /^(.+?)-(v?\d+\.\d.*)\.tgz$/.exec(name) ?? [];
  return { name: stem, version: packaged ?? (spec.helmRepository.startsWith('oci://') ? '' : '*'), isLoose: true };
}

export const helm = defineAccess({
  names: ['helm', 'Helm'],
  schema: z
    .object({
      helmRepository: helmRepositoryField,
      helmChart: filledText(),
      version: text().optional(),
      caCert: text().optional(),
      keyring: text().optional(),
    })
    .refine((spec) => /^[^:]+(?::[^:]+)?$/.test(spec.helmChart) && chartOf(spec).version, {
      path: ['helmChart'],
      error: 'must be "name:version", or a name with a "version" beside it.',
    }),
  async find(spec, context) {
    const { session, constructorDir } = context;
    const { findRemoteChart } = await import('./helm/remote-chart.js');
    const { HELM_CHART_TYPE } = await import('./helm/chart-artifact.js');
    const { name, version, isLoose } = chartOf(spec);
    const isOwn = constructorDir !== undefined;
    const ca = spec.caCert ? { pem: spec.caCert, isOwn } : undefined;
    const chart = await findRemoteChart(session, {
      repository: spec.helmRepository,
      name,
      version,
      ca,
      recorded: recordedDigest(context),
    });
    return {
      stamp: chart.stamp,
      pins:
        chart.version === version && !isLoose
          ? undefined
          : { helmChart: `${name}:${chart.version}`, version: undefined },
      async fetch() {
        const blob = await chart.archive();
        // Whoever wrote a stored descriptor also chose its keyring, so there only the resource's digest proves anything.
        if (spec.keyring && isOwn) {
          const { checkProvenance } = await import('./helm/provenance.js');
          await checkProvenance(session.task, spec.helmChart, blob, await chart.provenance(), spec.keyring);
        }
        return { kind: 'blob', mediaType: HELM_CHART_TYPE, blob, whole: chart.artifact };
      },
    };
  },
});
