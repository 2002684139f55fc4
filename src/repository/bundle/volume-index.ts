// The list of a split bundle's parts, in the format of `sha256sum`, which skips the comment at the top.
import { PipelineError } from '../../base/errors.js';
import { shorten } from '../../base/secrets.js';
import { decodeText } from '../../base/text/source-text.js';

export const INDEX_ENDING = '.sha256';
export const MOST_VOLUMES = 9999;
export const MARK = '# ocm-pipeline volumes';
const HEADING = /^# ocm-pipeline volumes v1: (\d{1,15}) bytes in parts of ([1-9]\d{0,14})$/;
// No separator can be part of a name, so an index never leads out of its folder.
const LINE = /^([0-9a-f]{64}) [ *]([^/\\]+\.\d{3,4})$/;

export interface VolumeFile {
  readonly name: string;
  readonly size: number;
}

export interface Volume extends VolumeFile {
  readonly digest: string;
}

/** All numbers of a set have the same width, so that `cat bundle.tar.0*` joins the parts in order. */
export function volumeName(bundle: string, number: number, count: number): string {
  return `${bundle}.${String(number).padStart(count > 999 ? 4 : 3, '0')}`;
}

export function planVolumes(bundle: string, size: number, volumeSize: number): VolumeFile[] {
  const count = Math.ceil(size / volumeSize);
  return Array.from({ length: count }, (_, index) => ({
    name: volumeName(bundle, index + 1, count),
    size: Math.min(volumeSize, size - index * volumeSize),
  }));
}

export function serialiseVolumeIndex(volumes: readonly Volume[]): string {
  const size = volumes.reduce((sum, volume) => sum + volume.size, 0);
  const lines = volumes.map(({ digest, name }) => `${digest.replace('sha256:', '')}  ${name}\n`);
  return `${MARK} v1: ${size} bytes in parts of ${volumes[0]?.size}\n${lines.join('')}`;
}

/** `undefined` for a list of checksums that something else wrote. */
export function parseVolumeIndex(bytes: Uint8Array, what: string): Volume[] | undefined {
  const damaged = (reason: string): PipelineError =>
    new PipelineError('CORRUPT_DATA', `${what} is damaged: ${reason}. Copy it again.`);
  const [heading = '', ...lines] = decodeText(bytes, what)
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  if (!heading.startsWith(MARK)) return undefined;
  if (Number(/ v(\d+):/.exec(heading)?.[1]) > 1) {
    throw new PipelineError('UNSUPPORTED', `${what} was written by a newer ocm-pipeline. Update this one.`);
  }
  const [, size, volumeSize] = HEADING.exec(heading)?.map(Number) ?? [];
  if (!size || !volumeSize) throw damaged('its first line does not give the sizes');
  const count = Math.ceil(size / volumeSize);
  if (lines.length !== count) throw damaged(`it lists ${lines.length} of ${count} parts`);
  return lines.map((line, index) => {
    const [, hex, name] = LINE.exec(line) ?? [];
    if (!name || Number(name.slice(name.lastIndexOf('.') + 1)) !== index + 1) {
      throw damaged(`${JSON.stringify(shorten(line, 200))} is not a checksum and the plain name of part ${index + 1}`);
    }
    return { name, digest: `sha256:${hex}`, size: Math.min(volumeSize, size - index * volumeSize) };
  });
}
