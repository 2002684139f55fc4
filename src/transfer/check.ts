import { all, mapLimited } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { loadGraph } from '../base/async/graph.js';
import { countOf } from '../base/text/units.js';
import { describeArtifact } from '../access/elements.js';
import { absentLayersOf, warnOfAbsentLayers } from '../access/content/foreign-layers.js';
import { missingContent, whyMissing } from '../access/content/missing.js';
import { accessTypeOf, describeUnknownAccess, isNone, isReadable, openAccess } from '../access/table.js';
import { formatId } from '../descriptor/model.js';
import { manifestsOf } from '../oci/artifact.js';
import { missingBlob } from '../oci/store.js';
import { VERSIONS_AT_ONCE, lostConfigOf, type ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';

/** Fails, listing all of it, if any referenced version or any content is missing. */
export async function checkComplete(resolver: Resolver, roots: readonly ComponentVersion[]): Promise<void> {
  const { session } = resolver;
  const missing: string[] = [];
  const graph = await loadGraph(
    roots,
    ({ descriptor }) => formatId(descriptor),
    async (version) => {
      const { descriptor, repository } = version;
      const children = await all(descriptor.references.map((reference) => resolver.followIfThere(version, reference)));
      const unresolved = descriptor.references.filter((_reference, index) => !children[index]);
      missing.push(
        ...unresolved.map((reference) => `${formatId(descriptor)}: ${resolver.describeMissing(reference, repository)}`),
      );
      return children.filter((child) => child !== undefined);
    },
  );
  const lost = await mapLimited(graph, VERSIONS_AT_ONCE, ({ node: version }) =>
    missingContent(
      session,
      version,
      async (artifact) => {
        const { access } = artifact.element;
        const type = accessTypeOf(access);
        // A source usually only names the place that the code came from.
        if (artifact.kind === 'source') return type?.isLocal === true;
        if (await isReadable(session, access)) return true;
        if (!isNone(access))
          session.task.warn(
            `${describeArtifact(version.descriptor, artifact)} is not checked: ${describeUnknownAccess(access)}`,
          );
        return false;
      },
      whyIncomplete,
    ),
  );
  await mapLimited(graph, VERSIONS_AT_ONCE, async ({ node: version }) => {
    const config = await lostConfigOf(version);
    if (config)
      missing.push(
        `the config of ${formatId(version.descriptor)}: ${missingBlob(version.store, config.digest).message}`,
      );
  });
  const lines = [...missing.sort(), ...lost.flat()];
  if (lines.length > 0)
    throw new PipelineError(
      'NOT_FOUND',
      `${countOf(lines.length, 'part')} missing:${lines.map((line) => `\n  - ${line}`).join('')}`,
    );
}

/** Also names the foreign layers that an image lacks, which do not make it fail. */
const whyIncomplete: typeof whyMissing = async (session, version, artifact, inspector) => {
  const reason = await whyMissing(session, version, artifact, inspector);
  const { access } = artifact.element;
  if (reason !== undefined || isNone(access)) return reason;
  const content = await openAccess(access, { session, version });
  const layers = content.kind === 'artifact' ? absentLayersOf(await manifestsOf(content)) : [];
  warnOfAbsentLayers(session.task, describeArtifact(version.descriptor, artifact), layers);
  return undefined;
};
