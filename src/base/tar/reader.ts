import { Header, type HeaderData } from 'tar/header';
import { Pax } from 'tar/pax';
import { collect, streamOf, type ByteStream } from '../streams/bytes.js';
import { PipelineError } from '../errors.js';
import { otherKindOf } from '../files/kinds.js';
import { limitExceeded, limits } from '../limits.js';
import { TAR_BLOCK, tarPadding } from './writer.js';

/** Bytes that can be read at any offset. */
export interface RandomAccess {
  readonly size: number;
  /** From `start` up to, but without, `end`. */
  read(start: number, end: number): ByteStream;
}

export interface TarMember {
  /** Without a leading `./` or `/` and without a trailing `/`. Never holds a `..` segment. */
  readonly name: string;
  readonly type: 'file' | 'directory' | 'symlink' | 'hardlink' | 'other';
  readonly size: number;
  /** Where its content starts in the tar. */
  readonly offset: number;
  readonly mode: number;
  /** Where a link points, unchecked. */
  readonly target?: string;
  open(offset?: number): ByteStream;
}

const LONGEST_EXTENDED_HEADER = 1024 * 1024;

const MEMBER_TYPES: Readonly<Partial<Record<Header['type'], TarMember['type']>>> = {
  File: 'file',
  OldFile: 'file',
  ContiguousFile: 'file',
  Directory: 'directory',
  SymbolicLink: 'symlink',
  Link: 'hardlink',
};

export function inMemory(bytes: Uint8Array): RandomAccess {
  return { size: bytes.length, read: (start, end) => streamOf(bytes.subarray(start, end)) };
}

/** Lists a tar by hopping from header to header; members are then read where they lie. */
export async function listTar(source: RandomAccess, what: string): Promise<TarMember[]> {
  const damaged = (reason: string): PipelineError =>
    new PipelineError('CORRUPT_DATA', `${what} is not a whole tar archive: ${reason}. Get a fresh copy.`);
  const noTar = async (): Promise<PipelineError> => {
    const kind = otherKindOf(await collect(source.read(0, Math.min(source.size, TAR_BLOCK)), TAR_BLOCK, what));
    const problem = kind
      ? `is not a tar archive: it is ${kind}. A plain or gzipped tar is needed.`
      : 'is not a whole tar archive: there is no valid header at byte 0. Check that it is the right file.';
    return new PipelineError('CORRUPT_DATA', `${what} ${problem}`);
  };
  const members: TarMember[] = [];
  let extended: HeaderData | undefined;
  let position = 0;
  for (let count = 0; position < source.size || count === 0; count++) {
    if (count > limits.archiveEntries) throw limitExceeded(`${what} has more than ${limits.archiveEntries} entries.`);
    const start = position + TAR_BLOCK;
    if (start > source.size)
      throw count === 0 ? await noTar() : damaged(`it ends inside a header, at byte ${source.size}`);
    const header = decodeHeader(await collect(source.read(position, start), TAR_BLOCK, what), extended);
    if (header?.nullBlock) break;
    const size = header?.size ?? 0;
    if (!header?.cksumValid || !(size >= 0))
      throw count === 0 ? await noTar() : damaged(`there is no valid header at byte ${position}`);
    if (start + size > source.size) throw damaged(`it ends inside ${header.path}`);
    position = start + size + tarPadding(size);

    const readText = async (): Promise<string> =>
      (await collect(source.read(start, start + size), LONGEST_EXTENDED_HEADER, `a header in ${what}`)).toString();
    if (header.type === 'ExtendedHeader') extended = Pax.parse(await readText(), extended);
    else if (header.type === 'NextFileHasLongPath') extended = { ...extended, path: untilNul(await readText()) };
    else if (header.type === 'NextFileHasLongLinkpath')
      extended = { ...extended, linkpath: untilNul(await readText()) };
    else if (header.type !== 'GlobalExtendedHeader') {
      members.push({
        name: cleanName(String(extended?.path ?? header.path ?? ''), what),
        type: MEMBER_TYPES[header.type] ?? 'other',
        size,
        offset: start,
        mode: header.mode ?? 0o644,
        target: header.linkpath ? String(header.linkpath) : undefined,
        open: (offset = 0) => source.read(start + offset, start + size),
      });
      extended = undefined;
    }
  }
  return members;
}

function decodeHeader(block: Buffer, extended: HeaderData | undefined): Header | undefined {
  try {
    return new Header(block, 0, extended);
  } catch {
    return undefined;
  }
}

function untilNul(text: string): string {
  return text.split('\0', 1).join('');
}

function cleanName(name: string, what: string): string {
  if (name.split(/[/\\]/).includes('..')) {
    throw new PipelineError(
      'CORRUPT_DATA',
      `${what} is refused: its entry ${JSON.stringify(name)} leads out of its folder.`,
    );
  }
  return name
    .split('/')
    .filter((segment) => segment !== '' && segment !== '.')
    .join('/');
}
