import { Failure } from './failure.js';
import { Host, type HostOptions } from './host.js';
import { readEmbedded, type Embedded } from './syntax/embedded.js';
import { Tags } from './tags.js';
import { Code, ListValue, MapValue, traitsOf, weightOf, type Cell, type Outcome } from './values.js';

/** Counted rather than timed, so that a template fails or passes alike on every machine. */
const MOST_STEPS = 6_000_000;

function codeIn(value: Outcome): string[] {
  if (value instanceof Code) return codeIn(value.written);
  if (traitsOf(value) === 0) return [];
  if (typeof value === 'string') return [value];
  return value instanceof MapValue || value instanceof ListValue
    ? [...value.cells.values()].flatMap((cell) => codeIn(cell.value))
    : [];
}

/** What all documents of one evaluation share. */
export class Session {
  readonly host: Host;
  readonly tags = new Tags();
  bindings = new MapValue().seal();
  readonly #parsed = new Map<string, Embedded>();
  readonly #data = new Set<string>();
  #steps = 0;
  #allowed = MOST_STEPS;

  constructor(options: HostOptions) {
    this.host = new Host(options);
  }

  /** A large template may take more steps. */
  allowFor(written: Cell): void {
    this.#allowed += weightOf(written.value);
  }

  spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps <= this.#allowed) return;
    throw new Failure('evaluation takes too many steps', 'LIMIT_EXCEEDED').withHint(
      () => ' Check for runaway recursion, or for loops within loops.',
    );
  }

  /** Text that came from outside the template is never taken for an expression, wherever it ends up. */
  keepAsData(text: string): void {
    if (text.includes('((')) this.#data.add(text);
  }

  /** What a function makes of data is data too, and so is an expression that none of its arguments showed. */
  keepDerivedAsData(result: Outcome, args: readonly Outcome[]): void {
    if (traitsOf(result) === 0) return;
    const isOwn = (text: string): boolean => !this.isData(text) && ![...this.#data].some((data) => text.includes(data));
    const sources = args.flatMap(codeIn);
    if (sources.length > 0 && sources.every(isOwn)) return;
    for (const text of codeIn(result)) this.keepAsData(text);
  }

  isData(text: string): boolean {
    if (this.#data.size === 0) return false;
    if (this.#data.has(text)) return true;
    this.spend(this.#data.size >> 3);
    return [...this.#data].some((data) => data.includes(text));
  }

  read(text: string): Embedded {
    let embedded = this.#parsed.get(text);
    if (!embedded) {
      this.spend(text.length >> 4);
      this.#parsed.set(text, (embedded = readEmbedded(text)));
    }
    return embedded;
  }
}
