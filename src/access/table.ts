import { Memo } from '../base/async/concurrency.js';
import { PipelineError, withContext } from '../base/errors.js';
import { limitExceeded, limits } from '../base/limits.js';
import { suggest } from '../base/text/suggest.js';
import { describeElement } from '../descriptor/identity.js';
import { baseType, formatId, isNone, type AccessSpec } from '../descriptor/model.js';
import type { ResourceReader } from '../repository/resolving/digester.js';
import { Resolver } from '../repository/resolving/resolver.js';
import type { Session } from '../repository/session.js';
import type { AccessContext, AccessType, Found } from './access-type.js';
import type { Content } from './content/content.js';
import { digestContent, hashFor } from './content/digests.js';
import { file } from './types/file.js';
import { git } from './types/git.js';
import { gitHub } from './types/github.js';
import { helm } from './types/helm.js';
import { localBlob } from './types/local-blob.js';
import { maven } from './types/maven.js';
import { npm } from './types/npm.js';
import { ociArtifact } from './types/oci-artifact.js';
import { ociBlob } from './types/oci-blob.js';
import { ocm } from './types/ocm.js';
import { relativeOciReference } from './types/relative-oci-reference.js';
import { s3 } from './types/s3.js';
import { wget } from './types/wget.js';

const ACCESS_TYPES: readonly AccessType[] = [
  ociArtifact,
  ociBlob,
  helm,
  wget,
  s3,
  git,
  gitHub,
  npm,
  maven,
  ocm,
  file,
  localBlob,
  relativeOciReference,
];

export function accessTypeOf({ type }: AccessSpec): AccessType | undefined {
  return ACCESS_TYPES.find(({ names }) => names.includes(baseType(type)));
}

/** Whether content behind this access can be read, by a type of our own or by a plugin. */
export async function isReadable(session: Session, access: AccessSpec): Promise<boolean> {
  if (accessTypeOf(access)) return true;
  return !isNone(access) && (await (await import('./types/plugin.js')).pluginServing(session, access)) !== undefined;
}

export { isNone };

export function describeUnknownAccess({ type }: AccessSpec): string {
  return `the access type ${JSON.stringify(type)} is unknown.${suggest(
    type,
    ACCESS_TYPES.flatMap(({ names }) => names[0] ?? []),
  )}`;
}

export async function findAccess(access: AccessSpec, context: AccessContext, depth = 0): Promise<Found> {
  const type = accessTypeOf(access);
  if (!type) {
    const { findThrough, pluginServing } = await import('./types/plugin.js');
    const plugin = await pluginServing(context.session, access);
    if (plugin) return findThrough(plugin, context.session, access);
    throw new PipelineError('UNSUPPORTED', `its content cannot be read: ${describeUnknownAccess(access)}`);
  }
  if (depth > limits.referenceDepth)
    throw limitExceeded(`it leads through more than ${limits.referenceDepth} other resources, likely in a circle.`);
  return type.find({
    ...context,
    access,
    resolver: () => createResolver(context.session),
    follow: async (next, version) => (await findAccess(next, { session: context.session, version }, depth + 1)).fetch(),
  });
}

const downloads = new WeakMap<Session, Memo<Content, AccessSpec>>();
/** No stored digest guards such content, so whoever opens it next must get the very content that was digested. */
const digested = new WeakMap<AccessSpec, Content>();

/** A step that looks at an element twice downloads it once. */
export async function openAccess(access: AccessSpec, context: AccessContext): Promise<Content> {
  const known = digested.get(access);
  if (known) return known;
  const { originalReference } = access;
  const open = async (): Promise<Content> => {
    const content = await (await findAccess(access, context)).fetch();
    return typeof originalReference === 'string' ? { ...content, originalReference } : content;
  };
  if (accessTypeOf(access)?.isInStore) return open();
  const fetched = downloads.get(context.session) ?? new Memo();
  downloads.set(context.session, fetched);
  return fetched.get(access, open);
}

export function createResolver(session: Session, lookup?: readonly string[]): Resolver {
  const reader: ResourceReader = {
    isAtHand: ({ access }) => digested.has(access) || accessTypeOf(access)?.isLocal === true,
    digest: (version, resource, hash, { evenForImages = false } = {}) =>
      withContext(`${describeElement('resource', resource)} of ${formatId(version.descriptor)}`, async () => {
        const opened = await openAccess(resource.access, { session, version });
        const content = digested.get(resource.access) ?? opened;
        digested.set(resource.access, content);
        return digestContent(session.task, content, evenForImages ? hash : hashFor(content, hash));
      }),
  };
  return new Resolver(session, reader, lookup);
}
