import { PipelineError } from '../../base/errors.js';
import { tryParseJson } from '../../base/json.js';
import { parseManifest, type OciDescriptor } from '../manifest.js';
import type { Endpoint } from './endpoint.js';
import { readPage, type Page } from './pages.js';
import { isDeclined } from './refusals.js';

/** What the referrers API lists for a digest, or `undefined` where the registry does not offer it. */
export async function listReferrers(endpoint: Endpoint, digest: string): Promise<OciDescriptor[] | undefined> {
  const { client } = endpoint;
  // The first question goes alone: its answer may spare all the others.
  if (!client.firstReferrersAnswer) {
    const answer = ask(endpoint, digest);
    client.firstReferrersAnswer = answer.catch(() => undefined);
    return answer;
  }
  await client.firstReferrersAnswer;
  if (client.lacks.has('referrers') || client.lacks.has(`referrers in ${endpoint.repository}`)) return undefined;
  return ask(endpoint, digest);
}

async function ask(endpoint: Endpoint, digest: string): Promise<OciDescriptor[] | undefined> {
  const found: OciDescriptor[] = [];
  const first = endpoint.url(`referrers/${digest}`);
  let url: URL | undefined = first;
  try {
    while (url) {
      const page = await readPage(endpoint, `list the referrers of ${digest}`, url);
      if (url === first && isWebPage(page)) {
        endpoint.client.lacks.add(`referrers in ${endpoint.repository}`);
        return undefined;
      }
      found.push(...(parseManifest(page.body, `the referrers of ${endpoint.name}@${digest}`).manifests ?? []));
      if (page.hasMore && !page.next)
        throw new PipelineError(
          'CORRUPT_DATA',
          `${endpoint.name} lists only some referrers of ${digest}, and its link to the others leads nowhere. Check its external address.`,
        );
      url = page.next;
    }
    return found;
  } catch (error) {
    // A registry that has answered one page offers the API, and has more to list.
    if (url !== first || !isDeclined(error)) throw error;
    // Only the router's own "not found" speaks for the whole registry; others differ by repository.
    endpoint.client.lacks.add(
      error.message.includes('(404 page not found)') ? 'referrers' : `referrers in ${endpoint.repository}`,
    );
    return undefined;
  }
}

/** Some hosts answer every path that they do not know with a page for people. Damaged JSON is not that. */
function isWebPage({ contentType, body }: Page): boolean {
  return !contentType?.includes('json') && tryParseJson(body.toString()) === undefined;
}
