// The job summary. Its tables are HTML, since inside an HTML block no Markdown of a user's text takes effect.
import { harmless } from '../base/text/plain-text.js';
import { shorten } from '../base/secrets.js';
import { countOf, formatBytes, formatDuration } from '../base/text/units.js';
import { mermaidDiagram } from '../pipeline/file/diagram.js';
import { describeDeliveries } from '../pipeline/report/deliveries.js';
import { tellingReason, tellingReasonInPlan } from '../pipeline/report/reasons.js';
import type { Outputs, PlanStatus, StepOutline, StepReport } from '../pipeline/report/report.js';
import { stepIdOf } from '../pipeline/running/admission.js';
import { builtInOutputs, hasSentBytes, totalOf, type ActionReport } from './outputs.js';

/** GitHub drops a summary of more than 1 MiB, so each of its four long parts gets a share of that. */
const MOST_BYTES_IN_PART = 240_000;
const LONGEST_TEXT = 4000;
const MOST_NODES = 100;

/** From the most to the least urgent. */
const STYLES: Readonly<Record<PlanStatus, { readonly mark: string; readonly colour: string }>> = {
  failed: { mark: '❌', colour: '#cf222e' },
  cancelled: { mark: '🚫', colour: '#9a6700' },
  pending: { mark: '⏳', colour: '#8250df' },
  done: { mark: '✅', colour: '#1a7f37' },
  cached: { mark: '♻️', colour: '#0969da' },
  skipped: { mark: '⏭️', colour: '#6e7781' },
};
const STATUSES = Object.keys(STYLES) as PlanStatus[];
const RUN_MARKS = { succeeded: STYLES.done.mark, failed: STYLES.failed.mark, cancelled: STYLES.cancelled.mark };

export interface RunOverview {
  readonly title: string;
  readonly outline: readonly StepOutline[];
  readonly shellSteps: ReadonlySet<string>;
  readonly report: ActionReport;
  readonly durationMs: number;
}

export function formatSummary(run: RunOverview): string {
  const { title, outline, report, shellSteps } = run;
  const steps = Object.entries(report.steps);
  const stepRows = steps.map(([id, { status, durationMs, reason, outputs }]) => [
    code(id),
    `${STYLES[status].mark} ${status}`,
    durationMs === undefined ? '' : formatDuration(durationMs),
    ...[outputs.bytes, outputs['bytes-saved']].map((bytes) =>
      typeof bytes === 'number' && bytes > 0 && hasSentBytes(outputs) ? formatBytes(bytes) : '',
    ),
    escape((status === 'pending' ? tellingReasonInPlan : tellingReason)(reason) ?? ''),
  ]);
  const notes = [
    ...(report.error ? [pre(report.error.message)] : []),
    ...steps.flatMap(([id, step]) => noteOn(id, step)),
  ];
  const blocks = [
    `<h3>${RUN_MARKS[report.status]} ${escape(title)} ${report.status}</h3>`,
    steps.length > 0 && `<p>${totalsOf(run)}</p>`,
    list(describeDeliveries(report, (place) => place)),
    outline.length > 1 && outline.length <= MOST_NODES && diagramOf(run),
    table(['Step', 'Status', 'Time', 'Moved', 'Saved', 'Why'], stepRows),
    table(['Component version', 'Digest'], versionRows(builtInOutputs(report, shellSteps))),
    withinShare(notes, (count) => `<p>${count} more in the log.</p>`).join('\n'),
    releaseNotesOf(run),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n\n`;
}

function totalsOf({ report, shellSteps, durationMs }: RunOverview): string {
  const statuses = Object.values(report.steps).map(({ status }) => status);
  const counts = STATUSES.filter((status) => statuses.includes(status)).map(
    (status) => `${statuses.filter((other) => other === status).length} ${status}`,
  );
  const outputs = builtInOutputs(report, shellSteps);
  const totals = Object.entries({ moved: totalOf(outputs, 'bytes'), saved: totalOf(outputs, 'bytes-saved') })
    .filter(([, total]) => total > 0)
    .map(([word, total]) => `${formatBytes(total)} ${word}`);
  const bytes = totals.length > 0 ? ` ${totals.join(', ')}.` : '';
  const advice = report.status === 'succeeded' ? '' : ' Re-running the job resumes where it stopped.';
  return `${countOf(statuses.length, 'step')} in ${formatDuration(durationMs)}: ${counts.join(', ')}.${bytes}${advice}`;
}

/** The one part in Markdown: `diff` has made each text in it harmless. */
function releaseNotesOf({ outline, report }: RunOverview): string {
  const ids = new Set(outline.filter(({ kind }) => kind === 'diff').map(({ id }) => id));
  const lines = Object.entries(report.steps).flatMap(
    ([
      id,
      {
        outputs: { notes },
      },
    ]) => (ids.has(stepIdOf(id)) && typeof notes === 'string' ? notes.split('\n') : []),
  );
  return withinShare(lines, (count) => `\n${count} more lines in the output \`notes\`.`)
    .join('\n')
    .trimEnd();
}

