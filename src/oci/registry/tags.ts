import * as z from 'zod';
import { PipelineError } from '../../base/errors.js';
import { tryParseJson } from '../../base/json.js';
import type { Endpoint } from './endpoint.js';
import { readPage } from './pages.js';
import { isDeclined } from './refusals.js';

const FIRST_PAGE = 'tags/list?n=1000';
/** No registry cuts its pages shorter than this of its own accord. */
const SMALLEST_PAGE = 20;

const tagsSchema = z.object({ tags: z.array(z.string()).nullish() });

async function readTags(endpoint: Endpoint, url: URL): Promise<{ tags: string[]; next?: URL }> {
  const page = await readPage(endpoint, 'list tags', url, Buffer.from('{}'));
  const listed = tagsSchema.safeParse(tryParseJson(page.body.toString()));
  if (!listed.success)
    throw new PipelineError('CORRUPT_DATA', `${endpoint.name} answered with something other than a list of tags.`);
  return { tags: listed.data.tags ?? [], next: page.next };
}

export async function listTags(endpoint: Endpoint): Promise<string[]> {
  const found = new Set<string>();
  for (let url: URL | undefined = endpoint.url(FIRST_PAGE); url;) {
    const { tags, next } = await readTags(endpoint, url);
    const known = found.size;
    for (const tag of tags) found.add(tag);
    // Old registries send no link, and even a short page need not be the last: ask until nothing new comes.
    const afterLast = endpoint.url(`${FIRST_PAGE}&last=${encodeURIComponent(tags.at(-1) ?? '')}`);
    url = found.size > known ? (next ?? afterLast) : tags.length === 0 ? next : undefined;
  }
  return [...found];
}

/** All tags, if one request surely tells them. */
export async function listFewTags(endpoint: Endpoint): Promise<string[] | undefined> {
  try {
    const { tags, next } = await readTags(endpoint, endpoint.url(FIRST_PAGE));
    // A mirror may serve tags that it does not list, so an empty list proves nothing.
    return !next && tags.length > 0 && tags.length < SMALLEST_PAGE ? tags : undefined;
  } catch (error) {
    if (isDeclined(error)) return undefined;
    throw error;
  }
}
