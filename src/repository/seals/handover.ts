// How seals travel from step to step.
import { realpathSync } from 'node:fs';
import type { Task } from '../../base/task.js';
import { formatId, type VersionId } from '../../descriptor/model.js';
import { digestOfSeal, type Seal } from './seal.js';
import { formatSpec, type RepositorySpec } from '../addresses/spec.js';

/** What a step vouches for: that this repository holds the version with this seal. */
export interface Voucher {
  readonly place: RepositorySpec;
  readonly seal: Seal;
  /** It then binds every later step, however that names the version. Else only those that use this step's outputs. */
  readonly isVerified?: boolean;
  /** The step has put it there, in place of whatever was verified under that name before. */
  readonly isWritten?: boolean;
  /** It was verified somewhere else. */
  readonly isCopy?: boolean;
}

/** A `from` without a version, all of whose versions were verified. */
export interface Scope {
  readonly place: RepositorySpec;
  readonly name: string | undefined;
  readonly constraints: readonly string[];
  readonly latest: boolean;
}

/** A seal that a version must have. */
export interface Expectation {
  readonly seal: Seal;
  /** Completes "it has changed since …". */
  readonly since: string;
  readonly isVerified?: boolean;
}

class Handover {
  readonly vouchers;
  readonly scopes;

  /** Names are worked out now, since a link may lead elsewhere later. */
  constructor(vouchers: readonly Voucher[], scopes: readonly Scope[]) {
    const namesOf = namer();
    this.vouchers = vouchers.map((voucher) => ({ ...voucher, names: namesOf(voucher.place) }));
    this.scopes = scopes.map((scope) => ({ ...scope, names: namesOf(scope.place) }));
  }
}

export function handOver(task: Task, vouchers: readonly Voucher[], scopes: readonly Scope[] = []): void {
  if (task.hasDependants) task.handOn(new Handover(vouchers, scopes));
}

/** All that the steps before this one vouch for. */
export class Inheritance {
  readonly #expected = new Map<string, (Expectation & { readonly isUsed: boolean })[]>();
  readonly #scopes: (Handover['scopes'][number] & { readonly step: string })[] = [];
  readonly #namesOf = namer();

  constructor(task: Task) {
    for (const { step, content, isUsed } of task.handedDown()) {
      if (!(content instanceof Handover)) continue;
      this.#scopes.push(...content.scopes.map((scope) => ({ ...scope, step })));
      for (const { names, seal, isVerified = false, isWritten, isCopy } of content.vouchers) {
        const since = `step "${step}" ${isVerified && !isCopy ? 'verified it' : 'handed it on'}`;
        for (const key of keysOf(names, seal.descriptor)) {
          const standing = (this.#expected.get(key) ?? []).filter(
            (earlier) => earlier.isUsed || !isWritten || digestOfSeal(earlier.seal) === digestOfSeal(seal),
          );
          this.#expected.set(key, isVerified || isUsed ? [...standing, { seal, since, isVerified, isUsed }] : standing);
        }
      }
    }
  }

  expectedOf(place: RepositorySpec, id: VersionId): Expectation[] {
    if (this.#expected.size === 0) return [];
    return keysOf(this.#namesOf(place), id).flatMap((key) => this.#expected.get(key) ?? []);
  }

  /** The step that verified all of a selection, to which this version has been added by someone else since. */
  missedBy(picked: Scope, id: VersionId): string | undefined {
    if (this.#scopes.length === 0) return undefined;
    const names = this.#namesOf(picked.place);
    if (keysOf(names, id).some((key) => this.#expected.has(key))) return undefined;
    return this.#scopes.find((scope) => scope.names.some((name) => names.includes(name)) && isWithin(picked, id, scope))
      ?.step;
  }
}

function isWithin(picked: Scope, id: VersionId, verified: Scope): boolean {
  if (verified.name !== undefined && verified.name !== id.name) return false;
  const hasSameRange = verified.constraints.join('||') === picked.constraints.join('||');
  return verified.latest ? picked.latest && hasSameRange : hasSameRange || verified.constraints.length === 0;
}

function keysOf(names: readonly string[], id: VersionId): string[] {
  return names.map((name) => `${name}//${formatId(id)}`);
}

/** Gives a repository's names without what may be spelt in several ways: an archive's type, and links on its path. */
function namer(): (spec: RepositorySpec) => string[] {
  const known = new Map<RepositorySpec, string[]>();
  const find = (spec: RepositorySpec): string[] => {
    if (spec.type === 'registry') return [`${spec.host.toLowerCase().replace(/:443$/, '')}/${spec.subPath}`];
    if (spec.type !== 'archive') return [formatSpec(spec)];
    try {
      return [...new Set([spec.path, realpathSync.native(spec.path)])];
    } catch {
      return [spec.path];
    }
  };
  return (spec) => {
    const names = known.get(spec) ?? find(spec);
    known.set(spec, names);
    return names;
  };
}
