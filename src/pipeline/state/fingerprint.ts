import { hashHex } from '../../base/streams/digest.js';
import { compareText, stableJson } from '../../base/json.js';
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
    const more = changed.length > MOST_REASONS ? ` and ${changed.length - MOST_REASONS} more` : '';
    return `${changed.slice(0, MOST_REASONS).join(', ')}${more} changed`;
  }
}
