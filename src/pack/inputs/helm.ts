import { text } from '../../base/schema.js';
import { chartArtifact } from '../../access/helm/chart-artifact.js';
import { findLocalChart } from '../../access/helm/local-chart.js';
import { versionSchema } from '../../descriptor/names.js';
import { defineInput, existingPath, hintFor, inputSchema } from './input-type.js';

export const helmInput = defineInput({
  names: ['helm', 'Helm'],
  schema: inputSchema({
    path: text().describe("A chart's folder or package."),
    version: versionSchema.optional().describe("Replaces the chart's own version."),
    repository: text().optional().describe('The name that the chart gets in a registry.'),
  }),
  async prepare(spec, context) {
    const { task } = context.session;
    const local = await findLocalChart(task, await existingPath(context, spec.path), {
      override: spec.version,
      fallback: context.component.version,
    });
    task.observe(`chart ${spec.path}`, local.contentDigest);
    return {
      version: spec.version,
      async produce() {
        const chart = await local.load();
        return {
          kind: 'artifact',
          ...chartArtifact(chart),
          hint: hintFor(context, chart.name, spec.repository, chart.version),
        };
      },
    };
  },
});
