import { formatProblem } from '../base/errors.js';
import { harmless, oneLine } from '../base/text/plain-text.js';
import { formatBytes, formatDuration } from '../base/text/units.js';
import { tellingReason } from '../pipeline/report/reasons.js';
import type { PipelineEvent, PlanStatus, StepReport } from '../pipeline/report/report.js';
import type { LiveArea } from './live-area.js';
import { STATUS_STYLES, indent, isLive, paint } from './terminal.js';

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const FRAME_MS = 100;
const LEAST_BYTES_TO_ESTIMATE = 256 * 1024;
const PLAIN_PROGRESS_EVERY_MS = 5000;

interface Running {
  readonly startedAt: number;
  reportedAt: number;
  bytes?: { readonly done: number; readonly total: number };
}

/** Shows a run on standard error: live on a terminal, as plain lines elsewhere. */
export class Progress {
  readonly #running = new Map<string, Running>();
  readonly #live: LiveArea | undefined;
  readonly #timer: NodeJS.Timeout | undefined;
  #width = 0;

  private constructor(live: LiveArea | undefined) {
    this.#live = live;
    this.#timer = live && setInterval(() => this.#draw(), FRAME_MS).unref();
  }

  static async start(): Promise<Progress> {
    if (!isLive) return new Progress(undefined);
    const live = new (await import('./live-area.js')).LiveArea(process.stderr, (note) => paint('gray', note));
    // A second Ctrl-C does not wait for `stop`.
    process.once('exit', () => live.clear());
    return new Progress(live);
  }

  readonly onEvent = (event: PipelineEvent): void => {
    switch (event.type) {
      case 'run-started':
        this.#width = event.steps.reduce((widest, { id }) => Math.max(widest, id.length), 0);
        break;
      case 'step-started':
        this.#running.set(event.step, { startedAt: Date.now(), reportedAt: Date.now() });
        if (!this.#live)
          this.#write(`> ${this.#label(event.step)}  running  ${oneLine(tellingReason(event.reason) ?? '')}`.trimEnd());
        break;
      case 'step-progress':
        this.#noteBytes(event.step, { done: event.doneBytes, total: event.totalBytes });
        break;
      case 'step-log':
        this.#write(harmless(event.text).replace(/^/gm, () => paint('gray', `| ${this.#label(event.step)}  `)));
        break;
      case 'warning':
        this.#write(formatWarning(event));
        break;
      case 'step-finished':
        this.#running.delete(event.step);
        this.#write(this.#finished(event.step, event.report));
        break;
    }
  };

  stop(): void {
    clearInterval(this.#timer);
    this.#live?.clear();
  }

  #label(step: string): string {
    return oneLine(step).padEnd(this.#width);
  }

  #finished(step: string, { status, reason, error, durationMs }: StepReport<PlanStatus>): string {
    const { mark, style } = STATUS_STYLES[status];
    const time = status === 'cached' || durationMs === undefined ? '' : formatDuration(durationMs);
    // Plain lines have given the reason when the step started.
    const why = status === 'skipped' || this.#live ? oneLine(tellingReason(reason) ?? '') : '';
    const note = [time, why].filter(Boolean).join('  ');
    const line =
      `${paint(style, mark)} ${this.#label(step)}  ${paint(style, status.padEnd(7))}  ${note && paint('gray', note)}`.trimEnd();
    return error ? `${line}\n${indent(harmless(error.message))}` : line;
  }

  #noteBytes(step: string, bytes: Running['bytes']): void {
    const running = this.#running.get(step);
    if (!running) return;
    running.bytes = bytes;
    if (this.#live || Date.now() - running.reportedAt < PLAIN_PROGRESS_EVERY_MS) return;
    running.reportedAt = Date.now();
    this.#write(`| ${this.#label(step)}  ${describeRunning(running)}`);
  }

  #write(text: string): void {
    this.#live?.clear();
    process.stderr.write(`${text}\n`);
  }

  #draw(): void {
    const frame = paint('yellow', FRAMES.charAt(Math.floor(Date.now() / FRAME_MS) % FRAMES.length));
    const rows = Array.from(this.#running, ([step, running]) => ({
      mark: frame,
      name: this.#label(step).replaceAll('\t', ' '),
      status: 'running',
      note: describeRunning(running),
    }));
    this.#live?.draw(rows);
  }
}

export function formatWarning(event: Extract<PipelineEvent, { type: 'warning' }>): string {
  return `${paint('yellow', 'warning')}${event.step ? ` (${oneLine(event.step)})` : ''}: ${harmless(formatProblem(event))}`;
}

export function describeRunning({ startedAt, bytes }: Running): string {
  const elapsed = Date.now() - startedAt;
  if (!bytes?.done) return formatDuration(elapsed);
  const { done, total } = bytes;
  // The first bytes are manifests, whose pace is that of the round trips and says nothing about the layers.
  const canEstimate = total > done && elapsed > 1000 && done >= LEAST_BYTES_TO_ESTIMATE;
  const left = canEstimate ? `, ${formatDuration(Math.max(1000, ((total - done) * elapsed) / done))} left` : '';
  return `${formatBytes(done)} of ${formatBytes(total)}, ${formatBytes(Math.round((done * 1000) / Math.max(1, elapsed)))}/s${left}`;
}
