import { distance } from 'fastest-levenshtein';

const MOST_LISTED = 16;

/** A sentence to put after "unknown name.": the nearest known name, or else the choices. */
export function suggest(typed: string, known: Iterable<string>): string {
  const names = [...known];
  const nearest = nearestName(typed, names);
  if (nearest !== undefined) return ` Did you mean "${nearest}"?`;
  if (names.length === 0) return '';
  const more = names.length > MOST_LISTED ? ` and ${names.length - MOST_LISTED} more` : '';
  return ` Known: ${names.slice(0, MOST_LISTED).join(', ')}${more}.`;
}

/** Two swapped letters are one slip, though two edits. */
function isSwap(typed: string, name: string): boolean {
  const at = Array.from(typed).findIndex((letter, index) => letter !== name[index]);
  return at >= 0 && typed.slice(0, at) + typed.charAt(at + 1) + typed.charAt(at) + typed.slice(at + 2) === name;
}

/** The known name that was probably meant, if one is near enough. */
export function nearestName(typed: string, names: readonly string[]): string | undefined {
  const fold = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');
  let best: { name: string; edits: number } | undefined;
  for (const name of names) {
    const edits = Math.min(distance(fold(typed), fold(name)), isSwap(typed, name) ? 1 : Infinity);
    if (!best || edits < best.edits) best = { name, edits };
  }
  const tolerated = typed.length < 4 ? 1 : Math.max(2, Math.floor(typed.length / 4));
  return best && best.edits <= tolerated ? best.name : undefined;
}
