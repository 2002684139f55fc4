// What `discover` and `localize` hand to Helm.
import * as z from 'zod';
import { anyJson } from '../../base/schema.js';
import { list, word } from './options.js';
import { PATH, reads } from './places.js';

export const chartRenderOptions = {
  values: z
    .record(z.string(), anyJson)
    .optional()
    .describe('Values to render a chart with. They win over "values-from".'),
  'values-from': reads(PATH, list('Files with values to render a chart with; later ones win.')),
  'value-sets': reads(
    PATH,
    list('Files with values for optional features. The chart is also rendered with each, on top of the others.'),
  ),
  'kube-version': word.optional().describe("The Kubernetes version to render a chart for; by default Helm's."),
  'api-versions': list('APIs that the chart may count on, such as monitoring.coreos.com/v1.'),
};
