import * as z from 'zod';
import { PipelineError } from '../../base/errors.js';
import { text } from '../../base/schema.js';
import { HOST_PATTERN } from '../../oci/image-reference.js';
import { defineAccess } from '../access-type.js';
import { TGZ } from '../content/media-types.js';
import { below } from '../web/url.js';

const COMMIT = /^[\da-f]{40}$/i;

function repositoryUrl(written: string): URL | null {
  return URL.parse(`${/^https?:\/\//.test(written) ? '' : 'https://'}${written}`.replace(/(?:\.git)?\/*$/, ''));
}

export const gitHub = defineAccess({
  names: ['gitHub', 'github', 'GitHub'],
  schema: z
    .object({
      repoUrl: text(
        z
          .string()
          .refine(
            (url) => /^\/[\w.-]+\/[\w.-]+$/.test(repositoryUrl(url)?.pathname ?? ''),
            'must look like "github.com/owner/repository".',
          ),
      ),
      apiHostname: text(z.string().refine((host) => !host || HOST_PATTERN.test(host), 'is not a host.')).optional(),
      commit: text().optional(),
      ref: text().optional(),
    })
    .refine((spec) => spec.commit || spec.ref, { path: ['commit'], error: 'is missing. Add it.' }),
  async find({ repoUrl, apiHostname, commit, ref = '' }, { session }) {
    const { WebClient } = await import('../web/client.js');
    const repository = new URL(repositoryUrl(repoUrl) ?? '');
    const api = apiOf(repository, apiHostname);
    // A token is configured for the repository's host. An API somewhere else gets only what is configured for it.
    const isOwnApi = [repository.host, `api.${repository.host}`].includes(api.host);
    const client = new WebClient(session, {
      consumerType: 'Github',
      home: isOwnApi ? repository : new URL(repository.pathname, api),
      alsoTrusted: api.origin,
    });
    const endpoint = (...segments: string[]): URL =>
      below(api, 'repos', ...repository.pathname.slice(1).split('/'), ...segments);
    const resolve = async (name: string): Promise<string> => {
      const request = {
        url: endpoint('commits', ...name.split('/')),
        headers: { accept: 'application/vnd.github.sha' },
      };
      const found = (await client.document(request)).bytes.toString().trim();
      if (COMMIT.test(found)) return found;
      throw new PipelineError('CORRUPT_DATA', `${api.host} does not say which commit ${JSON.stringify(name)} is.`);
    };
    const id = commit && COMMIT.test(commit) ? commit : await resolve(commit || ref);
    return {
      stamp: id,
      pins: { commit: id },
      async fetch() {
        const { blob } = await client.download({ url: endpoint('tarball', id) }, { keepsEncoding: true });
        return { kind: 'blob', mediaType: TGZ, blob };
      },
    };
  },
});

function apiOf({ protocol, host, hostname }: URL, apiHostname: string | undefined): URL {
  if (hostname === 'github.com') return new URL('https://api.github.com/');
  const apiHost = apiHostname || host;
  return new URL(`${protocol}//${apiHost}${/(?:^|\.)api\./.test(apiHost) ? '/' : '/api/v3/'}`);
}
