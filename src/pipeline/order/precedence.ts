// Who waits for whom, beyond what the file says: whoever reads a place waits for those who write it.
import { overlapOf, type Place } from '../../base/files/place.js';
import type { Use } from '../kind/roles.js';

export interface Touch {
  readonly use: Use;
  readonly place: Place;
  /** The step that has put the content there, if the place was handed on through outputs. */
  readonly origin?: string;
}

export interface Wait {
  readonly writer: string;
  readonly place?: Place;
  /** Whether the reader would get something stale if the writer failed. Otherwise it only waits its turn. */
  readonly isGate: boolean;
  /** Where waits would form a circle, the one with the highest rank gives way. */
  readonly rank: number;
}

type Claim = Omit<Wait, 'writer'>;

export interface Member {
  readonly id: string;
  readonly needs: readonly string[];
}

/** What the file says outranks everything. */
const WRITTEN = -1;
const LAST_RANK = 4;
const ROUNDS = Array.from({ length: 2 * LAST_RANK }, (_, round) => round);

export class Precedence {
  readonly touches = new Map<string, readonly Touch[]>();
  /** Each member's place in the file. */
  readonly #positions: ReadonlyMap<string, number>;
  readonly #waits = new Map<string, Map<string, Wait>>();
  readonly #followers = new Map<string, Map<string, number>>();
  readonly #onTie: (reader: string, wait: Wait) => void;

  /** `onTie` hears of a reader that goes first, although its claim to wait is as good as the other's. */
  constructor(members: readonly Member[], onTie: (reader: string, wait: Wait) => void) {
    this.#positions = new Map(members.map(({ id }, index) => [id, index]));
    this.#onTie = onTie;
    for (const { id, needs } of members) for (const needed of needs) this.#follow(id, needed, WRITTEN);
  }

  waitsOf(id: string): Wait[] {
    return [...(this.#waits.get(id)?.values() ?? [])];
  }

  hasFollowers(id: string): boolean {
    return this.#followers.has(id);
  }

  /** Adds the waits that the touches call for. Of two equal claims, the one that keeps the file's order wins. */
  link(isOpen: (id: string) => boolean = () => true): void {
    const positions = this.#positions;
    const readers = [...positions.keys()].filter((id) => this.touches.get(id)?.some(isReading) && isOpen(id));
    const claims = readers.map((id) => {
      const position = positions.get(id) ?? 0;
      // Two rounds for each rank: first the claims that keep the file's order, then the others.
      const rounds = ROUNDS.map((): Wait[] => []);
      for (const wait of this.claimsOf(id, this.touches.get(id) ?? []))
        rounds[2 * wait.rank + ((positions.get(wait.writer) ?? 0) < position ? 0 : 1)]?.push(wait);
      return { id, rounds };
    });
    for (const round of ROUNDS) for (const { id, rounds } of claims) this.#grant(id, rounds[round] ?? []);
  }

  /** For a place that a step comes upon while it works. Gives all the waits that it has for it. */
  linkLate(id: string, place: Place): Wait[] {
    if (this.touches.get(id)?.some((own) => own.use !== 'write' && overlapOf(own.place, place) === 'same')) return [];
    const claims = this.claimsOf(id, [{ use: 'read', place }]);
    this.#grant(
      id,
      claims.map((wait) => ({ ...wait, rank: LAST_RANK })),
    );
    return claims.flatMap(({ writer }) => this.#waits.get(id)?.get(writer) ?? []);
  }

  /** Lets a step wait for others whose outputs will tell what is written. */
  linkToLearn(id: string, sources: readonly string[]): void {
    this.#grant(
      id,
      sources.map((writer) => ({ writer, isGate: false, rank: LAST_RANK })),
    );
  }

  /** The step and all that cannot start before it has ended. */
  behind(id: string, belowRank = Infinity): Set<string> {
    return new Set(this.#walkBehind(id, belowRank));
  }

  /** Those writers of the claims that are behind the step. Stopping once all are found keeps dense graphs fast. */
  #writersBehind(id: string, claims: readonly Wait[], belowRank = Infinity): Set<string> {
    const sought = new Set(claims.map(({ writer }) => writer));
    const found = new Set<string>();
    for (const member of this.#walkBehind(id, belowRank)) {
      if (sought.has(member)) found.add(member);
      if (found.size === sought.size) break;
    }
    return found;
  }

  *#walkBehind(id: string, belowRank: number): Generator<string> {
    const seen = new Set([id]);
    yield id;
    for (const member of seen) {
      for (const [follower, rank] of this.#followers.get(member) ?? []) {
        if (rank >= belowRank || seen.has(follower)) continue;
        seen.add(follower);
        yield follower;
      }
    }
  }

