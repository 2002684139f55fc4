// From a constructor's resources and sources to a descriptor's.
import { InputError, toPipelineError } from '../base/errors.js';
import { stableJson } from '../base/json.js';
import type { Located } from '../base/yaml/reader.js';
import type { Content } from '../access/content/content.js';
import { digestContent, hashFor, matchDigest } from '../access/content/digests.js';
import { OCI_ARTIFACT_TYPES } from '../access/types/oci-artifact.js';
import { accessTypeOf, describeUnknownAccess, isNone, isReadable } from '../access/table.js';
import { namedFor } from '../descriptor/clis.js';
import { hashNameOf } from '../descriptor/digests.js';
import { describeElement } from '../descriptor/identity.js';
import { LOCAL_BLOB_TYPES } from '../descriptor/local-access.js';
import {
  baseType,
  type AccessSpec,
  type ArtifactKind,
  type DigestSpec,
  type Element,
  type Resource,
  type Source,
} from '../descriptor/model.js';
import type { EvidenceFinder } from '../oci/evidence.js';
import type { Copier } from '../oci/copy.js';
import { parseImageReference } from '../oci/image-reference.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { TemplateContext } from '../template/templater.js';
import type { Origin } from './constructor.js';
import type { ResourceSpec, SourceSpec } from './constructor-schema.js';
import { listEvidence } from './evidence.js';
import { prepareFetching } from './inputs/fetched.js';
import type { InputContext, PreparedInput } from './inputs/input-type.js';
import { ownershipOf } from './ownership.js';
import { prepareStoredBlob } from './stored-blob.js';
import { warnOfTree, withSavedPlatforms } from './usable.js';

/** An element whose `access` is still open if it has content to place. */
export interface BuiltElement {
  readonly kind: ArtifactKind;
  readonly fields: Omit<Source, 'access'> & Partial<Pick<Resource, 'relation' | 'srcRefs' | 'digest'>>;
  readonly origin:
    { readonly content: Content } | { readonly access: AccessSpec; readonly copy?: (copier: Copier) => Promise<void> };
}

export interface ElementRequest {
  readonly kind: ArtifactKind;
  readonly spec: SourceSpec & Partial<ResourceSpec>;
  readonly written: Located;
  readonly origin: Origin;
  /** What its file was rendered with. */
  readonly template: TemplateContext;
}

export interface PreparedElement {
  /** What is attached to the image that it embeds. */
  readonly evidence?: readonly string[];
  readonly build: () => Promise<BuiltElement>;
}

interface Shared extends Pick<InputContext, 'session' | 'component' | 'skip' | 'for'> {
  /** The versions of this component that there are already. */
  readonly storedVersions: () => Promise<readonly ComponentVersion[]>;
  readonly finder: EvidenceFinder;
}

type Context = InputContext & Shared;

/** Looks at what the element is made from. `build` does the rest. */
export async function prepareElement(request: ElementRequest, shared: Shared): Promise<PreparedElement> {
  const { kind, spec, written, origin, template } = request;
  const field = 'input' in origin ? 'input' : 'access';
  const context: Context = {
    ...shared,
    template,
    baseDir: template.baseDir,
    elementName: spec.name,
    declaredDigest: spec.digest ?? undefined,
    locate: (name) => written.locate([field, name]),
  };
  const located = async <T>(action: () => Promise<T>): Promise<T> => {
    try {
      return await action();
    } catch (error) {
      shared.session.task.signal.throwIfAborted();
      const cause = toPipelineError(error);
      if (cause instanceof InputError && cause.problems.some(({ location }) => location)) throw cause;
      const message = `${describeElement(kind, { ...spec, version: '' })}: ${cause.message}`;
      throw new InputError({ message, location: written.locate([field]) }, { code: cause.code, cause });
    }
  };
  const { build, evidence } = await located(async () =>
    'input' in origin
      ? embedding(request, await origin.input(context), context)
      : prepareAccess(request, origin.access, context),
  );
  return { build: () => located(build), evidence };
}

async function embedding(request: ElementRequest, prepared: PreparedInput, context: Context): Promise<PreparedElement> {
  const evidence = prepared.image ? await listEvidence(prepared.image, context.finder) : [];
  if (evidence.length > 0) context.session.task.observe(`the evidence of ${context.elementName}`, evidence.join());
  const build = async (): Promise<BuiltElement> => {
    const { task } = context.session;
    const { spec } = request;
    const declared = spec.digest ?? undefined;
    const produced = await prepared.produce();
    const content = declared ? produced : await withSavedPlatforms(task, produced, context.locate('path'));
    const matched = await matchDigest(task, content, declared);
    if (request.kind === 'resource' && !prepared.isInspected)
      await warnOfTree(task, spec.type, matched, context.locate('path'));
    const digest = declared ?? (wantsDigest(request) ? await digestFor(content, context) : undefined);
    const element = described(request, context, { content: matched }, digest, prepared.version);
    if (!wantsOwnership(request)) return element;
    if (matched.kind === 'blob') return withoutOwnership(element, context);
    const ownership = ownershipOf(matched, context.component, element.fields);
    return { ...element, origin: { content: { ...matched, evidence: [...(matched.evidence ?? []), ownership] } } };
  };
  return { build, evidence: wantsOwnership(request) ? [...evidence, 'ownership'] : evidence };
}

