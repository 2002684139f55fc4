import * as z from 'zod';
import { PipelineError } from '../../base/errors.js';
import { tryParseJson } from '../../base/json.js';
import type { Endpoint } from './endpoint.js';
import { readPage, type Page } from './pages.js';
import { isDeclined, rejectionIn } from './refusals.js';

const PAGE_SIZE = 1000;
const FIRST_PAGE = `tags/list?n=${PAGE_SIZE}`;

const tagsSchema = z.object({ tags: z.array(z.string()).nullish() });

type TagPage = Pick<Page, 'next' | 'hasMore'> & { readonly tags: readonly string[] };

async function readTags(endpoint: Endpoint, url: URL): Promise<TagPage> {
  const page = await readPage(endpoint, 'list tags', url);
  const listed = tagsSchema.safeParse(tryParseJson(page.body.toString()));
  if (!listed.success)
    throw new PipelineError('CORRUPT_DATA', `${endpoint.name} answered with something other than a list of tags.`);
  return { ...page, tags: listed.data.tags ?? [] };
}

/** `undefined` for a 404 that does not say that the repository is unknown: it may be the listing that is. */
export async function listTags(endpoint: Endpoint): Promise<string[] | undefined> {
  let page: TagPage | undefined;
  try {
    page = await readTags(endpoint, endpoint.url(FIRST_PAGE));
  } catch (error) {
    const refusal = rejectionIn(error);
    if (refusal?.status !== 404) throw error;
    return /\((?:NAME_UNKNOWN|NOT_FOUND)\b/.test(refusal.message) ? [] : undefined;
  }
  const found = new Set<string>();
  while (page) {
    const known = found.size;
    for (const tag of page.tags) found.add(tag);
    if (found.size === known && page.tags.length > 0) break;
    page = page.next ? await readTags(endpoint, page.next) : await readAfter(endpoint, page);
  }
  return [...found];
}

/** Old registries send no link, and even a short page need not be the last, so we ask what follows its last tag. */
async function readAfter(endpoint: Endpoint, { tags, hasMore }: TagPage): Promise<TagPage | undefined> {
  const { lacks } = endpoint.client;
  const last = tags.at(-1);
  if (last === undefined || (!hasMore && lacks.has('tags as cursors'))) return undefined;
  try {
    return await readTags(endpoint, endpoint.url(`${FIRST_PAGE}&last=${encodeURIComponent(last)}`));
  } catch (error) {
    if (!isDeclined(error) || hasMore) throw error;
    // ECR takes only cursors of its own, and so links to every page that there is.
    if (rejectionIn(error)?.status === 405) lacks.add('tags as cursors');
    else if (tags.length === PAGE_SIZE || !rejectionIn(error)) throw error;
    return undefined;
  }
}