/** Only the ids and kinds of a valid file get here, and those are plain words. */
function diagramOf({ outline, report }: RunOverview): string {
  const seen = new Set(Object.entries(report.steps).map(([id, { status }]) => `${stepIdOf(id)} ${status}`));
  const graph = mermaidDiagram(outline, (id) => STATUSES.find((status) => seen.has(`${id} ${status}`)));
  const classes = STATUSES.map((status) => `  classDef ${status} stroke:${STYLES[status].colour},stroke-width:2px\n`);
  return `\`\`\`mermaid\n${graph}${classes.join('')}\`\`\``;
}

function versionRows(outputs: readonly Outputs[]): string[][] {
  const digests = new Map<string, string>();
  for (const { refs, digest } of outputs) {
    for (const ref of [refs].flat().filter((item) => typeof item === 'string'))
      digests.set(ref, typeof digest === 'string' ? code(digest) : (digests.get(ref) ?? ''));
  }
  return [...digests].map(([ref, digest]) => [code(ref), digest]);
}

function noteOn(id: string, { error, details }: StepReport<PlanStatus>): string[] {
  if (error) return [`<p>${code(id)}: ${escape(error.code)}</p>${pre(error.message)}`];
  return details?.length ? [`<details><summary>${code(id)}</summary>${pre(details.join('\n'))}</details>`] : [];
}

function list(lines: readonly string[]): string {
  return lines.length > 0 ? `<ul>${lines.map((line) => `<li>${escape(line)}</li>`).join('')}</ul>` : '';
}

/** Without the columns that are empty. */
function table(heading: readonly string[], rows: readonly (readonly string[])[]): string {
  if (rows.length === 0) return '';
  const isFilled = heading.map((_title, column) => rows.some((cells) => cells[column]));
  const filled = (cells: readonly string[]): string[] => cells.filter((_cell, column) => isFilled[column]);
  const row = (tag: string, cells: readonly string[]): string =>
    `<tr>${cells.map((cell) => `<${tag}>${cell}</${tag}>`).join('')}</tr>`;
  const body = withinShare(
    rows.map((cells) => row('td', filled(cells))),
    (count) => row('td', [`${count} more in the output <code>report</code>`]),
  );
  return ['<table>', row('th', filled(heading)), ...body, '</table>'].join('\n');
}

function withinShare(lines: readonly string[], rest: (count: number) => string): readonly string[] {
  let bytes = 0;
  const cut = lines.findIndex((line) => (bytes += Buffer.byteLength(line)) > MOST_BYTES_IN_PART);
  return cut < 0 ? lines : [...lines.slice(0, cut), rest(lines.length - cut)];
}

/** Line breaks too, since an empty line would end the HTML block. */
function escape(text: string): string {
  return harmless(shorten(text, LONGEST_TEXT)).replace(/[&<>"'`\n]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function code(text: string): string {
  return `<code>${escape(text)}</code>`;
}

function pre(text: string): string {
  return `<pre>${escape(text)}</pre>`;
}