  /** One for each other member that writes what these touches read. */
  claimsOf(id: string, touches: readonly Touch[], among = this.touches): Wait[] {
    const readings = touches.filter(isReading);
    const claims: Wait[] = [];
    for (const [writer, others] of readings.length > 0 ? among : []) {
      if (writer === id) continue;
      let best: Claim | undefined;
      let isGate = false;
      for (const other of others) {
        for (const own of readings) {
          const claim = claimOf(own, other);
          if (claim && (!best || claim.rank < best.rank)) best = claim;
          isGate ||= claim?.isGate ?? false;
        }
      }
      if (best) claims.push({ writer, place: best.place, isGate, rank: best.rank });
    }
    return claims;
  }

  #grant(id: string, wanted: readonly Wait[]): void {
    // Most writers are what the step needs anyway, and then the graph need not be walked.
    const claims = wanted.filter(({ writer }) => this.#followers.get(writer)?.get(id) !== WRITTEN);
    if (claims.length === 0) return;
    const waits = this.#waits.get(id) ?? new Map<string, Wait>();
    this.#waits.set(id, waits);
    const behind = this.#writersBehind(id, claims);
    const granted = claims.filter(({ writer, place }) => {
      const isNew = !waits.has(writer) || (place !== undefined && waits.get(writer)?.place === undefined);
      // What the file orders stays as the file has it, with its `if` and `continue-on-error`.
      return isNew && !behind.has(writer) && !this.#writtenBehind(writer).has(id);
    });
    for (const wait of granted) {
      waits.set(wait.writer, wait);
      this.#follow(id, wait.writer, wait.rank);
    }
    const refused = claims.filter(({ writer, place }) => place && behind.has(writer));
    const outranked = refused[0] && this.#writersBehind(id, refused, refused[0].rank);
    const tie = refused.find(({ writer }) => !outranked?.has(writer));
    if (tie) this.#onTie(id, tie);
  }

  readonly #written = new Map<string, Set<string>>();

  #writtenBehind(id: string): Set<string> {
    const found = this.#written.get(id) ?? this.behind(id, WRITTEN + 1);
    this.#written.set(id, found);
    return found;
  }

  #follow(follower: string, leader: string, rank: number): void {
    this.#followers.set(leader, (this.#followers.get(leader) ?? new Map<string, number>()).set(follower, rank));
  }
}

function isReading({ use }: Touch): boolean {
  return use !== 'write';
}

function claimOf(own: Touch, other: Touch): Claim | undefined {
  const isWritten = other.use === 'write' || (other.use === 'amend' && own.use !== 'amend');
  const overlap = isWritten && overlapOf(own.place, other.place);
  if (!overlap) return undefined;
  // What was handed on is there, whatever happens to its neighbours. Only a change of that very thing matters to it.
  const isGate = own.origin === undefined || (other.use === 'amend' && (other.origin ?? own.origin) === own.origin);
  return { place: own.place, isGate, rank: (own.use === 'consult' ? 2 : 0) + (overlap === 'same' ? 0 : 1) };
}
