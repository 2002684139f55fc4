import * as z from 'zod';
import { once } from '../../base/async/concurrency.js';
import { text } from '../../base/schema.js';
import type { ArtifactContent } from '../../access/content/content.js';
import { filledText } from '../../access/fields.js';
import { helmRepositoryField } from '../../access/types/helm.js';
import { chartArtifact, type Chart } from '../../access/types/helm/chart-artifact.js';
import { findLocalChart, readPackage } from '../../access/types/helm/local-chart.js';
import { readPemFile } from '../../config/pem.js';
import { isVersion, versionSchema } from '../../descriptor/names.js';
import {
  defineInput,
  existingPath,
  hintFor,
  inputSchema,
  repositoryField,
  type InputContext,
  type PreparedInput,
} from './input-type.js';

const schema = inputSchema({
  path: filledText().optional().describe("A chart's folder or package; with helmRepository, the chart's name."),
  helmRepository: helmRepositoryField.optional().describe('A chart repository (https://) or a registry (oci://).'),
  version: text().optional().describe("The version to fetch. For a local chart, it replaces the chart's own."),
  repository: repositoryField,
  caCert: text().optional().describe('A PEM certificate to trust for the chart repository.'),
  caCertFile: text().optional().describe('A file that holds such a certificate.'),
}).superRefine((spec, context) => {
  const complain = (field: string, message: string): void =>
    context.addIssue({ code: 'custom', path: [field], message });
  if (spec.helmRepository === undefined) {
    if (!spec.path) complain('path', 'is missing. Add it.');
    for (const { message } of (spec.version && versionSchema.safeParse(spec.version).error?.issues) || [])
      complain('version', message);
    for (const field of ['caCert', 'caCertFile'] as const)
      if (spec[field]) complain(field, 'has no effect without "helmRepository". Remove it.');
  } else if (!addressOf(spec).version) complain('version', 'is missing. Name the version of the chart.');
});

type Spec = z.infer<typeof schema>;

export const helmInput = defineInput({
  names: ['helm', 'Helm'],
  schema,
  prepare: (spec, context) => (spec.helmRepository ? fromRepository(spec, context) : fromDisk(spec, context)),
});

/** The v2 CLI takes no `path`: its helmRepository is the whole address, as in `…/name:1.0.0` or `…/name-1.0.0.tgz`. */
function addressOf({
  helmRepository = '',
  path,
  version,
}: {
  helmRepository?: string;
  path?: string;
  version?: string;
}) {
  if (path) return { repository: helmRepository, name: path, version };
  const [, address = '', query = ''] = /^([^?]*)(.*)$/s.exec(helmRepository) ?? [];
  const [, repository = '', name = '', tag, packaged] =
    /^(.*)\/([^/]+?)(?::([^/]+)|-(v?\d+\.\d[^/]*)\.tgz)?\/*$/s.exec(address) ?? [];
  return {
    repository: repository + query,
    name,
    version: tag ?? packaged ?? version,
    isPackageUrl: packaged !== undefined,
  };
}

function contentOf(chart: Chart, spec: Spec, context: InputContext): ArtifactContent {
  return {
    kind: 'artifact',
    ...chartArtifact(chart),
    hint: hintFor(context, chart.name, spec.repository, chart.version),
  };
}

async function fromDisk(spec: Spec, context: InputContext): Promise<PreparedInput> {
  const { task } = context.session;
  const override = spec.version || undefined;
  const location = await existingPath(context, spec.path ?? '');
  const local = await findLocalChart(task, location, { override, fallback: context.component.version }, context.skip);
  task.observe(`chart ${spec.path}`, local.contentDigest);
  return { version: override, produce: async () => contentOf(await local.load(), spec, context) };
}

async function fromRepository(spec: Spec, context: InputContext): Promise<PreparedInput> {
  const { session } = context;
  const { task } = session;
  const { findRemoteChart } = await import('../../access/types/helm/remote-chart.js');
  const caFile = spec.caCertFile && (await existingPath(context, spec.caCertFile, 'file', 'caCertFile'));
  const pem = caFile ? (await readPemFile(caFile)).text : spec.caCert;
  const { version = '', ...address } = addressOf(spec);
  const remote = await findRemoteChart(session, { ...address, version, ca: pem ? { pem, isOwn: true } : undefined });
  const name = `${address.name}:${remote.version}`;
  const archive = once(() => remote.archive());
  const provenance = await remote.provenance();
  task.observe(`chart ${name}`, [remote.stamp ?? (await archive()).digest, provenance?.digest].join(' '));
  return {
    version: isVersion(remote.version) ? remote.version : undefined,
    image: remote.artifact,
    async produce() {
      if (remote.artifact)
        return { ...remote.artifact, hint: hintFor(context, address.name, spec.repository, remote.version) };
      const blob = await archive();
      const packaged = { file: await task.spool(blob.open()), name, archive: blob, provenance };
      return contentOf(await readPackage(task, packaged, { fallback: remote.version }), spec, context);
    },
  };
}
