// Whether two elements have the same content, wherever each lies. Only descriptors and manifests are asked.
import { stableJson } from '../base/json.js';
import { digestMismatch } from '../base/streams/digest.js';
import { isPackedArtifact } from '../access/content/content.js';
import { pinnedWhereabouts, storedDigestOf, whereaboutsOf } from '../access/content/whereabouts.js';
import { forElement } from '../access/elements.js';
import { ociBlob } from '../access/types/oci-blob.js';
import { isArtifactDigest } from '../descriptor/digests.js';
import { localDigestsOf } from '../descriptor/local-access.js';
import { baseType, isNone, type AccessSpec } from '../descriptor/model.js';
import type { Contents, Held } from './contents.js';

/** What is known of some content, by the way in which it was found out. Only marks of the same way can be compared. */
type Marks = Map<string, string>;

/** From the most to the least telling. */
const WAYS = ['sha256', 'sha512', 'stored bytes', 'access'];

const wayOf = (digest: string): string => digest.replace(/:.*/, '');

/** The digest by which an access names its content, where that is one plain blob. */
function blobDigestIn(access: AccessSpec): string | undefined {
  const { type, mediaType, digest } = access;
  if (typeof mediaType === 'string' && isPackedArtifact({ mediaType })) return undefined;
  if (ociBlob.names.includes(baseType(type))) return typeof digest === 'string' ? digest : undefined;
  const pieces = localDigestsOf(access);
  return pieces.length === 1 ? pieces[0] : undefined;
}

/** A stored digest stands for the content, so an access that leads to other content is refused, as when it is read. */
export function requireFittingAccess(held: Held): Promise<void> {
  const { version, element } = held;
  return forElement(version.descriptor, held, async () => {
    if (pinnedWhereabouts(version, element) || !element.digest || isArtifactDigest(element.digest)) return;
    const [stored, named] = [storedDigestOf(element), blobDigestIn(element.access)];
    if (stored && named && wayOf(stored) === wayOf(named) && stored !== named)
      throw digestMismatch('its access', stored, named);
  });
}

function marksOf({ version, element }: Held): Marks {
  const { access } = element;
  const pieces = localDigestsOf(access);
  const marks: Marks = new Map();
  const inAccess = blobDigestIn(access) ?? whereaboutsOf(version, access)?.digest;
  for (const digest of [inAccess, storedDigestOf(element)]) if (digest) marks.set(wayOf(digest), digest);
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
      if (digest) marks.set(wayOf(digest), digest);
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
