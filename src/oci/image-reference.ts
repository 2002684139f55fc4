import { DIGEST_PATTERN } from '../base/streams/digest.js';
import { InputError } from '../base/errors.js';

export interface RegistryAddress {
  readonly scheme: 'https' | 'http';
  /** With its port, if it has one. */
  readonly host: string;
}

export interface ImageName {
  readonly repository: string;
  readonly tag?: string;
  readonly digest?: string;
}

export interface ImageReference extends RegistryAddress, ImageName {}

export const HOST_PATTERN = /^(?:[a-z0-9](?:[a-z0-9_.-]*[a-z0-9])?|\[[0-9a-f:]+\])(?::\d{1,5})?$/i;
export const TAG_PATTERN = /^\w[\w.-]{0,127}$/;
const PATH_SEGMENT = /^[a-z0-9]+(?:(?:[._]|__|-+)[a-z0-9]+)*$/;

/** The name of an element or a chart may hold what that of a repository may not: `Notepad++` becomes `notepad`. */
export function asPathSegment(name: string): string {
  const plain = name.toLowerCase().replaceAll('+', '-');
  return PATH_SEGMENT.test(plain) ? plain : (plain.match(/[a-z0-9]+/g)?.join('-') ?? plain);
}

export function isRepositoryPath(path: string): boolean {
  return path.split('/').every((segment) => PATH_SEGMENT.test(segment));
}

export function isHost(host: string): boolean {
  return HOST_PATTERN.test(host) && URL.canParse(`https://${host}`);
}

/** Splits `repository[:tag][@digest]`, or gives `undefined` if the text is not that. */
export function parseImageName(text: string): ImageName | undefined {
  const [, repository = '', tag, digest] = /^([^:@]+)(?::([^@]+))?(?:@(.+))?$/.exec(text) ?? [];
  const isValid =
    isRepositoryPath(repository) && (!tag || TAG_PATTERN.test(tag)) && (!digest || DIGEST_PATTERN.test(digest));
  return isValid ? { repository, tag, digest } : undefined;
}

/** Docker's notation, with Docker Hub as the default host, and `http://` for a registry without TLS. */
export function parseImageReference(text: string): ImageReference {
  const [, scheme, rest = ''] = /^(?:(https?|oci):\/\/)?(.*)$/s.exec(text) ?? [];
  const [first = '', ...others] = rest.split('/');
  const hasHost = others.length > 0 && (scheme !== undefined || /[.:]/.test(first) || first === 'localhost');
  const host = hasHost ? first : 'docker.io';
  // OCM's notation may put two slashes between host and repository.
  const name = parseImageName(hasHost ? others.filter(Boolean).join('/') : rest);
  if (!name || !isHost(host)) {
    throw new InputError(
      `${JSON.stringify(withoutLogin(text))} is not an image reference. Write [http://]host/repository:tag or ` +
        'host/repository@sha256:…, with the repository in lower case.',
    );
  }
  const isOfficial = isDockerHub(host) && !name.repository.includes('/');
  const repository = isOfficial ? `library/${name.repository}` : name.repository;
  return { scheme: scheme === 'http' ? 'http' : 'https', host, ...name, repository };
}

/** For messages: a login in an address must not be repeated. */
export function withoutLogin(address: string): string {
  return address.replace(/^((?:\w+::)?(?:\w+:\/\/)?)[^/@:]*:[^/@]*@(?!sha\d)/, '$1***@');
}

export function isDockerHub(host: string): boolean {
  return host === 'docker.io' || host === 'index.docker.io' || host === 'registry-1.docker.io';
}

export function formatRegistry({ scheme, host }: RegistryAddress): string {
  return scheme === 'http' ? `http://${host}` : host;
}

export function formatImageName({ repository, tag, digest }: ImageName): string {
  return `${repository}${tag ? `:${tag}` : ''}${digest ? `@${digest}` : ''}`;
}

export function formatImageReference(reference: ImageReference): string {
  return `${formatRegistry(reference)}/${formatImageName(reference)}`;
}
