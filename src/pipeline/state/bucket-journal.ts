// The journal in an S3 bucket, for `--state-dir s3://bucket/prefix`. Reach this file only through `await import()`.
// Blobs stay on each machine: a target is asked for a blob before it is downloaded, so sharing them would save little.
import { DeleteObjectCommand, PutObjectCommand, paginateListObjectsV2 } from '@aws-sdk/client-s3';
import { collect } from '../../base/streams/bytes.js';
import { mapLimited } from '../../base/async/concurrency.js';
import { PipelineError } from '../../base/errors.js';
import { limits } from '../../base/limits.js';
import { S3, objectInput, parseS3Address, type S3Address } from '../../base/aws/s3.js';
import type { Environment } from '../../base/task.js';
import { RECORD_NAME, STEPS_FOLDER, type SharedJournal } from './records.js';

/** A record is small, and a run that waits long for one has lost what it could gain. */
const IMPATIENT = { retry: { retries: 2, firstDelayMs: 200 }, idleTimeoutMs: 10_000 };
const DELETIONS_AT_ONCE = 16;

export class BucketJournal implements SharedJournal {
  readonly #s3: S3;
  readonly #folder: S3Address;
  /** Never fires: a step that has finished is recorded even while the run is being interrupted. */
  readonly #signal = new AbortController().signal;

  constructor(url: string, env: Environment) {
    const { bucket, key } = parseS3Address(url);
    this.#folder = { bucket, key: [...key.split('/').filter(Boolean), STEPS_FOLDER, ''].join('/') };
    this.#s3 = new S3({ env, ...IMPATIENT });
  }

  async read(name: string): Promise<string | undefined> {
    try {
      const stream = this.#s3.read(this.#addressOf(name), this.#signal);
      return (await collect(stream, limits.documentBytes, `the record ${name}`)).toString();
    } catch (error) {
      if (error instanceof PipelineError && error.cause instanceof Error && error.cause.name === 'NoSuchKey')
        return undefined;
      throw error;
    }
  }

  async write(name: string, text: string): Promise<void> {
    const address = this.#addressOf(name);
    const input = { ...objectInput(address), Body: Buffer.from(text), ContentType: 'application/json' };
    await this.#s3.call('write', address, this.#signal, (client, options) =>
      client.send(new PutObjectCommand(input), options),
    );
  }

  async remove(name: string): Promise<void> {
    const address = this.#addressOf(name);
    await this.#s3.call('delete', address, this.#signal, (client, options) =>
      client.send(new DeleteObjectCommand(objectInput(address)), options),
    );
  }

  /** Removes the records that are at least that old. Other objects under the prefix are never touched. */
  async prune(olderThanMs = 0): Promise<{ entries: number; bytes: number }> {
    const { bucket: Bucket, key: Prefix } = this.#folder;
    const old = await this.#s3.call('list', this.#folder, this.#signal, async (client) => {
      const found: { name: string; size: number }[] = [];
      for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket, Prefix })) {
        for (const { Key = '', Size = 0, LastModified } of Contents) {
          const name = Key.slice(Prefix.length);
          const isOld = olderThanMs === 0 || Date.now() - Number(LastModified) >= olderThanMs;
          if (RECORD_NAME.test(name) && isOld) found.push({ name, size: Size });
        }
      }
      return found;
    });
    await mapLimited(old, DELETIONS_AT_ONCE, ({ name }) => this.remove(name));
    return { entries: old.length, bytes: old.reduce((sum, { size }) => sum + size, 0) };
  }

  close(): void {
    this.#s3.close();
  }

  #addressOf(name: string): S3Address {
    return { ...this.#folder, key: this.#folder.key + name };
  }
}
