/** Gives the content of generated files, by their path from the repository's root. */
export type Generator = () => Promise<Record<string, string | Uint8Array>>;

export function jsonFile(value: unknown): string {
  return `${JSON.stringify(value, undefined, 2)}\n`;
}
