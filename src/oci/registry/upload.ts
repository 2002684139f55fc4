import { PipelineError, TransientError } from '../../base/errors.js';
import type { HttpResponse } from '../../base/http/client.js';
import type { Blob } from '../store.js';
import type { Endpoint } from './endpoint.js';
import { describeAnswer, rejection } from './refusals.js';

const OCTET_STREAM = 'application/octet-stream';

/** Mounts the blob if the registry lets us, and else sends it in one streamed request. */
export function uploadBlob(
  endpoint: Endpoint,
  blob: Blob,
  mountFrom: string | undefined,
): Promise<'copied' | 'mounted'> {
  return endpoint.attempt(`upload blob ${blob.digest}`, async () => {
    const opened = (mountFrom && (await tryMount(endpoint, blob, mountFrom))) || (await openUpload(endpoint));
    if (opened === 'mounted') return 'mounted';
    opened.searchParams.set('digest', blob.digest);
    const response = await endpoint.send(opened, {
      method: 'PUT',
      lane: 'upload',
      headers: { 'content-type': OCTET_STREAM, 'content-length': String(blob.size) },
      body: () => blob.open(),
    });
    if (response.status === 400 || response.status === 404)
      throw new TransientError('NETWORK', await describeAnswer(response));
    if (response.status >= 300) throw await rejection(response);
    await response.discard();
    return 'copied';
  });
}

/** Any refusal just means that the blob has to be sent. A 202 has already opened the upload for that. */
async function tryMount(endpoint: Endpoint, blob: Blob, from: string): Promise<'mounted' | URL | undefined> {
  const url = endpoint.url(`blobs/uploads/?${new URLSearchParams({ mount: blob.digest, from }).toString()}`);
  try {
    const response = await endpoint.send(url, { method: 'POST', alsoPull: from });
    await response.discard();
    return response.status === 201 ? 'mounted' : response.status === 202 ? nextLocation(response) : undefined;
  } catch (error) {
    if (error instanceof PipelineError && error.code === 'UNAUTHORIZED') return undefined;
    throw error;
  }
}

async function openUpload(endpoint: Endpoint): Promise<URL> {
  const response = await endpoint.send(endpoint.url('blobs/uploads/'), { method: 'POST' });
  if (response.status >= 300) {
    const cure = `This registry may not create repositories on push, as Amazon ECR does not: create ${endpoint.repository} first.`;
    throw await rejection(response, () => (response.status === 404 ? cure : undefined));
  }
  await response.discard();
  return nextLocation(response);
}

function nextLocation(response: HttpResponse): URL {
  const location = response.header('location');
  const url = location === undefined ? null : URL.parse(location, response.url.href);
  if (!url)
    throw new PipelineError('REJECTED', `${response.url.host} opened an upload without saying where to send it.`);
  return url;
}
