import { Header } from 'tar/header';
import { Pax } from 'tar/pax';
import type { ByteStream } from '../streams/bytes.js';
import { PipelineError } from '../errors.js';

export const TAR_BLOCK = 512;

/** The time that the OCM CLI writes; any fixed one keeps archives reproducible. */
const FIXED_TIME = new Date('2022-01-01T00:00:00Z');

export type TarEntry =
  | { type: 'file'; name: string; size: number; executable?: boolean; open(): ByteStream }
  | { type: 'directory'; name: string }
  | { type: 'symlink'; name: string; target: string };

export function tarFile(name: string, content: Uint8Array | string): TarEntry {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  return {
    type: 'file',
    name,
    size: bytes.length,
    async *open() {
      yield bytes;
    },
  };
}

export function tarPadding(size: number): number {
  return (TAR_BLOCK - (size % TAR_BLOCK)) % TAR_BLOCK;
}

/** Holds nothing of the machine: no owner, no time, and of the mode only whether a file is executable. */
export async function* writeTar(entries: Iterable<TarEntry> | AsyncIterable<TarEntry>): ByteStream {
  for await (const entry of entries) {
    yield tarHeader(entry);
    if (entry.type !== 'file') continue;
    let size = 0;
    for await (const chunk of entry.open()) {
      size += chunk.length;
      if (size > entry.size) break;
      yield chunk;
    }
    if (size !== entry.size) {
      throw new PipelineError('CONFLICT', `${entry.name} changed while it was being packed. Run the command again.`);
    }
    if (tarPadding(size) > 0) yield Buffer.alloc(tarPadding(size));
  }
  yield Buffer.alloc(2 * TAR_BLOCK);
}

/** The blocks that go before an entry's content. */
export function tarHeader(entry: TarEntry): Buffer {
  const path = entry.name;
  const size = entry.type === 'file' ? entry.size : 0;
  const linkpath = entry.type === 'symlink' ? entry.target : undefined;
  // No spread here: with keys added after one, each header leaves a kilobyte that only a full collection frees.
  const header = new Header({
    path,
    size,
    linkpath,
    type: ({ file: 'File', directory: 'Directory', symlink: 'SymbolicLink' } as const)[entry.type],
    mode: entry.type === 'symlink' ? 0o777 : entry.type === 'directory' || entry.executable ? 0o755 : 0o644,
    uid: 0,
    gid: 0,
    mtime: FIXED_TIME,
  });
  const block = Buffer.alloc(TAR_BLOCK);
  const needsPax = header.encode(block, 0);
  return needsPax ? Buffer.concat([new Pax({ path, size, linkpath }).encode(), block]) : block;
}
