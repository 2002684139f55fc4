export function entryFiles(version: string, libraryNames: string[]): Record<string, string>;
export function libraryNamesOf(exported: string[]): string[];
