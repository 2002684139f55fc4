// Values as the content of files: on disk, or in an archive.
import { gzip } from 'pako';
import { TAR_BLOCK, tarFile, tarHeader, tarPadding } from '../../../base/tar/writer.js';
import { fail } from '../failure.js';
import { ListValue, MapValue, mapOf, plain, textOf, type Outcome, type Value } from '../values.js';
import { takes, type Arguments, type Builtins } from './builtin.js';
import { fromBase64, toBase64 } from './encodings.js';
import { asArgument, onFiles } from './system.js';

export const writing: Builtins = {
  write: onFiles(2, 3, (args) => {
    const { name, isBinary } = fileName(args.text(0));
    const options = writeOptions(args.value(2));
    args.site.session.host.write(name, bytesOf(args.value(1), options, isBinary), options.mode ?? 0o644);
    return asArgument(args.value(1), options.isMany);
  }),
  tempfile: onFiles(1, 2, (args) => {
    const options = writeOptions(args.value(1));
    return args.site.session.host.writeTemporary(bytesOf(args.value(0), options), options.mode ?? 0o644);
  }),
  mkdir: onFiles(1, 2, (args) => {
    const written = args.value(0);
    const folder = written instanceof ListValue ? written.values().map(textOf).join('/') : args.text(0);
    args.site.session.host.makeFolder(folder, writeOptions(args.value(1)).mode ?? 0o755);
    return folder;
  }),
  archive: takes(1, 2, archive),
};

interface WriteOptions {
  readonly mode?: number;
  readonly isBinary?: boolean;
  readonly isMany?: boolean;
}

/** A mode, or text such as `0600,binary`. */
function writeOptions(written: Outcome): WriteOptions {
  const value = plain(written);
  if (typeof value === 'bigint') return { mode: Number(value) };
  const words = (textOf(value) ?? '').split(',').map((word) => word.trim());
  const unknown = words.find((word) => !/^(?:\d*|binary|#|multiyaml)$/.test(word));
  if (unknown) fail(`"${unknown}" is neither a file mode, nor "binary" or "multiyaml"`);
  const mode = words.find((word) => /^\d+$/.test(word));
  return {
    mode: mode === undefined ? undefined : parseInt(mode, mode.startsWith('0') ? 8 : 10),
    isBinary: words.includes('binary') || words.includes('#'),
    isMany: words.includes('multiyaml'),
  };
}

/** Before a name, `*` makes the file executable, `#` says that its content is base64, and `:` ends these. */
function fileName(written: string): { name: string; isBinary: boolean; isExecutable: boolean } {
  const [tags = ''] = /^[*#]*:?/.exec(written) ?? [];
  return { name: written.slice(tags.length), isBinary: tags.includes('#'), isExecutable: tags.includes('*') };
}

function bytesOf(value: Outcome, options: WriteOptions, isBinary = false): Buffer {
  const text = asArgument(value, options.isMany);
  return (isBinary || options.isBinary ? fromBase64(text) : undefined) ?? Buffer.from(text);
}

function archive(args: Arguments): Value {
  const format = args.string(1, 'tar');
  if (format !== 'tar' && format !== 'targz') fail('an archive is "tar" or "targz"');
  const files = args.value(0);
  const entries =
    files instanceof MapValue
      ? files.sorted()
      : files === null
        ? []
        : args.list(0).cells.map((cell) => ['', cell] as const);
  const blocks = entries.flatMap(([key, { value }]) => {
    if (value === null) return [];
    const fields = value instanceof MapValue ? value : mapOf([['data', value]]);
    const { name, isBinary, isExecutable } = fileName(key);
    const options = writeOptions(fields.get('mode'));
    const content = bytesOf(
      fields.get('base64') ?? fields.get('data') ?? '',
      options,
      isBinary || fields.cells.has('base64'),
    );
    const entry = tarFile(
      textOf(fields.get('path')) || name || fail('each file of an archive needs a "path"'),
      content,
    );
    const executable = isExecutable || ((options.mode ?? 0) & 0o100) !== 0;
    return [
      tarHeader(entry.type === 'file' ? { ...entry, executable } : entry),
      content,
      Buffer.alloc(tarPadding(content.length)),
    ];
  });
  const tar = Buffer.concat([...blocks, Buffer.alloc(2 * TAR_BLOCK)]);
  // As in base/streams/gzip.ts: the bytes of Node's own zlib differ from machine to machine.
  return toBase64(format === 'tar' ? tar : Buffer.from(gzip(tar, { legacyHash: true })));
}
