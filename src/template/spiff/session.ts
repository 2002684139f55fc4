import { Failure } from './failure.js';
import { Host, type HostOptions } from './host.js';
import { readEmbedded, type Embedded } from './syntax/embedded.js';
import { Tags } from './tags.js';
import { MapValue, weightOf, type Cell } from './values.js';

/** Counted rather than timed, so that a template fails or passes alike on every machine. */
const MOST_STEPS = 6_000_000;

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
