export const LISTS = ['versions', 'resources', 'sources', 'references', 'images'] as const;
export const LISTING_FORMATS = ['table', 'wide', 'tree', 'yaml', 'json', 'ndjson'] as const;
export const DIFF_FORMATS = ['text', 'markdown', 'json'] as const;

export type List = (typeof LISTS)[number];
export type ListingFormat = (typeof LISTING_FORMATS)[number];
export type DiffFormat = (typeof DIFF_FORMATS)[number];
