import * as z from 'zod';
import { tryParseJson } from '../../base/json.js';
import type { Endpoint } from './endpoint.js';
import { readPage } from './pages.js';
import { isDeclined } from './refusals.js';

/** Several registries refuse a larger page. */
const PAGE_SIZE = 100;

const catalogSchema = z.object({ repositories: z.array(z.string()).nullable() });

/** Every repository that the login is shown, or `undefined` where the registry does not list them to the end. */
export async function listRepositories(endpoint: Endpoint): Promise<string[] | undefined> {
  const first = `${endpoint.client.origin}/v2/_catalog?n=${PAGE_SIZE}`;
  const found = new Set<string>();
  try {
    for (let url: URL | undefined = new URL(first); url;) {
      const page = await readPage(endpoint, 'list repositories', url, { purpose: 'catalog' });
      const listed = catalogSchema.safeParse(tryParseJson(page.body.toString()));
      if (!listed.success) return undefined;
      const [names, known] = [listed.data.repositories ?? [], found.size];
      for (const name of names) found.add(name);
      // Old registries send no link after a full page.
      const hasMore = page.hasMore || names.length === PAGE_SIZE;
      if (hasMore && found.size === known && (names.length > 0 || !page.next)) return undefined;
      url = hasMore ? (page.next ?? new URL(`${first}&last=${encodeURIComponent(names.at(-1) ?? '')}`)) : undefined;
    }
  } catch (error) {
    if (isDeclined(error)) return undefined;
    throw error;
  }
  return [...found];
}
