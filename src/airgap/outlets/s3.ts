// Every file is a multipart upload that stays open until all are whole. The bucket is the only record of a stopped
// run, so any machine can go on with it: a part that it has, by its MD5, is not sent again.
import { createHash } from 'node:crypto';
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  ListMultipartUploadsCommand,
  ListPartsCommand,
  UploadPartCommand,
  type CompletedPart,
  type MultipartUpload,
} from '@aws-sdk/client-s3';
import type { ByteStream } from '../../base/streams/bytes.js';
import { all, mapLimited, once } from '../../base/async/concurrency.js';
import { PipelineError } from '../../base/errors.js';
import { objectInput, type S3Address, type S3Send } from '../../base/aws/s3.js';
import type { Task } from '../../base/task.js';
import { formatBytes } from '../../base/text/units.js';
import type { S3Shelf } from '../../repository/bundle/s3-shelf.js';
import { VOLUME_ENDING } from '../../repository/bundle/sniff.js';
import type { VolumeFile } from '../../repository/bundle/volume-index.js';
import { Cutter } from '../cutter.js';
import type { Outlet } from './outlet.js';

const MiB = 1024 * 1024;
const SMALLEST_PART_BYTES = 8 * MiB;
const MOST_PARTS = 10_000;
/** For the parts under way, which are held so that they can be sent again. */
const BUFFER_BYTES = 32 * MiB;
const REQUESTS_AT_ONCE = 8;

interface Upload {
  readonly address: S3Address;
  readonly id: string;
}

export class S3Outlet implements Outlet {
  readonly #task: Task;
  readonly #shelf: S3Shelf;
  readonly #bundle: string;
  /** Neither completed nor aborted, whoever began them. */
  readonly #open = once(() => this.#findOpenUploads());
  readonly #staged = new Map<Upload, CompletedPart[]>();
  readonly #buffers: Buffer[] = [];
  #keptBytes = 0;

  constructor(task: Task, shelf: S3Shelf, bundle: string) {
    this.#task = task;
    this.#shelf = shelf;
    this.#bundle = bundle;
  }

  async stage({ name, size }: VolumeFile, bytes: ByteStream): Promise<void> {
    const address = this.#shelf.addressOf(name);
    const earlier = [...(await this.#open())].findLast((upload) => upload.address.key === address.key);
    const held = earlier && (await this.#partsOf(earlier));
    const upload = earlier && held ? earlier : await this.#begin(address);
    const partBytes = Math.max(SMALLEST_PART_BYTES, Math.ceil(size / MOST_PARTS / MiB) * MiB);
    const cutter = new Cutter(bytes);
    const parts: Promise<CompletedPart>[] = [];
    try {
      while (await cutter.hasMore()) {
        await parts.at(-Math.max(2, Math.floor(BUFFER_BYTES / partBytes)));
        const free = this.#buffers.pop();
        const buffer = free?.length === partBytes ? free : Buffer.allocUnsafe(partBytes);
        const body = await fill(buffer, cutter.take(partBytes));
        const sending = this.#send(upload, parts.length + 1, body, held).finally(() => this.#buffers.push(buffer));
        sending.catch(() => undefined);
        parts.push(sending);
      }
    } finally {
      await Promise.allSettled(parts);
    }
    this.#staged.set(upload, await all(parts));
  }

  async publish(): Promise<void> {
    if (this.#keptBytes > 0) this.#task.log(`went on with an open upload that had ${formatBytes(this.#keptBytes)}`);
    this.#keptBytes = 0;
    await mapLimited(this.#staged, REQUESTS_AT_ONCE, async ([upload, Parts]) => {
      await this.#call('finish the upload of', upload.address, (client, options) =>
        client.send(
          new CompleteMultipartUploadCommand({ ...uploadInput(upload), MultipartUpload: { Parts } }),
          options,
        ),
      );
      (await this.#open()).delete(upload);
    });
    this.#staged.clear();
  }

  async discard(): Promise<void> {
    await mapLimited(await this.#open(), REQUESTS_AT_ONCE, (upload) =>
      this.#call('abort an open upload of', upload.address, (client, options) =>
        client.send(new AbortMultipartUploadCommand(uploadInput(upload)), options),
      ).catch((error: unknown) => {
        if (!isRefusal(error)) throw error;
        if (error.code !== 'NOT_FOUND') this.#task.warn(error.message);
      }),
    );
  }

  async remove(name: string): Promise<void> {
    const address = this.#shelf.addressOf(name);
    await this.#call('remove the stale', address, (client, options) =>
      client.send(new DeleteObjectCommand(objectInput(address)), options),
    );
  }

  async #begin(address: S3Address): Promise<Upload> {
    const { UploadId = '' } = await this.#call('write', address, (client, options) =>
      client.send(new CreateMultipartUploadCommand(objectInput(address)), options),
    );
    const upload = { address, id: UploadId };
    (await this.#open()).add(upload);
    return upload;
  }

