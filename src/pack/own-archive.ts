// The archive of a `pack` without `to`. It lies in the state folder, so it must hold nothing that a first run would not
// put there: no other version, no evidence that its image has lost, no signature of a step that is gone.
import { randomUUID } from 'node:crypto';
import { link, readdir, writeFile } from 'node:fs/promises';
import path from 'node:path';
import * as z from 'zod';
import { mapLimited } from '../base/async/concurrency.js';
import { hashHex } from '../base/streams/digest.js';
import { discard, mkdir, rename, rm } from '../base/files/disk.js';
import {
  ifExists,
  statOf,
  sweepTemporaries,
  temporaryPath,
  toPosix,
  writeFileAtomically,
} from '../base/files/files.js';
import { tryReadJson } from '../base/files/json-file.js';
import { sameJson, stableJson } from '../base/json.js';
import type { Task } from '../base/task.js';
import { tolerate } from '../base/async/tolerate.js';
import { EVIDENCE_REPOSITORY } from '../access/placing/evidence-store.js';
import type { VersionId } from '../descriptor/model.js';
import { ArtifactIndex, INDEX_FILE, type IndexEntry } from '../oci/ctf/artifact-index.js';
import { readFolderIndex, sweepFolder } from '../oci/ctf/sweep.js';
import { COMPONENTS_FOLDER, tagOfVersion } from '../repository/oci-mapping.js';

/** Hidden, so that the folder still counts as an empty archive. */
const SIGNERS_FILE = '.signers.json';
/** How many of a step's earlier archives stay for a run that goes back to them. */
const EARLIER_ONES_KEPT = 2;
/** A step that runs alone gives its `ref` to a later command, which may be days away. */
const KEPT_FOR_COMMANDS_MS = 7 * 24 * 3600 * 1000;
const SUFFIX_DIGITS = 12;
const FILES_AT_ONCE = 16;

const SIGNING = { kind: 'sign', options: ['signature', 'recursive'], copiers: ['transfer', 'export', 'import'] };

const signersSchema = z.array(z.string());

/** What decides which archive a build goes to. */
export interface Contents {
  readonly ids: readonly VersionId[];
  /** What is attached to the embedded images. */
  readonly evidence: readonly string[];
}

/** Other versions get another archive, so that a run never loses its own to one that shares the state folder. */
export class OwnArchive {
  readonly path: string;
  readonly #task: Task;
  /** What the names of all of this step's archives start with. */
  readonly #stem: string;
  readonly #versions: ReadonlySet<string>;

  private constructor(task: Task, location: string, stem: string, versions: ReadonlySet<string>) {
    this.path = location;
    this.#task = task;
    this.#stem = stem;
    this.#versions = versions;
  }

  /** Each step has archives of its own in `folder`, so that matrix instances that build one version do not collide. */
  static async choose(task: Task, folder: string, file: string, { ids, evidence }: Contents): Promise<OwnArchive> {
    const owner = toPosix(path.relative(task.projectDir, task.path(task.pipelineFile ?? file)));
    const stem = path.join(folder, `${task.id.replace(/\[.*/s, '')}-${hashHex(`${owner} ${task.id}`).slice(0, 8)}`);
    const versions = ids.map(({ name, version }) => `${COMPONENTS_FOLDER}/${name}:${tagOfVersion(version)}`).sort();
    // Where the signers cannot be foreseen, no earlier signature can be relied on to be made again.
    const signers = task.followers.foresee(SIGNING) ?? [randomUUID()];
    // A secret may not even be hashed.
    const parts = [task.holdsSecret([ids, versions]) ? [] : versions, evidence];
    const placeFor = (signing?: string[]): string =>
      `${stem}-${hashHex(stableJson([...parts, signing ?? null])).slice(0, SUFFIX_DIGITS)}`;

    // The stem alone names the one archive that a step had in earlier releases.
    const isStemRight = evidence.length === 0 && sameJson(await namesIn(stem), versions);
    // A further signer may sign what is there. Without one that has signed, the build starts afresh.
    let location = placeFor(signers.toSorted());
    for (const candidate of isStemRight ? [placeFor(), stem] : [placeFor()])
      if ((await signersOf(candidate)).every((signer) => signers.includes(signer))) location = candidate;

    const archive = new OwnArchive(task, location, stem, new Set(versions));
    if (!task.dryRun) await archive.#claim(signers);
    return archive;
  }

