// Image names as manifests write them.
import { isDockerHub, parseImageReference, type ImageReference } from '../oci/image-reference.js';

/** `undefined` for text that no container runtime would take. */
export function tryParseImage(text: string): ImageReference | undefined {
  try {
    return text.includes('//') ? undefined : parseImageReference(text);
  } catch {
    return undefined;
  }
}

/** One spelling for each repository. */
export function fullName({ host, repository }: ImageReference): string {
  return `${isDockerHub(host) ? 'docker.io' : host.toLowerCase()}/${repository}`;
}

/** The name up to its tag or digest. */
export function withoutVersion(written: string): string {
  return written.replace(/[:@][^/]*$/, '');
}