  async #send(upload: Upload, PartNumber: number, Body: Buffer, held?: Map<number, string>): Promise<CompletedPart> {
    const md5 = createHash('md5').update(Body).digest();
    const known = held?.get(PartNumber);
    if (known?.replaceAll('"', '') === md5.toString('hex')) {
      this.#keptBytes += Body.length;
      return { PartNumber, ETag: known };
    }
    const input = { ...uploadInput(upload), PartNumber, Body, ContentMD5: md5.toString('base64') };
    const { ETag } = await this.#call('write', upload.address, (client, options) =>
      client.send(new UploadPartCommand(input), options),
    );
    return { PartNumber, ETag };
  }

  /** The ETag of each part, or `undefined` if the upload is gone or may not be looked into. */
  #partsOf(upload: Upload): Promise<Map<number, string> | undefined> {
    return this.#call('list the parts of', upload.address, async (client, options) => {
      const parts = new Map<number, string>();
      // Not the SDK's paginator: it never ends where a server gives a marker with the last page too.
      for (let marker: string | undefined, isCut = true; isCut;) {
        const page = await client.send(
          new ListPartsCommand({ ...uploadInput(upload), PartNumberMarker: marker }),
          options,
        );
        for (const { PartNumber = 0, ETag = '' } of page.Parts ?? []) parts.set(PartNumber, ETag);
        isCut = page.IsTruncated === true && page.NextPartNumberMarker !== marker;
        marker = page.NextPartNumberMarker;
      }
      return parts;
    }).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      return undefined;
    });
  }

  async #findOpenUploads(): Promise<Set<Upload>> {
    const address = this.#shelf.addressOf(this.#bundle);
    const { bucket, key } = address;
    const found: MultipartUpload[] = [];
    try {
      for (let marker = {}, isCut = true; isCut;) {
        const page = await this.#call('list the open uploads of', address, (client, options) =>
          client.send(new ListMultipartUploadsCommand({ Bucket: bucket, Prefix: key, ...marker }), options),
        );
        found.push(...(page.Uploads ?? []));
        isCut = page.IsTruncated === true && page.NextKeyMarker !== undefined;
        marker = { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker };
      }
    } catch (error) {
      if (!isRefusal(error)) throw error;
      if (error.code !== 'NOT_FOUND')
        this.#task.warn(
          `${error.message} Without that, an upload that a kill left open is neither resumed nor aborted.`,
        );
    }
    const own = found.filter(({ Key }) => Key === key || Key?.replace(VOLUME_ENDING, '') === key);
    return new Set(own.map(({ Key = '', UploadId = '' }) => ({ address: { bucket, key: Key }, id: UploadId })));
  }

  #call<T>(verb: string, address: S3Address, send: S3Send<T>): Promise<T> {
    return this.#shelf.s3.call(verb, address, this.#task.signal, send);
  }
}

function uploadInput({ address, id }: Upload): { Bucket: string; Key: string; UploadId: string } {
  return { Bucket: address.bucket, Key: address.key, UploadId: id };
}

function isRefusal(error: unknown): error is PipelineError {
  return error instanceof PipelineError && ['NOT_FOUND', 'UNAUTHORIZED', 'REJECTED'].includes(error.code);
}

async function fill(buffer: Buffer, bytes: ByteStream): Promise<Buffer> {
  let length = 0;
  for await (const chunk of bytes) {
    buffer.set(chunk, length);
    length += chunk.length;
  }
  return buffer.subarray(0, length);
}
