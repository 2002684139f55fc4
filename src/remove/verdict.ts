// Which of the chosen versions can go: those that no remaining one needs.
import { PipelineError } from '../base/errors.js';
import { bulletList } from '../base/text/plain-text.js';
import { formatId, type VersionId } from '../descriptor/model.js';
import type { ComponentRepository, ComponentVersion } from '../repository/repository.js';
import { refOf } from '../repository/resolving/resolver.js';
import type { Choice } from './choice.js';
import { lendersOf, versionsNeededBy } from './needs.js';
import { refuseDamaged, type Damaged, type Holding } from './survey.js';
import { inWaves } from './waves.js';

export interface Verdict {
  /** Parents first. */
  readonly waves: readonly (readonly ComponentVersion[])[];
  /** Named, and unreadable. They go before all others, since they may be parents. */
  readonly damaged: readonly Damaged[];
  readonly remaining: readonly ComponentVersion[];
  /** A line for each that a rule chose, and that stays. */
  readonly notes: readonly string[];
}

interface Case {
  readonly repository: ComponentRepository;
  readonly holding: Holding;
  readonly choice: Choice;
  /** Set if referenced versions go too. It holds those that an interrupted removal has left. */
  readonly orphans?: (version: ComponentVersion) => boolean;
}

export function judge({ repository, holding, choice, orphans }: Case): Verdict {
  const { named, picked, spared } = choice;
  const idOf = ({ descriptor }: ComponentVersion): string => formatId(descriptor);
  const own = new Map(
    holding.versions.filter((each) => each.repository === repository).map((each) => [idOf(each), each]),
  );
  const digests = new Map(holding.versions.map((each) => [refOf(each), each.manifestDigest]));
  /** The very same manifest may be this repository's own, under another name of its host. */
  const hasCopyBeside = (version: ComponentVersion, id: VersionId): boolean => {
    const digest = digests.get(version.repository.refOf(id));
    return digest !== undefined && digest !== own.get(formatId(id))?.manifestDigest;
  };
  /** A version in another repository comes here only for what it does not find beside it. */
  const needsOf = (version: ComponentVersion): string[] =>
    (version.repository === repository
      ? versionsNeededBy(version)
      : [...versionsNeededBy(version).filter((id) => !hasCopyBeside(version, id)), ...lendersOf(version)]
    ).map(formatId);
  const below = (version: ComponentVersion): ComponentVersion[] => needsOf(version).flatMap((id) => own.get(id) ?? []);

  const going = new Set(
    [...own]
      .filter(([id, each]) => named.has(id) || picked.has(id) || (orphans?.(each) && !spared.has(id)))
      .map(([, each]) => each),
  );
  if (orphans)
    for (const version of going) for (const child of below(version)) if (!spared.has(idOf(child))) going.add(child);

  const neededBy = new Map<string, ComponentVersion>();
  const remaining = new Set(holding.versions.filter((version) => !going.has(version)));
  for (const version of remaining) {
    for (const id of needsOf(version)) if (!neededBy.has(id)) neededBy.set(id, version);
    for (const child of below(version)) if (going.delete(child)) remaining.add(child);
  }
  const reasonFor = (id: string): string[] => {
    const parent = neededBy.get(id);
    return parent ? [`${id} is needed by ${parent.repository === repository ? idOf(parent) : refOf(parent)}`] : [];
  };

  const isNamed = (each: Damaged): boolean => each.repository === repository && named.has(formatId(each));
  for (const damaged of holding.damaged) if (!isNamed(damaged)) refuseDamaged(damaged);
  const conflicts = [...named].flatMap(reasonFor);
  if (conflicts.length > 0) {
    throw new PipelineError(
      'CONFLICT',
      `nothing is removed from ${repository.name}, since a version that remains would break. Remove that one too.${bulletList(conflicts)}`,
    );
  }
  return {
    waves: inWaves([...going], below),
    damaged: holding.damaged,
    remaining: [...remaining],
    notes: [...picked].flatMap(reasonFor).map((reason) => `${reason}, and stays`),
  };
}
