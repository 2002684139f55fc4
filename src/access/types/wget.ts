import * as z from 'zod';
import { PipelineError } from '../../base/errors.js';
import { text } from '../../base/schema.js';
import { defineAccess } from '../access-type.js';
import { base64Text, webAddress } from '../fields.js';
import { mediaTypeOfName } from '../content/media-types.js';

const token = (what: string): z.ZodString => z.string().regex(/^[\w!#$%&'*+.^`|~-]*$/, `is not a valid ${what}.`);
const headerValue = text(z.string().regex(/^\P{Cc}*$/u, 'must be one line of text.'));
/** These belong to the connection: with them, a request could reach another site behind the same address. */
const RESERVED_HEADERS = /^(?:host|content-length|transfer-encoding|connection)$/;

export const wgetFields = {
  url: webAddress().describe('What to download.'),
  mediaType: text().optional().describe("By default, the answer's Content-Type."),
  header: z
    .record(token('header name'), z.union([z.array(headerValue), headerValue]))
    .optional()
    .describe('Request headers: each name with a list of values.'),
  verb: text(token('HTTP method')).optional().describe('The HTTP method; by default GET.'),
  noRedirect: z.boolean().optional().describe('Take the answer as it is, even if it is a redirect.'),
};

export const wget = defineAccess({
  names: ['wget', 'Wget'],
  schema: z.object({ ...wgetFields, body: base64Text('is not base64, as the body in an access must be.').optional() }),
  async open(spec, { session, constructorDir }) {
    const { WebClient } = await import('../web/client.js');
    const url = new URL(spec.url);
    const method = spec.verb?.toUpperCase() || 'GET';
    const headers = Object.fromEntries(
      Object.entries(spec.header ?? {})
        .map(([name, values]) => [name.toLowerCase(), [values].flat().join(', ')] as const)
        .filter(([name]) => !RESERVED_HEADERS.test(name)),
    );
    if (headers.authorization) session.task.hideSecret(headers.authorization.replace(/^\w+ +/, ''));

    // A stranger's descriptor must not be able to change anything in the user's name.
    const isForeign = constructorDir === undefined;
    if (isForeign && !['GET', 'HEAD', 'POST'].includes(method)) {
      throw new PipelineError(
        'UNSUPPORTED',
        `its wget access asks for a ${method} request, but a stored descriptor may only GET or POST. Ask its author to embed the content.`,
      );
    }
    const mayChange = method === 'POST' || Object.keys(headers).some((name) => name.includes('method'));
    const client = new WebClient(session, { consumerType: 'wget', home: url, isAnonymous: isForeign && mayChange });
    const { blob, contentType } = await client.download(
      {
        url,
        method,
        headers,
        body: spec.body ? Buffer.from(spec.body, 'base64') : undefined,
        followRedirects: !spec.noRedirect,
      },
      { keepsEncoding: 'accept-encoding' in headers },
    );
    return { kind: 'blob', mediaType: spec.mediaType || contentType || mediaTypeOfName(url.pathname), blob };
  },
});
