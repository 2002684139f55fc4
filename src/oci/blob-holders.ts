import type { Store } from './store.js';

interface Knowledge {
  /** Answers on their way, each the repository if it has the blob. */
  readonly checks: Promise<string | undefined>[];
  upload?: Promise<string | undefined>;
}

/** Which repository of a registry has a blob, or is about to: it is sent once, and mounted everywhere else. */
export class BlobHolders {
  readonly #blobs = new Map<string, Knowledge>();

  /** Passes on the answer to whether `target` has the blob, and remembers it. */
  noteCheck(target: Store, digest: string, check: Promise<boolean>): Promise<boolean> {
    const { checks } = this.#knowledgeOf(target, digest);
    // A few answers are enough to find a holder, and a base layer may be asked about thousands of times.
    if (checks.length < 64)
      checks.push(
        check.then(
          (isThere) => (isThere ? target.remote?.repository : undefined),
          () => undefined,
        ),
      );
    return check;
  }

  /** Calls `write` with a repository to mount from. The first caller gets none, and the others wait for it. */
  async write<T>(target: Store, digest: string, write: (holder: string | undefined) => Promise<T>): Promise<T> {
    const knowledge = this.#knowledgeOf(target, digest);
    const holder = (await Promise.all(knowledge.checks)).find(Boolean);
    if (holder) return write(holder);
    while (knowledge.upload) {
      const { upload } = knowledge;
      const uploader = await upload;
      if (uploader) return write(uploader);
      if (knowledge.upload === upload) knowledge.upload = undefined;
    }
    const result = write(undefined);
    knowledge.upload = result.then(
      () => target.remote?.repository,
      () => undefined,
    );
    return result;
  }

  #knowledgeOf(target: Store, digest: string): Knowledge {
    const key = `${target.siteKey} ${digest}`;
    const knowledge = this.#blobs.get(key) ?? { checks: [] };
    this.#blobs.set(key, knowledge);
    return knowledge;
  }
}
