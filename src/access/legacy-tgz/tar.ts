// For a git commit or a set of Maven files, the legacy CLI signs the digest of a .tgz that it builds itself. Only the
// same bytes verify, so this folder fixes every choice that the tar and gzip formats leave open, as that CLI makes it.
import path from 'node:path';
import { rechunk, type ByteStream } from '../../base/streams/bytes.js';
import { TAR_BLOCK, tarPadding } from '../../base/tar/writer.js';
import { legacyGzip } from './gzip.js';

export type LegacyEntry = { readonly name: string; readonly mode: number } & (
  | { readonly type: 'file'; readonly size: number; open(): ByteStream }
  | { readonly type: 'directory' }
  | { readonly type: 'symlink'; readonly target: string }
);

export interface Owner {
  readonly uid: number;
  readonly gid: number;
  readonly user: string;
  readonly group: string;
}

const NOBODY: Owner = { uid: 0, gid: 0, user: '', group: '' };
const TYPE_FLAGS = { file: '0', symlink: '2', directory: '5' } as const;
const NAME_BYTES = 100;
const PREFIX_BYTES = 155;
const LARGEST_SIZE = 8 ** 11 - 1;
/** Where the input is cut shows in the compressed bytes, if rarely. */
const WRITE_BYTES = 32 * 1024;

export function legacyTgz(entries: Iterable<LegacyEntry>, owner = NOBODY): ByteStream {
  return legacyGzip(legacyTar(entries, owner));
}

async function* legacyTar(entries: Iterable<LegacyEntry>, owner: Owner): ByteStream {
  for (const entry of entries) {
    yield* headersOf(entry, owner);
    if (entry.type !== 'file') continue;
    yield* rechunk(entry.open(), WRITE_BYTES);
    yield Buffer.alloc(tarPadding(entry.size));
  }
  yield Buffer.alloc(TAR_BLOCK);
  yield Buffer.alloc(TAR_BLOCK);
}

const asciiOf = (text: string): string => text.replace(/[^ -~\p{Cc}]|[\u0080-\u009f]/gu, '');
const fitsField = (text: string): boolean => text.length <= NAME_BYTES && text === asciiOf(text);

/** Plain ustar where everything fits, and else a PAX record for each field that does not. */
function headersOf(entry: LegacyEntry, owner: Owner): Buffer[] {
  const { name, mode } = entry;
  const size = entry.type === 'file' ? entry.size : 0;
  const target = entry.type === 'symlink' ? entry.target : '';
  const fields = { flag: TYPE_FLAGS[entry.type], name, mode, size, target, owner };
  const records = Object.entries({
    linkpath: fitsField(target) ? undefined : target,
    path: fitsField(name) ? undefined : name,
    size: size > LARGEST_SIZE ? String(size) : undefined,
  }).flatMap(([key, value]) => (value === undefined ? [] : [paxRecord(key, value)]));
  if (records.length === 0) return [headerBlock(fields)];

  const cut = name.lastIndexOf('/', PREFIX_BYTES);
  const canSplit = cut > 0 && name === asciiOf(name) && fitsField(name.slice(cut + 1)) && !fitsField(name);
  if (canSplit && records.length === 1)
    return [headerBlock({ ...fields, prefix: name.slice(0, cut), name: name.slice(cut + 1) })];

  const pax = Buffer.from(records.join(''));
  const paxName = path.posix.join(path.posix.dirname(name), 'PaxHeaders.0', path.posix.basename(name));
  return [
    headerBlock({ flag: 'x', name: paxName, mode: 0, size: pax.length, target: '' }),
    pax,
    Buffer.alloc(tarPadding(pax.length)),
    headerBlock({ ...fields, size: size > LARGEST_SIZE ? 0 : size }),
  ];
}

/** A record starts with its own length, digits included. */
function paxRecord(key: string, value: string): string {
  const body = ` ${key}=${value}\n`;
  const bytes = Buffer.byteLength(body);
  return `${bytes + String(bytes + String(bytes).length).length}${body}`;
}

interface HeaderFields {
  readonly flag: string;
  readonly name: string;
  readonly prefix?: string;
  readonly mode: number;
  readonly size: number;
  readonly target: string;
  /** Absent in the header of PAX records. */
  readonly owner?: Owner;
}

function headerBlock({ flag, name, prefix = '', mode, size, target, owner }: HeaderFields): Buffer {
  const block = Buffer.alloc(TAR_BLOCK);
  const putText = (offset: number, width: number, text: string): void => {
    const ascii = asciiOf(text);
    block.write(ascii.length > width ? ascii.slice(0, width).replace(/\/+$/, '') : ascii, offset, 'latin1');
  };
  const putNumber = (offset: number, digits: number, value: number): void =>
    putText(offset, digits, value.toString(8).padStart(digits, '0'));
  putText(0, NAME_BYTES, name);
  putNumber(100, 7, mode);
  putNumber(108, 7, owner?.uid ?? 0);
  putNumber(116, 7, owner?.gid ?? 0);
  putNumber(124, 11, size);
  putNumber(136, 11, 0);
  putText(156, 1, flag);
  putText(157, NAME_BYTES, target);
  putText(257, 8, 'ustar\u000000');
  if (owner) {
    putText(265, 32, owner.user);
    putText(297, 32, owner.group);
    putNumber(329, 7, 0);
    putNumber(337, 7, 0);
  }
  putText(345, PREFIX_BYTES, prefix);
  const checksum = block.fill(' ', 148, 156).reduce((sum, byte) => sum + byte, 0);
  putText(148, 7, `${checksum.toString(8).padStart(6, '0')}\0`);
  return block;
}
