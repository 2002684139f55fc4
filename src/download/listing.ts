import { stringifyJson } from '../base/json.js';
import { oneLine } from '../base/plain-text.js';
import { encodeDescriptor, stringifyDescriptor } from '../descriptor/codec.js';
import { describeElement } from '../descriptor/identity.js';
import { formatId, targetOf, type Descriptor } from '../descriptor/model.js';
import { digestDescriptor } from '../descriptor/normalise.js';

export const LISTING_FORMATS = ['table', 'tree', 'yaml', 'json'] as const;

/** `descriptors` holds the roots and whatever was loaded below them. */
export function formatListing(
  format: (typeof LISTING_FORMATS)[number],
  roots: readonly Descriptor[],
  descriptors: readonly Descriptor[],
): string {
  if (format === 'json') return `${stringifyJson(descriptors.map(encodeDescriptor), { indent: 2 })}\n`;
  if (format === 'yaml') return descriptors.map(stringifyDescriptor).join('---\n');
  const lines = format === 'table' ? table(descriptors) : tree(roots, descriptors);
  // A descriptor's text comes from elsewhere, and must not steer the terminal.
  return lines.map((line) => `${oneLine(line)}\n`).join('');
}

function table(descriptors: readonly Descriptor[]): string[] {
  const heading = ['COMPONENT', 'VERSION', 'PROVIDER', 'DIGEST', 'SIGNATURES'];
  const rows = [
    heading,
    ...descriptors.map((descriptor) => {
      const { name, version, provider, signatures } = descriptor;
      return [
        name,
        version,
        provider.name,
        digestDescriptor(descriptor).value.slice(0, 12),
        signatures.map((signature) => signature.name).join(',') || '-',
      ];
    }),
  ];
  const widths = heading.map((_title, column) =>
    rows.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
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
