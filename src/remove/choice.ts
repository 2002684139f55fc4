// Which versions the user wants gone, before anything is known of what needs them.
import { mapLimited } from '../base/async/concurrency.js';
import { InputError } from '../base/errors.js';
import { tolerate } from '../base/async/tolerate.js';
import { createResolver } from '../access/table.js';
import { formatId, type VersionId } from '../descriptor/model.js';
import { versionFilter } from '../descriptor/versions.js';
import { parseReference, type ComponentReference, type Notation } from '../repository/addresses/reference.js';
import { VERSIONS_AT_ONCE, type ComponentRepository } from '../repository/repository.js';
import { selectVersions } from '../repository/resolving/selection.js';
import type { Session } from '../repository/session.js';
import { formatSpec, type RepositorySpec } from '../repository/addresses/spec.js';
import type { Survey } from './survey.js';

export interface Wish {
  readonly from: readonly string[];
  readonly constraints?: readonly string[];
  readonly 'keep-last'?: number;
}

/** Each set holds `name:version`. */
export interface Choice {
  /** The components that `from` stands for. */
  readonly components: readonly string[];
  readonly named: ReadonlySet<string>;
  /** By a rule. */
  readonly picked: ReadonlySet<string>;
  /** Those that a rule was asked about, and has left. */
  readonly spared: ReadonlySet<string>;
  /** Named, but not there. */
  readonly absent: readonly VersionId[];
}

const isExact = ({ version, digest }: ComponentReference): boolean => version !== undefined || digest !== undefined;

/** Gives the one repository of `from`, and refuses a wish that could be read in two ways. */
export function repositoryOf(wish: Wish, notation: Notation): RepositorySpec {
  const references = wish.from.map((text) => parseReference(text, notation));
  const hasRule = wish.constraints !== undefined || wish['keep-last'] !== undefined;
  const open = references.findIndex((reference) => !isExact(reference));
  if (open >= 0 && !hasRule)
    throw new InputError(`${wish.from[open]} names no version. Add one, or choose with "keep-last" or "constraints".`);
  if (open < 0 && hasRule)
    throw new InputError(
      '"keep-last" and "constraints" choose among versions, but "from" names each. Leave the version out.',
    );
  const [spec, other] = new Map(references.map(({ repository }) => [formatSpec(repository), repository])).values();
  if (!spec || other)
    throw new InputError('"from" must name one repository. Use a step, or a matrix instance, for each.');
  if (spec.type === 'hosted')
    throw new InputError(`${formatSpec(spec)} cannot be changed. Name a registry or a local archive.`);
  return spec;
}

export async function choose(
  session: Session,
  repository: ComponentRepository,
  survey: Survey,
  wish: Wish,
): Promise<Choice> {
  const [components, ruled] = [new Set<string>(), new Set<string>()];
  const [named, picked, spared] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const absent: VersionId[] = [];
  for (const text of wish.from) {
    const reference = parseReference(text, session.notation);
    const { name, digest } = reference;
    const names = name === undefined ? ((await repository.listComponents()) ?? repository.components()) : [name];
    for (const each of names) components.add(each);
    if (name === undefined || !isExact(reference)) {
      for (const each of names) ruled.add(each);
      continue;
    }
    const pinned = digest && (await tolerate(['NOT_FOUND'], selectVersions(createResolver(session), { from: [text] })));
    const id = { name, version: (pinned && pinned[0]?.descriptor.version) || reference.version || `${digest}` };
    const { versions, damaged } = await survey.holding(name);
    const isThere = [...versions.map(({ descriptor }) => descriptor), ...damaged].some(
      ({ version }) => version === id.version,
    );
    if (isThere && (!digest || pinned)) named.add(formatId(id));
    else absent.push(id);
  }

  const ranges = wish.constraints?.map(versionFilter);
  await mapLimited(ruled, VERSIONS_AT_ONCE, async (name) => {
    const ids = (await survey.holding(name)).versions.map(({ descriptor }) => descriptor);
    const matching = ids.filter(({ version }) => ranges?.some((accepts) => accepts(version)) ?? true);
    // A version that is named goes anyway. Were it counted, the same command would take one more the next time.
    const counted = matching.filter((id) => !named.has(formatId(id)));
    for (const id of counted.slice(0, Math.max(0, counted.length - (wish['keep-last'] ?? 0)))) picked.add(formatId(id));
    for (const id of ids.map(formatId)) if (!picked.has(id) && !named.has(id)) spared.add(id);
  });
  return { components: [...components], named, picked, spared, absent };
}
