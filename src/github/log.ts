import path from 'node:path';
import * as core from '@actions/core';
import { formatProblem, type Problem } from '../base/errors.js';
import { isInside, toPosix } from '../base/files/files.js';
import { harmless, oneLine } from '../base/text/plain-text.js';
import { formatBytes, formatDuration } from '../base/text/units.js';
import { describeDeliveries } from '../pipeline/report/deliveries.js';
import { tellingReason, tellingReasonInPlan } from '../pipeline/report/reasons.js';
import type { ErrorReport, PipelineEvent, Plan, PlanStatus, StepReport } from '../pipeline/report/report.js';

const FLUSH_EVERY_MS = 2000;
const PROGRESS_EVERY_MS = 10_000;

/** The runner obeys `##[command]` anywhere in a line. A zero-width space breaks it up. */
function inert(text: string): string {
  return harmless(text).replaceAll('##[', '##\u200B[');
}

/** The runner obeys `::command::` at the start of a line, so no line starts with a user's text. */
export function logText(text: string): void {
  core.info(inert(text).replace(/^/gm, '| '));
}

export function annotate(level: 'error' | 'warning', problem: Problem, step?: string): void {
  const { location } = problem;
  const workspace = process.env.GITHUB_WORKSPACE ?? process.cwd();
  const file = location && path.resolve(location.file);
  const place = file &&
    isInside(workspace, file) && {
      file: toPosix(path.relative(workspace, file)),
      startLine: location.line,
      startColumn: location.column,
    };
  core[level](inert(formatProblem(problem)), { title: step && inert(oneLine(step)), ...place });
}

export function annotateError({ message, problems }: ErrorReport, step?: string): void {
  for (const problem of problems ?? [{ message }]) annotate('error', problem, step);
}

/** Each line starts with our own words. */
export function logDeliveries(report: Plan): void {
  for (const line of describeDeliveries(report)) core.info(inert(line));
}

/** Shows a run in the job's log. Steps run at once, but groups cannot, so each step's lines go out in batches. */
export class RunLog {
  readonly #waiting = new Map<string, string[]>();
  readonly #progressAt = new Map<string, number>();
  readonly #timer = setInterval(() => this.#flushAll(), FLUSH_EVERY_MS).unref();
  #openGroup: string | undefined;

  onEvent(event: PipelineEvent): void {
    switch (event.type) {
      case 'step-started':
        this.#progressAt.set(event.step, Date.now());
        return this.#add(event.step, ['running', tellingReason(event.reason) ?? []].flat().join(': '));
      case 'step-progress':
        if (Date.now() - (this.#progressAt.get(event.step) ?? 0) < PROGRESS_EVERY_MS) return;
        this.#progressAt.set(event.step, Date.now());
        return this.#add(event.step, `${formatBytes(event.doneBytes)} of ${formatBytes(event.totalBytes)}`);
      case 'step-log':
        return this.#add(event.step, event.text);
      case 'warning':
        return annotate('warning', event, event.step);
      case 'step-finished':
        return this.#finish(event.step, event.report);
    }
  }

  close(): void {
    clearInterval(this.#timer);
    this.#flushAll();
    this.#closeGroup();
  }

  #finish(step: string, { status, reason, details = [], stdout, error, durationMs }: StepReport<PlanStatus>): void {
    for (const text of [...details, ...(stdout ? [stdout.trimEnd()] : [])]) this.#add(step, text);
    this.#flush(step);
    this.#closeGroup();
    const note =
      status === 'skipped' || status === 'pending'
        ? tellingReasonInPlan(reason)
        : durationMs && formatDuration(durationMs);
    core.info(inert(oneLine(`${status}: ${step}${note ? ` (${note})` : ''}`)));
    // In a plan, what would fail as things stand may be mended by an earlier step.
    if (error && status === 'pending') annotate('warning', error, step);
    else if (error) annotateError(error, step);
  }

  #add(step: string, text: string): void {
    const lines = this.#waiting.get(step) ?? [];
    lines.push(text);
    this.#waiting.set(step, lines);
    if (this.#openGroup === undefined || this.#openGroup === step) this.#flush(step);
  }

  #flush(step: string): void {
    const lines = this.#waiting.get(step);
    if (!lines) return;
    this.#waiting.delete(step);
    if (this.#openGroup !== step) {
      this.#closeGroup();
      core.startGroup(inert(oneLine(step)));
      this.#openGroup = step;
    }
    logText(lines.join('\n'));
  }

  #flushAll(): void {
    for (const step of [...this.#waiting.keys()]) this.#flush(step);
  }

  #closeGroup(): void {
    if (this.#openGroup !== undefined) core.endGroup();
    this.#openGroup = undefined;
  }
}
