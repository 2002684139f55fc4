import { PipelineError, systemCode } from '../base/errors.js';
import { harmless, oneLine } from '../base/text/plain-text.js';
import { countOf } from '../base/text/units.js';
import { describeDeliveries } from '../pipeline/report/deliveries.js';
import { tellingReasonInPlan } from '../pipeline/report/reasons.js';
import { reportError } from '../pipeline/report/error-report.js';
import type { Plan } from '../pipeline/report/report.js';
import { STATUS_STYLES, indent, paint } from './terminal.js';

export const EXIT = { success: 0, failed: 1, invalid: 2, interrupted: 130 } as const;

/** A lost log must not stop the work. A lost result is a failure, unless its reader has seen enough, as `head` does. */
export function surviveBrokenOutput(): void {
  process.stderr.on('error', () => undefined);
  process.stdout.on('error', (error) => {
    const code = systemCode(error);
    if (code === 'EPIPE') return;
    const message = `the result cannot be written to standard output (${code}). Send it elsewhere, and run the command again.`;
    printFailure(new PipelineError('FILE_SYSTEM', message, { cause: error }), false);
    process.once('exit', () => (process.exitCode ||= EXIT.failed));
  });
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, undefined, 2)}\n`);
}

export function exitCodeOf({ status }: Plan): number {
  return { succeeded: EXIT.success, failed: EXIT.failed, cancelled: EXIT.interrupted }[status];
}

/** For what goes wrong outside any step. */
export function printFailure(error: unknown, asJson: boolean): void {
  const report = reportError(error);
  const count = report.problems?.length ?? 1;
  process.stderr.write(
    `${paint('red', 'error')}${count > 1 ? `: ${countOf(count, 'mistake')}\n` : ': '}${harmless(report.message)}\n`,
  );
  if (asJson) printJson({ status: 'failed', steps: {}, error: report });
}

/** A single step has just shown its status, and needs no count. */
export function formatEnding(report: Plan): string {
  const lines = describeDeliveries(report).map((line) => `${line}\n`);
  return Object.keys(report.steps).length > 1
    ? summaryOf(report) + lines.map((line) => `  ${line}`).join('')
    : lines.join('');
}

function summaryOf({ status, steps }: Plan): string {
  const statuses = Object.values(steps).map((step) => step.status);
  const counts = Object.keys(STATUS_STYLES).flatMap((kind) => {
    const count = statuses.filter((candidate) => candidate === kind).length;
    return count > 0 ? `${count} ${kind}` : [];
  });
  const advice = status === 'succeeded' ? '' : ' The next run does only what is still missing.';
  return `${paint(status === 'succeeded' ? 'green' : 'red', status)}: ${counts.join(', ')}.${advice}\n`;
}

export function formatPlan({ steps }: Plan): string {
  const width = Object.keys(steps).reduce((widest, id) => Math.max(widest, id.length), 0);
  const lines = Object.entries(steps).flatMap(([id, { status, reason, details = [], error }]) => {
    const { mark, style } = STATUS_STYLES[status];
    const verdict = status === 'pending' ? 'would run' : status;
    const why = tellingReasonInPlan(reason);
    const head = `${paint(style, mark, process.stdout)} ${oneLine(id).padEnd(width)}  ${verdict}${why ? `: ${oneLine(why)}` : ''}`;
    return [head, ...[...details, ...(error ? [error.message] : [])].map((detail) => indent(harmless(detail)))];
  });
  // The details of a single step say it all.
  const ending = Object.keys(steps).length > 1 ? describeDeliveries({ steps }) : [];
  return `${[...lines, ...(ending.length > 0 ? ['', ...ending] : [])].join('\n')}\n`;
}
