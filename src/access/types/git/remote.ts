import { PipelineError } from '../../../base/errors.js';
import { suggest } from '../../../base/text/suggest.js';

/** A git repository that commits can be fetched from. */
export interface Remote {
  /** What messages call it. */
  readonly name: string;
  /** The object behind each full name, `HEAD` included. */
  refs(): Promise<ReadonlyMap<string, string>>;
  /** Gives a pack file that holds this commit or tag with all its files, if the repository has it. */
  fetchPack(id: string): Promise<string>;
}

/** Short names are tried in git's own order. */
export async function resolveRef(remote: Remote, ref: string): Promise<{ name: string; id: string }> {
  const refs = await remote.refs();
  for (const prefix of ['', 'refs/', 'refs/tags/', 'refs/heads/']) {
    const id = refs.get(prefix + ref);
    if (id) return { name: prefix + ref, id };
  }
  const names = [...refs.keys()].filter((name) => !name.endsWith('^{}'));
  const known = ref.startsWith('refs/') ? names : names.map((name) => name.replace(/^refs\/(?:heads|tags)\//, ''));
  throw new PipelineError('NOT_FOUND', `${remote.name} has no ref ${JSON.stringify(ref)}.${suggest(ref, known)}`);
}

/** From lines of an id and a name. */
export function parseRefs(lines: readonly string[]): Map<string, string> {
  if (lines.some((line) => /^[\da-f]{64}\s/.test(line)))
    throw new PipelineError(
      'UNSUPPORTED',
      'this git repository names its objects by SHA-256. Pack a checkout as a "dir".',
    );
  return new Map(
    lines.flatMap((line) => {
      const [, id, name] = /^([\da-f]{40})\s([^\0\s]+)/.exec(line) ?? [];
      return id && name ? [[name, id] as const] : [];
    }),
  );
}
