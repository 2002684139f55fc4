import { step } from './bundles.js';

/** Like `step`, but it must succeed. It gives the step's report. */
export async function reportOf(project, kind, options, more) {
  const report = await step(project, kind, options, more);
  if (report.error) throw new Error(`${kind} ${JSON.stringify(options)} failed: ${report.error.message}`);
  return report;
}
