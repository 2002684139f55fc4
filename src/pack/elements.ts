// From a constructor's resources and sources to a descriptor's.
import { InputError, PipelineError, toPipelineError } from '../base/errors.js';
import { stableJson } from '../base/json.js';
import { check } from '../base/schema.js';
import { partOf, type Located } from '../base/yaml.js';
import type { Content } from '../access/content.js';
import { digestContent, matchDigest } from '../access/digests.js';
import { OCI_ARTIFACT_TYPES } from '../access/oci-artifact.js';
import { accessTypeOf, describeUnknownAccess, isNone, openAccess } from '../access/types.js';
import { describeElement } from '../descriptor/identity.js';
import {
  baseType,
  type AccessSpec,
  type ArtifactKind,
  type DigestSpec,
  type Element,
  type Resource,
  type Source,
} from '../descriptor/model.js';
import type { ResourceSpec, SourceSpec } from './constructor-schema.js';
import type { InputContext, InputPreparer } from './inputs/input-type.js';

/** An element whose `access` is still open if it has content to place. */
export interface BuiltElement {
  readonly kind: ArtifactKind;
  readonly fields: Omit<Source, 'access'> & Partial<Pick<Resource, 'relation' | 'srcRefs' | 'digest'>>;
  readonly origin: { readonly content: Content } | { readonly access: AccessSpec };
}

export interface ElementRequest {
  readonly kind: ArtifactKind;
  readonly spec: SourceSpec & Partial<ResourceSpec>;
  readonly written: Located;
  readonly input: InputPreparer | undefined;
}

/** Looks at what the element is made from. The function that it gives does the rest. */
export async function prepareElement(
  request: ElementRequest,
  shared: Omit<InputContext, 'elementName' | 'locate'>,
): Promise<() => Promise<BuiltElement>> {
  const { kind, spec, written, input } = request;
  const { task } = shared.session;
  const wantsDigest = kind === 'resource' && !spec.skipDigestGeneration && !spec.options?.skipDigestGeneration;
  const declared = spec.digest ?? undefined;
  const fields = (version: string | undefined, digest: DigestSpec | undefined): BuiltElement['fields'] => ({
    name: spec.name,
    version: spec.version ?? version ?? shared.component.version,
    type: spec.type,
    extraIdentity: spec.extraIdentity,
    labels: spec.labels,
    ...(kind === 'resource' && {
      relation: spec.relation ?? (input ? 'local' : 'external'),
      srcRefs: spec.sourceRefs ?? spec.srcRefs ?? undefined,
      digest,
    }),
  });
  const embed = async (content: Content, version?: string): Promise<BuiltElement> => {
    const matched = await matchDigest(task, content, declared);
    const digest = declared ?? (wantsDigest ? await digestContent(task, content) : undefined);
    return { kind, fields: fields(version, digest), origin: { content: matched } };
  };
  const located = async <T>(action: () => Promise<T>): Promise<T> => {
    try {
      return await action();
    } catch (error) {
      task.signal.throwIfAborted();
      const cause = toPipelineError(error);
      if (cause instanceof InputError && cause.problems.some(({ location }) => location)) throw cause;
      const message = `${describeElement(kind, { ...spec, version: '' })}: ${cause.message}`;
      throw new InputError(
        { message, location: written.locate([input ? 'input' : 'access']) },
        { code: cause.code, cause },
      );
    }
  };

  return located(async () => {
    if (input) {
      const prepared = await input({
        ...shared,
        elementName: spec.name,
        locate: (field) => written.locate(['input', field]),
      });
      return () => located(async () => embed(await prepared.produce(), prepared.version));
    }
    const access = checkedAccess(spec.access, partOf(written, ['access']));
    const isByValue = spec.copyPolicy === 'byValue';
    const isKnown = accessTypeOf(access) !== undefined;
    if (!isByValue && (!wantsDigest || declared || !isKnown)) {
      if (wantsDigest && !declared && !isNone(access)) {
        task.warn(
          `${describeUnknownAccess(access)} The resource gets no digest, and cannot be signed without one.`,
          written.locate(['access', 'type']),
        );
      }
      return async () => ({ kind, fields: fields(undefined, declared), origin: { access } });
    }
    const content = await openAccess(access, { session: shared.session });
    const digest = await digestContent(task, content);
    task.observe(
      typeof access.imageReference === 'string' ? `image ${access.imageReference}` : `access ${stableJson(access)}`,
      digest.value,
    );
    if (isByValue) return () => located(() => embed(content));
    return async () => ({ kind, fields: fields(undefined, digest), origin: { access: pinned(access, content) } });
  });
}

function checkedAccess(access: AccessSpec | undefined, written: Located): AccessSpec {
  if (!access) throw new PipelineError('INTERNAL', 'an element has neither input nor access.');
  // Only this spelling keeps the resource's digest out of the normal form.
  if (isNone(access)) return { ...access, type: 'none' };
  const type = accessTypeOf(access);
  if (type?.isLocal) {
    throw new InputError({
      message: `"${access.type}" points into a stored version. To embed content, use "input".`,
      location: written.locate(['type']),
    });
  }
  const { problems } = type ? check(type.schema, written) : {};
  if (problems) throw new InputError(problems);
  return access;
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
