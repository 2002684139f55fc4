// Uploads whose access is known only afterwards. A ticket stands in for it while versions are judged.
import { randomUUID } from 'node:crypto';
import { all, mapLimited } from '../../base/async/concurrency.js';
import type { AccessSpec, ArtifactKind, Source } from '../../descriptor/model.js';
import type { OciDescriptor } from '../../oci/manifest.js';
import type { StoredVersion } from '../../repository/oci-mapping.js';
import { ELEMENTS_AT_ONCE, forElement } from '../elements.js';

type Delivery = () => Promise<{ readonly access: AccessSpec; readonly parts: readonly OciDescriptor[] }>;

export class DeferredUploads {
  readonly #byTicket = new Map<unknown, Delivery>();

  /** Gives the access that stands in. */
  add(deliver: Delivery): AccessSpec {
    const ticket = randomUUID();
    this.#byTicket.set(ticket, deliver);
    return { type: 'deferredUpload', ticket };
  }

  awaits({ descriptor: { resources, sources } }: StoredVersion): boolean {
    return [...resources, ...sources].some(({ access }) => this.#byTicket.has(access.ticket));
  }

  /** Uploads what this version waits for, and gives it with the true accesses. */
  async settle<Version extends StoredVersion>(version: Version): Promise<Version> {
    if (!this.awaits(version)) return version;
    const { descriptor } = version;
    const parts = new Map(version.parts);
    const settleAll = <T extends Source>(kind: ArtifactKind, elements: readonly T[]): Promise<T[]> =>
      mapLimited(elements, ELEMENTS_AT_ONCE, async (element) => {
        const { type, ticket, ...notes } = element.access;
        const deliver = this.#byTicket.get(ticket);
        if (!deliver) return element;
        const delivered = await forElement(descriptor, { kind, element }, deliver);
        for (const part of delivered.parts) parts.set(part.digest, part);
        return { ...element, access: { ...notes, ...delivered.access } };
      });
    const [resources, sources] = await all([
      settleAll('resource', descriptor.resources),
      settleAll('source', descriptor.sources),
    ]);
    return { ...version, descriptor: { ...descriptor, resources, sources }, parts };
  }
}
