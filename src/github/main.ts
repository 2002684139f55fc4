// The runner action: its main step and its post step.
import { appendFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import * as core from '@actions/core';
import { messageOf } from '../base/errors.js';
import { definedEntries } from '../base/json.js';
import { Secrets } from '../base/secrets.js';
import { reportError } from '../pipeline/report/error-report.js';
import type { PipelineEvent } from '../pipeline/report/report.js';
import { StateCache } from './cache.js';
import { Inputs } from './inputs.js';
import { RunLog, annotate, annotateError, logDeliveries } from './log.js';
import { outputsOfPipeline, outputsOfStep, type ActionReport } from './outputs.js';
import { readRequest } from './request.js';
import { withoutRunnerPaths } from './runner-paths.js';
import { formatSummary, type RunOverview } from './summary.js';

const { env } = process;
/** The runner empties its temporary folder between jobs. */
const jobFolder = path.join(env.RUNNER_TEMP || tmpdir(), 'ocm-pipeline');

/** `cacheScript` is the entry that calls `serveCacheRequest`. */
export async function main(cacheScript: string): Promise<void> {
  // They are about the toolkit's libraries, and no user can act on them.
  process.noDeprecation = true;
  const inputs = new Inputs(env);
  const startedAt = performance.now();
  const cancelling = new AbortController();
  // The runner sends SIGINT, and kills ten seconds later. That leaves time for the summary.
  for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => cancelling.abort());
  const { signal } = cancelling;
  const secrets = new Secrets(core.setSecret);
  const log = new RunLog();
  let started: Extract<PipelineEvent, { type: 'run-started' }> | undefined;
  let wantsSummary = true;
  let report: ActionReport;
  try {
    wantsSummary = inputs.flag('summary', true);
    const request = await readRequest(inputs, {
      env,
      folder: jobFolder,
      signal,
      hideSecret: (value) => secrets.add(value),
    });
    if (request.cache) await new StateCache(env, cacheScript, jobFolder).restore(request.cache, signal);
    report = await request.start({
      onEvent(event) {
        if (event.type === 'run-started') started = event;
        log.onEvent(event);
      },
    });
  } catch (error) {
    const failure = reportError(error);
    report = { status: 'failed', steps: {}, error: { ...secrets.redact(failure), code: failure.code } };
  } finally {
    log.close();
  }
  if (report.error) annotateError(report.error);
  logDeliveries(report);

  const step = inputs.word('step');
  const outline = started?.steps ?? [];
  const shellSteps = new Set(outline.filter(({ kind }) => kind === 'run').map(({ id }) => id));
  const outputs = step ? outputsOfStep(report) : outputsOfPipeline(report, shellSteps);
  for (const [name, value] of definedEntries(outputs)) core.setOutput(name, value);
  if (wantsSummary) {
    const title = titleOf(inputs, step ?? started?.name);
    const shown = withoutRunnerPaths(report, { temporary: env.RUNNER_TEMP, workspace: env.GITHUB_WORKSPACE });
    await writeSummary({ title, outline, shellSteps, report: shown, durationMs: performance.now() - startedAt });
  }
  process.exitCode = report.status === 'succeeded' ? 0 : 1;
  // An upload of the toolkit cannot be stopped, and would hold a cancelled job up.
  if (signal.aborted) process.stdout.write('', () => process.exit());
}

export function post(cacheScript: string): Promise<void> {
  return new StateCache(env, cacheScript, jobFolder).save();
}

function titleOf(inputs: Inputs, name = inputs.word('file') ?? 'ocm-pipeline'): string {
  const [command = 'run', shard] = [inputs.word('command'), inputs.word('shard')];
  return `${command === 'run' ? '' : `${command}: `}${name}${shard ? ` (shard ${shard})` : ''}`;
}

async function writeSummary(run: RunOverview): Promise<void> {
  if (!env.GITHUB_STEP_SUMMARY) return;
  await appendFile(env.GITHUB_STEP_SUMMARY, formatSummary(run)).catch((error: unknown) =>
    annotate('warning', { message: `the job summary could not be written: ${messageOf(error)}` }),
  );
}
