import type { Kind } from '../../src/pipeline/file/model.js';
import { describeOptions, type OptionInfo } from '../../src/pipeline/kind/options.js';
import { componentOutputs } from '../../src/steps/shared/components.js';
import { loadBuiltInKinds } from '../../src/steps/table.js';
import { fromOptions } from '../../src/steps/shared/options.js';
import * as z from 'zod';
import type { Generator } from './generator.js';

const KINDS = await loadBuiltInKinds();
const SHARED_OPTIONS = describeOptions({ options: z.object(fromOptions) });

function table(heading: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll('|', '\\|').replaceAll('<', '\\<')).join(' | ')} |`;
  return [line(heading), `|${'---|'.repeat(heading.length)}`, ...rows.map(line)].join('\n');
}

function optionsTable(options: readonly OptionInfo[]): string {
  const rows = options.map(({ name, shape, choices, isRequired, defaultValue, description }) => [
    `\`${name}\``,
    choices?.map((choice) => `\`${choice}\``).join(', ') ?? shape,
    isRequired
      ? 'required'
      : defaultValue
        ? `\`${typeof defaultValue === 'string' ? defaultValue : JSON.stringify(defaultValue)}\``
        : '',
    description,
  ]);
  return table(['Option', 'Type', 'Default', 'Meaning'], rows);
}

function outputsTable(outputs: readonly (readonly [string, string])[]): string {
  return table(
    ['Output', 'Meaning'],
    outputs.map(([name, description]) => [`\`${name}\``, description]),
  );
}

function section(kind: Kind): string {
  const options = describeOptions(kind);
  const selects = SHARED_OPTIONS.every(({ name }) => options.some((option) => option.name === name));
  const own = options.filter(
    ({ name, description }) =>
      !selects || !SHARED_OPTIONS.some((shared) => shared.name === name && shared.description === description),
  );
  const givesComponents = Object.keys(componentOutputs).every((name) => name in kind.outputs);
  const outputs = Object.entries(kind.outputs).filter(([name]) => !givesComponents || !(name in componentOutputs));
  const notes = [
    selects && 'It takes the [selection options](#selection-options).',
    givesComponents && 'It sets the [component outputs](#component-outputs).',
  ];
  return [
    `## ${kind.kind}`,
    [kind.summary, ...notes].filter(Boolean).join(' '),
    `\`\`\`sh\nocm-pipeline ${kind.kind} ${kind.example}\n\`\`\``,
    own.length > 0 && optionsTable(own),
    outputs.length > 0 && outputsTable(outputs),
  ]
    .filter(Boolean)
    .join('\n\n');
}

export const stepsPage: Generator = async () => ({
  'docs/steps.md': `${[
    '<!-- Written by "npm run generate" from the definitions in src/steps. -->\n# Steps',
    'Each kind is a `uses:` value in a [pipeline file](pipeline-file.md) and a subcommand. On the command line an option is ' +
      '`--name value`, a list is a repeated option, a map is `--values name=value`, and `--no-name` turns a flag off.',
    KINDS.map(({ kind }) => `[${kind}](#${kind})`).join(' · '),
    '## Selection options',
    optionsTable(SHARED_OPTIONS),
    '## Component outputs',
    outputsTable(Object.entries(componentOutputs)),
    ...KINDS.map(section),
  ].join('\n\n')}\n`,
});
