/** Text from files, servers and commands must not steer a terminal or a log. Colour codes are dropped with the rest. */
export function harmless(text: string): string {
  // eslint-disable-next-line no-control-regex -- control characters are what is being removed
  return text.replace(/\x1b\[[\d;]*m/g, '').replace(/[\x00-\x08\x0b-\x1f\x7f-\x9f]/g, '\uFFFD');
}

export function oneLine(text: string): string {
  return harmless(text).replaceAll('\n', ' ');
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

const MOST_LISTED = 20;

/** Lines for the end of a message. */
export function bulletList(lines: readonly string[]): string {
  const more = lines.length > MOST_LISTED ? [`and ${lines.length - MOST_LISTED} more`] : [];
  return [...lines.slice(0, MOST_LISTED), ...more].map((line) => `\n  - ${line}`).join('');
}
