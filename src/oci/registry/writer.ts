import { Memo } from '../../base/async/concurrency.js';
import type { Task } from '../../base/task.js';
import type { RegistryAddress } from '../image-reference.js';
import type { RegistryClient } from './client.js';
import { REPOSITORY_ITSELF } from './recent-writes.js';

export interface WriteRules {
  /** Creates a repository that the registry does not create on push. Absent for a step that has no such option. */
  readonly createsRepositories?: boolean;
  /** Whatever a tag names is replaced, so it need not be known. */
  readonly replacesUnseen?: boolean;
  /** The step's own option for that, for messages. */
  readonly replacingOption?: string;
}

/** From a step's options. A tag may be a version's or an image's, so both must be allowed to go. */
export function writeRulesOf(options: {
  readonly createsRepositories?: boolean;
  readonly enforce?: boolean;
  readonly onConflict?: string;
  readonly onTagConflict?: string;
  readonly replacingOption?: string;
}): WriteRules {
  const { createsRepositories = false, enforce, onConflict, onTagConflict = 'move' } = options;
  const { replacingOption = onConflict && 'on-conflict: replace' } = options;
  const mayMoveTags = onTagConflict === 'move';
  return {
    createsRepositories,
    replacesUnseen: (enforce || onConflict === 'replace') && mayMoveTags,
    replacingOption: mayMoveTags ? replacingOption : undefined,
  };
}

interface Destination {
  readonly client: RegistryClient;
  readonly repository: string;
  readonly name: string;
}

/** Makes a repository ready for its first write. Resolves to whether anything was done for that. */
export type Preparer = (registry: RegistryAddress, repository: string) => Promise<boolean>;

/** What one step may do to the registries that it writes to, and what it has had to assume about them. */
export class Writer {
  rules: WriteRules = {};
  /** Tags, with their repository, that the step took for absent because the registry would not show them. */
  readonly assumedAbsent = new Set<string>();
  readonly #task: Pick<Task, 'dryRun' | 'log' | 'warn'>;
  readonly #created = new Memo<boolean>();
  readonly #prepared = new Memo<void>();
  readonly #preparer: Preparer;
  readonly #warned = new Set<string>();

  constructor(task: Pick<Task, 'dryRun' | 'log' | 'warn'>, preparer: Preparer) {
    this.#task = task;
    this.#preparer = preparer;
  }

  get dryRun(): boolean {
    return this.#task.dryRun;
  }

  prepare({ client, repository, name }: Destination): Promise<void> {
    return this.#prepared.get(name, async () => {
      if (await this.#preparer(client.address, repository)) client.recentWrites.note(repository, REPOSITORY_ITSELF, '');
    });
  }

  /** Resolves to whether the repository is there now. */
  async createRepository({ client, repository, name }: Destination): Promise<boolean> {
    if (!this.rules.createsRepositories) return false;
    return this.#created.get(name, async () => {
      const isNew = await client.surroundings.createRepository(client, repository);
      if (isNew === undefined) return false;
      if (isNew) this.#task.log(`created the repository ${name}`);
      client.recentWrites.note(repository, REPOSITORY_ITSELF, '');
      return true;
    });
  }

  warnOnce(topic: string, message: string): void {
    if (!this.#warned.has(topic)) this.#task.warn(message);
    this.#warned.add(topic);
  }
}
