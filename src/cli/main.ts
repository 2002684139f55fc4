import { Argument, Command, CommanderError } from 'commander';
import { InputError } from '../base/errors.js';
import { harmless } from '../base/text/plain-text.js';
import { BUILT_IN_KINDS } from '../steps/table.js';
import { plainArguments } from './arguments.js';
import { addGlobalFlags, withExample } from './invocation.js';
import { EXIT, printFailure, surviveBrokenOutput } from './output.js';
import { addPipelineCommands } from './pipeline-commands.js';
import { addStepCommand } from './step-commands.js';

/** Runs the command line, and sets the process's exit code. */
export async function main(args: readonly string[], version: string): Promise<void> {
  surviveBrokenOutput();
  const program = new Command('ocm-pipeline')
    .description('Pack, sign, verify and transfer OCM components from one file.')
    .version(version, '-V, --version', 'without a command: print the version of ocm-pipeline')
    .exitOverride()
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => undefined });
  addGlobalFlags(withExample(program, 'init && ocm-pipeline run'));
  addPipelineCommands(program);
  addCompletionCommand(program);
  // Deriving a command's flags takes time, so where the first word names the command, the others are left out.
  const [first = ''] = args;
  const isNamed =
    BUILT_IN_KINDS.has(first) || program.commands.some((command) => command.name() === first && first !== 'completion');
  for (const [name, loadKind] of BUILT_IN_KINDS) {
    if (!isNamed || name === first) addStepCommand(program, await loadKind());
  }

  let isAmbiguous = false;
  program.hook('preAction', async (_, command) => {
    // Only a bare word can be such a noun, so other commands are spared the loading.
    if (command.registeredArguments[0]?.name() === 'from' && /^[a-z-]+$/.test(command.args[0] ?? ''))
      isAmbiguous = await (await import('./habits/nouns.js')).checkNoun(command);
  });

  try {
    await program.parseAsync(plainArguments(program, args), { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError && error.exitCode === 0) return;
    const failure = error instanceof CommanderError ? usageError(error) : error;
    printFailure(failure, args.includes('--json') || args.includes('--json=true'));
    process.exitCode = failure instanceof InputError ? EXIT.invalid : EXIT.failed;
  }
  const hasFailed = process.exitCode === EXIT.invalid || process.exitCode === EXIT.failed;
  if (hasFailed || isAmbiguous) await adviseOnHabits(program, args);
}

function addCompletionCommand(program: Command): void {
  const command = program
    .command('completion')
    .description('Print the script that completes commands and flags in a shell.')
    .addArgument(new Argument('<shell>', 'the shell').choices(['bash', 'zsh', 'fish']))
    .action(async (shell: 'bash' | 'zsh' | 'fish') => {
      const { completionScript } = await import('./completion.js');
      process.stdout.write(await completionScript(program, shell));
    });
  withExample(command, 'completion bash > ~/.local/share/bash-completion/completions/ocm-pipeline');
}

async function adviseOnHabits(program: Command, args: readonly string[]): Promise<void> {
  const { adviceFor } = await import('./habits/advice.js');
  const advice = await adviceFor(args, program, async (name) => {
    const [kind, scratch] = [await BUILT_IN_KINDS.get(name)?.(), new Command()];
    if (kind) addStepCommand(scratch, kind);
    return scratch.commands[0]?.options ?? [];
  });
  if (advice)
    process.stderr.write(`${harmless(advice)}
`);
}

function usageError({ code, message }: CommanderError): InputError {
  // A misplaced argument may be a key.
  const words =
    code === 'commander.help' ? 'name a command.' : message.replace(/^error: /, '').replace(/-----BEGIN.*/s, "…'");
  return new InputError(`${words.replaceAll('\n', ' ').replace(/[^.?)]$/, '$&.')} See --help.`);
}
