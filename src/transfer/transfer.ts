import { Memo } from '../base/async/concurrency.js';
import { PipelineError, toPipelineError } from '../base/errors.js';
import { countOf, formatBytes } from '../base/text/units.js';
import type { Content } from '../access/content/content.js';
import { parseReference } from '../repository/addresses/reference.js';
import type { ComponentRepository } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import { TargetTransfer, type TargetRequest, type TargetResult } from './target.js';

export interface TransferRequest extends Omit<TargetRequest, 'target' | 'contents'> {
  readonly targets: readonly ComponentRepository[];
}

/** What any copy to one target can tell. */
type Tallied = Pick<TargetResult, 'tally' | 'notes'>;

export type TargetOutcome<Result = TargetResult> = { readonly target: ComponentRepository } & (
  | { readonly result: Result; readonly error?: undefined }
  | { readonly result?: undefined; readonly error: PipelineError }
);

/** Starts to read the targets' copies of the named versions, beside the source's. A failure comes again later. */
export function lookAhead(session: Session, from: readonly string[], targets: readonly ComponentRepository[]): void {
  for (const { name, version } of from.map((text) => parseReference(text, session.notation))) {
    if (name && version) for (const target of targets) target.find({ name, version }).catch(() => undefined);
  }
}

export function transferToAll(request: TransferRequest): Promise<TargetOutcome[]> {
  const contents = new Memo<Content, object>();
  const { task } = request.resolver.session;
  return toEachTarget(task, request.targets, (target) => TargetTransfer.run({ ...request, target, contents }));
}

/** All targets at once. One that fails does not stop the others. */
export async function toEachTarget<Result>(
  { signal }: { readonly signal: AbortSignal },
  targets: readonly ComponentRepository[],
  action: (target: ComponentRepository) => Promise<Result>,
): Promise<TargetOutcome<Result>[]> {
  const outcomes = await Promise.all(
    targets.map((target) =>
      action(target).then(
        (result): TargetOutcome<Result> => ({ target, result }),
        (error: unknown): TargetOutcome<Result> => ({ target, error: toPipelineError(error) }),
      ),
    ),
  );
  signal.throwIfAborted();
  return outcomes;
}

/** The results, or one error that says which targets failed and which did not. */
export function requireSuccess<Result extends Tallied>(outcomes: readonly TargetOutcome<Result>[]): Result[] {
  const failed = outcomes.filter((outcome) => outcome.error !== undefined);
  const [first] = failed;
  if (!first) return outcomes.flatMap(({ result }) => result ?? []);
  if (outcomes.length === 1) throw first.error;
  const lines = outcomes.map(
    ({ target, error }) =>
      `  - ${target.name}: ${error ? `failed: ${error.message.replaceAll('\n', '\n    ')}` : 'done'}`,
  );
  throw new PipelineError(
    first.error.code,
    [`${failed.length} of ${outcomes.length} targets failed.`, ...lines].join('\n'),
    { cause: first.error },
  );
}

const DONE_WORDS = { copied: 'copied', mounted: 'mounted', present: 'already there', written: 'written' };
const PLAN_WORDS = { copied: 'copy', mounted: 'mount', present: 'skip', written: 'write' };

/** Manifests are told only where no blob moves, which would look like no change. */
export function summarise({ tally: { blobs, manifests } }: Tallied, words = DONE_WORDS): string {
  const parts = (['copied', 'mounted', 'present'] as const)
    .filter((outcome) => blobs[outcome].count > 0)
    .map(
      (outcome) => `${words[outcome]}: ${countOf(blobs[outcome].count, 'blob')} (${formatBytes(blobs[outcome].bytes)})`,
    );
  if (blobs.copied.count + blobs.mounted.count === 0 && manifests > 0)
    parts.unshift(`${words.written}: ${countOf(manifests, 'manifest')}`);
  return parts.join(', ') || 'nothing to copy';
}

/** What `plan` shows for one target. */
export function describePlan({ target, result, error }: TargetOutcome<Tallied>): string[] {
  if (error) return [`to ${target.name}: would fail`, ...error.message.split('\n').map((line) => `  ${line}`)];
  const repositories = target.spec.type === 'registry' ? [...result.tally.repositories].sort() : [];
  const isOverLimit =
    target.spec.type === 'registry' && target.spec.host === 'ghcr.io' && result.tally.largestCopied > 10e9;
  return [
    `to ${target.name}: ${summarise(result, PLAN_WORDS)}`,
    ...[...result.notes].sort().map((line) => `  ${line}`),
    ...[...result.tally.tagNotes].sort().map((line) => `  ${line}`),
    ...(isOverLimit
      ? [`  warning: ghcr.io takes no blob above 10 GB, and the largest has ${formatBytes(result.tally.largestCopied)}`]
      : []),
    ...[...result.tally.uploads].sort().map((name) => `  publish ${name}`),
    ...repositories.map((name) => `  needs the repository ${name}`),
  ];
}
