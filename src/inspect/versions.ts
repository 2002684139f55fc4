import { stringifyJson } from '../base/json.js';
import { oneLine } from '../base/text/plain-text.js';
import { encodeDescriptor, stringifyDescriptor } from '../descriptor/codec.js';
import { describeElement } from '../descriptor/identity.js';
import { formatId, targetOf, type Descriptor } from '../descriptor/model.js';
import { digestDescriptor } from '../descriptor/normalise.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { ListingFormat } from './forms.js';
import { formatTable } from './table.js';

/** `versions` holds the roots and whatever was loaded below them. */
export function listVersions(
  format: ListingFormat,
  roots: readonly ComponentVersion[],
  versions: readonly ComponentVersion[],
): string {
  const descriptors = versions.map(({ descriptor }) => descriptor);
  if (format === 'json') return `${stringifyJson(descriptors.map(encodeDescriptor), { indent: 2 })}\n`;
  if (format === 'ndjson') return descriptors.map((each) => `${stringifyJson(encodeDescriptor(each))}\n`).join('');
  if (format === 'yaml') return descriptors.map(stringifyDescriptor).join('---\n');
  if (format !== 'tree') return table(versions, format === 'wide');
  const lines = tree(
    roots.map(({ descriptor }) => descriptor),
    descriptors,
  );
  // A descriptor's text comes from elsewhere, and must not steer the terminal.
  return lines.map((line) => `${oneLine(line)}\n`).join('');
}

function table(versions: readonly ComponentVersion[], isWide: boolean): string {
  const heading = ['COMPONENT', 'VERSION', 'PROVIDER', 'DIGEST', 'SIGNATURES'];
  const rows = versions.map(({ descriptor, repository }) => {
    const { name, version, provider, signatures, resources, sources, references } = descriptor;
    const digest = digestDescriptor(descriptor).value.slice(0, isWide ? undefined : 12);
    const counts = [resources, sources, references].map(({ length }) => String(length));
    const signers = signatures.map((signature) => signature.name).join(',');
    return [name, version, provider.name, digest, signers, ...(isWide ? [...counts, repository.name] : [])];
  });
  return formatTable(isWide ? [...heading, 'RESOURCES', 'SOURCES', 'REFERENCES', 'REPOSITORY'] : heading, rows);
}

function tree(roots: readonly Descriptor[], descriptors: readonly Descriptor[]): string[] {
  const known = new Map(descriptors.map((descriptor) => [formatId(descriptor), descriptor]));
  const shown = new Set<Descriptor>();
  const below = (descriptor: Descriptor): string[] => {
    shown.add(descriptor);
    const branches = [
      ...descriptor.resources.map((resource) => [
        `${describeElement('resource', resource)} ${resource.version} ${resource.type} (${resource.access.type})`,
      ]),
      ...descriptor.sources.map((source) => [
        `${describeElement('source', source)} ${source.version} ${source.type} (${source.access.type})`,
      ]),
      ...descriptor.references.map((reference) => {
        const id = formatId(targetOf(reference));
        const child = known.get(id);
        const line = `${describeElement('reference', reference)} ${id}`;
        return !child ? [line] : shown.has(child) ? [`${line} (see above)`] : [line, ...below(child)];
      }),
    ];
    return branches.flatMap((lines, index) => {
      const [first, rest] = index === branches.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
      return lines.map((line, position) => (position === 0 ? first : rest) + line);
    });
  };
  return roots.flatMap((root) => [formatId(root), ...below(root)]);
}
