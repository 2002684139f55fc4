import { InvalidArgumentError, Option, type Command } from 'commander';
import { InputError } from '../base/errors.js';
import { countOf, formatBytes, parseDuration } from '../base/text/units.js';
import { mermaidDiagram, textDiagram } from '../pipeline/file/diagram.js';
import { planPipeline, runPipeline, validatePipeline, type PipelineOptions } from '../steps/api.js';
import {
  addRunFlags,
  keyValue,
  repeated,
  runOptionsOf,
  showPlan,
  showRun,
  withExample,
  type CommonFlags,
} from './invocation.js';
import { printJson } from './output.js';

interface PipelineFlags extends CommonFlags {
  readonly var?: Record<string, string>;
  readonly only?: string[];
  readonly concurrency?: number;
  readonly format?: 'text' | 'mermaid';
  readonly olderThan?: number;
}

export function addPipelineCommands(program: Command): void {
  const fileCommand = (
    name: string,
    summary: string,
    example: string,
    action: (flags: PipelineFlags, selection: PipelineOptions) => Promise<unknown>,
  ): Command => {
    const command = program
      .command(name)
      .description(summary)
      .helpGroup('Pipelines:')
      .argument('[file]', 'the pipeline file (default: ocm-pipeline.yaml)')
      .option('--var <name=value>', 'set a var; may be repeated', keyValue)
      .action(async (file: string | undefined) => {
        if (file === '') throw new InputError("the pipeline file's name is empty. Name a file, or leave it out.");
        const flags = command.optsWithGlobals<PipelineFlags>();
        await action(flags, { file, vars: flags.var, only: flags.only, concurrency: flags.concurrency });
      });
    return withExample(command, `${name} ${example}`);
  };
  const withRunFlags = (command: Command): Command =>
    addRunFlags(command)
      .option('--only <step>', 'only this step and what it needs; may be repeated', repeated)
      .option('--concurrency <n>', 'how many steps may run at once (default: 32)', Number);

  withRunFlags(
    fileCommand(
      'run',
      'Run a pipeline, doing only the work that is missing.',
      '--var version=1.2.0',
      (flags, selection) => showRun(flags, (options) => runPipeline({ ...options, ...selection })),
    ),
  );
  withRunFlags(
    fileCommand('plan', 'Show what would run, and why. Writes nothing.', '--var version=1.2.0', (flags, selection) =>
      showPlan(flags, (options) => planPipeline({ ...options, ...selection })),
    ),
  );
  fileCommand('validate', 'Report every mistake in a pipeline file.', 'release.yaml', async (flags, selection) => {
    const steps = await validatePipeline({ ...runOptionsOf(flags), ...selection });
    if (flags.json) printJson({ status: 'succeeded', steps: {} });
    else process.stdout.write(`valid: ${countOf(steps.length, 'step')}\n`);
  });
  fileCommand('graph', 'Show the steps and what each waits for.', '--format mermaid', async (flags, selection) => {
    const graph = await validatePipeline({ ...runOptionsOf(flags), ...selection });
    const diagram = flags.format === 'mermaid' ? mermaidDiagram(graph) : textDiagram(graph);
    if (flags.json) printJson({ status: 'succeeded', steps: {}, graph, diagram });
    else process.stdout.write(diagram);
  }).addOption(new Option('--format <format>', 'the form to print').choices(['text', 'mermaid']).default('text'));

  addInit(program);
  addCache(program);
}

function addInit(program: Command): void {
  const command = program
    .command('init')
    .description('Write a pipeline and a workflow for what is in this folder.')
    .helpGroup('Pipelines:')
    .option('--action <owner/name@ref>', 'the action that the workflow calls', 'ocm/run@v1');
  withExample(command, 'init --action you/ocm-pipeline@main').action(async () => {
    const { initProject } = await import('./init/init.js');
    const flags = command.optsWithGlobals<CommonFlags & { action: string }>();
    const { files, extended, next } = await initProject(process.cwd(), flags.action);
    const lines = files.map((file) => `${extended.includes(file) ? 'added lines to' : 'wrote'} ${file}\n`);
    if (flags.json) printJson({ status: 'succeeded', steps: {}, files });
    else process.stdout.write(`${lines.join('')}Next: ${next}\n`);
  });
}

function addCache(program: Command): void {
  const duration = (text: string): number => {
    const milliseconds = parseDuration(text);
    if (milliseconds === undefined) throw new InvalidArgumentError('Write a duration such as 12h or 30d.');
    return milliseconds;
  };
  const cache = withExample(
    program.command('cache').description('Look after the state folder.').helpGroup('Pipelines:'),
    'cache prune',
  );
  const prune = cache
    .command('prune')
    .description('Remove records, cached blobs and the archives that pack keeps. This costs time only.')
    .option('--older-than <duration>', 'keep what was written more recently, such as 30d', duration);
  withExample(prune, 'cache prune --older-than 30d').action(async () => {
    const flags = prune.optsWithGlobals<PipelineFlags>();
    const { pruneCache } = await import('../steps/prune-cache.js');
    const removed = await pruneCache(flags);
    if (flags.json) printJson({ status: 'succeeded', steps: {}, removed });
    else if (removed.entries === 0) process.stdout.write('nothing to remove\n');
    else process.stdout.write(`removed ${countOf(removed.entries, 'item')}, ${formatBytes(removed.bytes)}\n`);
  });
}