async function prepareAccess(request: ElementRequest, access: AccessSpec, context: Context): Promise<PreparedElement> {
  const { kind, spec } = request;
  const { task } = context.session;
  const type = accessTypeOf(access);
  if (type?.names.some((name) => LOCAL_BLOB_TYPES.includes(name))) {
    const local = { ...request, spec: { ...spec, relation: spec.relation ?? 'local' } };
    return embedding(local, await prepareStoredBlob(access, context, context.storedVersions), context);
  }
  const declared = spec.digest ?? undefined;
  const needsDigest = wantsDigest(request) && !declared && !isNone(access);
  // No later step may follow a stored descriptor to this machine's files, so what they hold has to go along.
  const mustTravel = kind === 'resource' && spec.copyPolicy === undefined && type?.needsThisMachine(access);
  if (mustTravel) task.log(`"${spec.name}" is embedded, since its ${access.type} access works only on this machine`);
  if (mustTravel || spec.copyPolicy === 'byValue')
    return embedding(request, await prepareFetching(access, context), context);

  const getsDigest = needsDigest && (await isReadable(context.session, access));
  if (needsDigest && !getsDigest) {
    const consequence = 'The resource gets no digest, and cannot be signed without one.';
    task.warn(`${describeUnknownAccess(access)} ${consequence}`, context.locate('type'));
  }
  if (!getsDigest && !(type && wantsOwnership(request)))
    return { build: async () => described(request, context, { access }, declared) };
  const prepared = await prepareFetching(access, context);
  const build = async (): Promise<BuiltElement> => {
    const content = await prepared.produce();
    await matchDigest(task, content, declared);
    const origin = { access: needsDigest ? pinned({ ...access, ...prepared.pins }, content) : access };
    const element = described(request, context, origin, needsDigest ? await digestFor(content, context) : declared);
    if (!wantsOwnership(request)) return element;
    if (content.kind === 'blob' || typeof access.imageReference !== 'string') return withoutOwnership(element, context);
    const from = [ownershipOf(content, context.component, element.fields)];
    const to = context.session.imageStore(parseImageReference(access.imageReference), 'target');
    return { ...element, origin: { ...origin, copy: (copier) => copier.copyEvidence(content, { from, to }) } };
  };
  return { build };
}

function wantsOwnership({ spec }: ElementRequest): boolean {
  return spec.options?.ownershipPolicy === 'Always';
}

function withoutOwnership(element: BuiltElement, context: InputContext): BuiltElement {
  const message = `"ownershipPolicy" has no effect on "${element.fields.name}": only an image or chart can have a referrer.`;
  context.session.task.warn(message, context.locate('type'));
  return element;
}

function wantsDigest({ kind, spec }: ElementRequest): boolean {
  return kind === 'resource' && !spec.skipDigestGeneration && !spec.options?.skipDigestGeneration;
}

function digestFor(content: Content, { session, for: cli }: InputContext): Promise<DigestSpec> {
  // v2 copies no resource whose digest has another hash than SHA-256.
  const hasher = cli === 'v2' ? undefined : session.config.behaviour.hasher;
  return digestContent(session.task, content, hashFor(content, hasher ? hashNameOf(hasher) : 'sha256'));
}

function described(
  request: ElementRequest,
  { component, for: cli }: InputContext,
  origin: BuiltElement['origin'],
  digest: DigestSpec | undefined,
  version = component.version,
): BuiltElement {
  const { kind, spec } = request;
  const { name, type, extraIdentity, labels } = spec;
  const resourceFields = {
    relation: spec.relation ?? ('input' in request.origin ? 'local' : 'external'),
    srcRefs: spec.sourceRefs ?? spec.srcRefs ?? undefined,
    digest: digest && namedFor(cli, digest),
  };
  const fields = { name, version: spec.version ?? version, type, extraIdentity, labels };
  return { kind, fields: kind === 'resource' ? { ...fields, ...resourceFields } : fields, origin };
}

/** A tag can move, so the reference gets the digest too, in the spelling that both OCM CLIs read. */
function pinned(access: AccessSpec, content: Content): AccessSpec {
  const { type, imageReference } = access;
  if (content.kind !== 'artifact' || !OCI_ARTIFACT_TYPES.includes(baseType(type)) || typeof imageReference !== 'string')
    return access;
  return {
    ...access,
    type: 'ociArtifact',
    imageReference: `${imageReference.replace(/@.*/, '')}@${content.root.descriptor.digest}`,
  };
}

/** Elements that differ in their version alone get it into their identity, where both OCM CLIs look for it. */
export function withDistinctIdentities<T extends Element>(elements: readonly T[]): T[] {
  const keyOf = ({ name, extraIdentity }: T): string => stableJson([name, extraIdentity]);
  const counts = new Map<string, number>();
  for (const element of elements) counts.set(keyOf(element), (counts.get(keyOf(element)) ?? 0) + 1);
  return elements.map((element) =>
    counts.get(keyOf(element)) === 1
      ? element
      : { ...element, extraIdentity: { ...element.extraIdentity, version: element.version } },
  );
}
