import { digestOf } from '../base/streams/digest.js';
import { InputError, withContext } from '../base/errors.js';
import { countsOf, formatBytes } from '../base/text/units.js';
import { formatId } from '../descriptor/model.js';
import type { Drop } from '../oci/store.js';
import { COMPONENTS_FOLDER } from '../repository/oci-mapping.js';
import type { ComponentRepository } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import { writeNote, type StoredNote } from './note.js';
import { planRemoval, type Deletion, type RemovalOptions, type RemovalPlan } from './plan.js';
import { findReceipts, strikeFrom } from './receipts.js';
import { waveByWave } from './waves.js';

/** No manifest has it, so asking to delete it only shows whether the registry would. */
const NO_MANIFEST = digestOf('');

export class Removal {
  readonly plan: RemovalPlan;
  readonly #session: Session;
  readonly #repository: ComponentRepository;
  readonly #receipts: readonly string[];
  /** Set for an archive. */
  readonly #drop: Drop | undefined;

  private constructor(
    session: Session,
    repository: ComponentRepository,
    plan: RemovalPlan,
    receipts: readonly string[],
    drop: Drop | undefined,
  ) {
    this.plan = plan;
    this.#session = session;
    this.#repository = repository;
    this.#receipts = receipts;
    this.#drop = drop;
  }

  /** The repository must be open as a source: a writer takes what a registry denies for absent. */
  static async prepare(
    session: Session,
    repository: ComponentRepository,
    options: RemovalOptions & { readonly receipt?: readonly string[] },
  ): Promise<Removal> {
    const drop = repository.site.beginDrop?.();
    if (repository.spec.type !== 'registry' && !drop) {
      throw new InputError(
        `${repository.name} can be read but not changed. Transfer or import it, and remove from the result.`,
        {
          code: 'UNSUPPORTED',
        },
      );
    }
    const receipts = await findReceipts(session, repository, options.receipt ?? []);
    return new Removal(session, repository, await planRemoval(session, repository, options), receipts, drop);
  }

  /** A line for each thing that goes, or that stays though it was chosen. */
  describe(verb: string): string[] {
    const { versions, images, remarks } = this.plan;
    return [
      ...versions.flat().map((id) => `${verb} ${formatId(id)}`),
      ...images.map((image) => `${verb} the image ${image}`),
      ...remarks,
    ];
  }

  /** `undefined` if nothing goes. */
  summarise(bytes: number): string | undefined {
    const { versions, images } = this.plan;
    const when = this.#drop ? '' : ' once the registry has collected its garbage';
    const counts = countsOf({ version: versions.flat().length, image: images.length });
    const parts = bytes > 0 ? [...counts, `${formatBytes(bytes)}${when}`] : counts;
    return parts.length > 0 ? `from ${this.#repository.name}: ${parts.join(', ')}` : undefined;
  }

  /** Resolves to the bytes that are freed. */
  async run(): Promise<number> {
    const { versions, content, note, settled, bytes } = this.plan;
    if (this.#drop) {
      await this.#strikeFromReceipts();
      // In a component's repository, only a version keeps anything.
      return this.#drop([...versions.flat(), ...content.flat()], (path) => path.startsWith(`${COMPONENTS_FOLDER}/`));
    }
    const [first] = versions.flat();
    // Before anything is written that could then not be taken back.
    if (first && (note || this.#receipts.length > 0))
      await this.#delete({ ...first, digest: NO_MANIFEST, tags: [] }, formatId(first));
    await this.#strikeFromReceipts();
    const written =
      note && (await writeNote(this.#repository.storeOf(note.component), note.note, await this.#session.copier()));
    await waveByWave(versions, (version) => this.#delete(version, formatId(version)));
    await waveByWave(content, (manifest) => this.#delete(manifest, 'the content of the removed versions'));
    const notes: StoredNote[] = [...settled, ...(written ? [written] : [])];
    for (const { store, manifest, tag } of notes) await store.deleteManifest?.(manifest.descriptor.digest, [tag]);
    return bytes;
  }

  /** First, since a receipt that says too little only makes a delta larger. */
  async #strikeFromReceipts(): Promise<void> {
    const { versions, absent, remaining } = this.plan;
    for (const file of this.#receipts)
      await strikeFrom(this.#session, file, [...versions.flat(), ...absent], remaining);
  }

  #delete({ repository, digest, tags }: Deletion, what: string): Promise<void> {
    this.#session.task.signal.throwIfAborted();
    const store = this.#repository.site.store(repository);
    return withContext(`removing ${what}`, async () => store.deleteManifest?.(digest, tags));
  }
}
