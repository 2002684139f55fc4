import { hashHex } from '../../base/streams/digest.js';
import { compareText, stableJson } from '../../base/json.js';
import { countOf } from '../../base/text/units.js';
import type { Run } from '../running/shared-by-steps.js';

const MOST_REASONS = 3;

/** Everything that decides a step's result, each part under a name that a person understands. */
export class Fingerprint {
  /** A secret may not even be hashed, so a step that one flows into cannot be recognised again. */
  dependsOnSecret = false;
  readonly #run: Run;
  readonly #parts = new Map<string, Set<string>>();

  constructor(run: Run) {
    this.#run = run;
  }

  add(name: string, value: unknown): void {
    const { secrets, paths } = this.#run;
    this.dependsOnSecret ||= secrets.appearIn([name, value]);
    const key = paths.remove(secrets.redact(name)).replace(/\0(\w+)\0/g, '<$1>');
    this.#parts.set(key, (this.#parts.get(key) ?? new Set<string>()).add(this.hash(value)));
  }

  /** Of the value without secrets and without this machine's folders. */
  hash(value: unknown): string {
    return hashHex(stableJson(this.#run.paths.remove(this.#run.secrets.redact(value))));
  }

  get inputs(): Record<string, string> {
    const parts = [...this.#parts].sort(([a], [b]) => compareText(a, b));
    return Object.fromEntries(parts.map(([name, hashes]) => [name, [...hashes].sort().join()]));
  }

  get value(): string {
    return hashHex(stableJson(this.inputs));
  }

  describeChangesSince(earlier: Readonly<Record<string, string>>): string {
    const { inputs } = this;
    const changed = [...new Set([...Object.keys(inputs), ...Object.keys(earlier)])].filter(
      (name) => inputs[name] !== earlier[name],
    );
    const named = changed.slice(0, MOST_REASONS).map(inWords);
    if (changed.length > MOST_REASONS) named.push(countOf(changed.length - MOST_REASONS, 'more input'));
    const last = named.pop() ?? 'an input';
    return `${named.length > 0 ? `${named.join(', ')} and ` : ''}${last} changed`;
  }
}

/** The names are stored in the state, so they stay short and fixed, and are put into words only here. */
function inWords(name: string): string {
  return name
    .replace(/^(chart|folder) \.\/?$/, 'the $1')
    .replace(/^(file|folder|chart) <state>.*/, 'a $1 in the state folder')
    .replace(/^step (.*)/, 'the result of step "$1"')
    .replace(/^option (.*)/, 'option "$1"')
    .replace(/^what (.*) yields\b/, 'the filled-in $1');
}
