// Whether two elements have the same content, wherever each lies. Only descriptors and manifests are asked.
import { stableJson } from '../base/json.js';
import { isPackedArtifact } from '../access/content/content.js';
import { storedDigestOf, whereaboutsOf } from '../access/content/whereabouts.js';
import { localDigestsOf } from '../descriptor/local-access.js';
import { baseType, isNone } from '../descriptor/model.js';
import type { Contents, Held } from './contents.js';

/** What is known of some content, by the way in which it was found out. Only marks of the same way can be compared. */
type Marks = Map<string, string>;

/** From the most to the least telling. */
const WAYS = ['sha256', 'sha512', 'stored bytes', 'access'];

function marksOf({ version, element }: Held): Marks {
  const { access } = element;
  const pieces = localDigestsOf(access);
  const isPacked = typeof access.mediaType === 'string' && isPackedArtifact({ mediaType: access.mediaType });
  const marks: Marks = new Map();
  const inAccess = pieces.length === 1 && !isPacked ? pieces[0] : whereaboutsOf(version, access)?.digest;
  for (const digest of [inAccess, storedDigestOf(element)]) if (digest) marks.set(digest.replace(/:.*/, ''), digest);
  if (pieces.length > 0) marks.set('stored bytes', pieces.join());
  else marks.set('access', stableJson({ ...access, type: baseType(access.type) }));
  return marks;
}

/** A text for each side, equal if their content is; `undefined` where only a download could tell. */
export async function contentMarks(contents: Contents, a: Held, b: Held): Promise<[string, string] | undefined> {
  const [left, right] = [marksOf(a), marksOf(b)];
  if (isNone(a.element.access) || isNone(b.element.access)) return [describeContent(a), describeContent(b)];
  const common = (): string | undefined => WAYS.find((way) => left.has(way) && right.has(way));
  // An image that has only a tag may have been copied, or its tag moved.
  const isSameAccess = left.has('access') && left.get('access') === right.get('access');
  if (!common()?.startsWith('sha') && !isSameAccess) {
    for (const [marks, held] of [
      [left, a],
      [right, b],
    ] as const) {
      const digest = (await contents.locate(held))?.digest;
      if (digest) marks.set(digest.replace(/:.*/, ''), digest);
    }
  }
  const way = common() ?? '';
  const [one, other] = [left.get(way), right.get(way)];
  return one === undefined || other === undefined ? undefined : [one, other];
}

/** The most telling mark. */
export function describeContent(held: Held): string {
  const marks = marksOf(held);
  return isNone(held.element.access) ? 'none' : (WAYS.map((way) => marks.get(way)).find(Boolean) ?? '');
}