  /** Keeps other runs from deleting it, and notes who is going to sign in it. */
  async #claim(signers: readonly string[]): Promise<void> {
    const open = async (): Promise<string> => {
      const mark = temporaryPath(this.path);
      await mkdir(this.path, { recursive: true });
      await sweepTemporaries(this.path);
      await writeFile(mark, '');
      return mark;
    };
    const close = (mark: string): Promise<void> => rm(mark, { force: true });
    await this.#task.lease({ key: `use of ${this.path}`, open, close, graceMs: Infinity });
    if (!(await indexOf(this.path))) await this.#clearIndex();
    const noted = await signersOf(this.path);
    if (signers.some((signer) => !noted.includes(signer)))
      await writeFileAtomically(path.join(this.path, SIGNERS_FILE), JSON.stringify(signers), { followsLink: false });
  }

  /** Runs `pack`, which says whether it wrote anything, and then clears what has become useless. */
  async fill<T extends { readonly hasChanges: boolean }>(pack: () => Promise<T>): Promise<T> {
    const [latest] = await this.#others();
    if (latest && !(await statOf(path.join(this.path, INDEX_FILE)))) await this.#borrowBlobs(latest.location);
    const result = await pack();
    // Only then, since another run may be signing what has not changed.
    if (result.hasChanges || (await this.holdsOthers()))
      await sweepFolder(this.path, this.#task.signal, (entry) => this.#isWanted(nameOf(entry)));
    await this.#dropEarlierOnes();
    return result;
  }

  /** Whether something else has been put into it, which would be found before `lookup`. */
  async holdsOthers(): Promise<boolean> {
    return (await namesIn(this.path)).some((name) => !this.#isWanted(name));
  }

  #clearIndex(): Promise<void> {
    return writeFileAtomically(path.join(this.path, INDEX_FILE), new ArtifactIndex().serialise(), {
      followsLink: false,
    });
  }

  #isWanted(name: string): boolean {
    return this.#versions.has(name) || name.startsWith(`${EVIDENCE_REPOSITORY}:`);
  }

  /** Most content is the same in the next version, and need not be fetched or written again. */
  async #borrowBlobs(other: string): Promise<void> {
    const [from, to] = [path.join(other, 'blobs'), path.join(this.path, 'blobs')];
    await this.#clearIndex();
    await mkdir(to, { recursive: true });
    await mapLimited((await ifExists(readdir(from))) ?? [], FILES_AT_ONCE, (name) =>
      link(path.join(from, name), path.join(to, name)).catch(() => undefined),
    );
  }

  async #dropEarlierOnes(): Promise<void> {
    for (const { location, usedAt } of (await this.#others()).slice(EARLIER_ONES_KEPT)) {
      if (!this.#task.pipelineFile && Date.now() - usedAt < KEPT_FOR_COMMANDS_MS) continue;
      await sweepTemporaries(location);
      if ((await ifExists(readdir(location)))?.some((name) => name.startsWith('.tmp-'))) continue;
      // In one stroke, so that a kill leaves no half archive.
      const doomed = temporaryPath(path.dirname(location));
      // One that cannot be moved now gets its turn in the next run.
      await rename(location, doomed).catch(() => undefined);
      await discard(doomed);
    }
    await sweepTemporaries(path.dirname(this.path));
  }

  /** The step's other archives, the last used first. */
  async #others(): Promise<{ location: string; usedAt: number }[]> {
    const folder = path.dirname(this.path);
    const locations = (await readdir(folder))
      .map((name) => path.join(folder, name))
      .filter(
        (location) => location !== this.path && [location, location.slice(0, -1 - SUFFIX_DIGITS)].includes(this.#stem),
      );
    const found = await mapLimited(locations, 1, async (location) => ({
      location,
      usedAt: (await statOf(location))?.mtimeMs ?? 0,
    }));
    return found.sort((a, b) => b.usedAt - a.usedAt);
  }
}

/** `undefined` if it is damaged. */
function indexOf(location: string): Promise<ArtifactIndex | undefined> {
  return tolerate(['CORRUPT_DATA'], readFolderIndex(location));
}

function nameOf({ repository, tag = '' }: IndexEntry): string {
  return `${repository}:${tag}`;
}

/** The versions and the evidence in an archive, sorted. */
async function namesIn(location: string): Promise<string[]> {
  const index = await indexOf(location);
  const entries = index?.entries().filter(({ repository, tag }) => tag || repository === EVIDENCE_REPOSITORY);
  return entries?.map(nameOf).sort() ?? [];
}

async function signersOf(location: string): Promise<string[]> {
  return signersSchema.safeParse(await tryReadJson(path.join(location, SIGNERS_FILE))).data ?? [];
}
