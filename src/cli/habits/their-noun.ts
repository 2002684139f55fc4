// "sign cv ./ctf" is an OCM CLI's command. Read as ours, it would fail over a source named cv, which nobody meant.
import type { Command } from 'commander';
import { InputError } from '../../base/errors.js';
import { statOf } from '../../base/files/files.js';
import { runStep } from '../../steps/api.js';
import { runOptionsOf, type CommonFlags } from '../invocation.js';
import { HABITS } from './table.js';

/** Throws if the first argument is a noun of the OCM CLIs, and names nothing that the step could read. */
export async function refuseTheirNoun(command: Command): Promise<void> {
  const flags = command.optsWithGlobals<CommonFlags & { from?: unknown; fromFile?: unknown }>();
  const [verb, [noun = '', ...operands]] = [command.name(), command.args];
  const isTheirs = HABITS.some(({ verbs, nouns }) => verbs.includes(verb) && nouns.includes(noun));
  // "transfer ctf ./b" is a whole command of ours.
  const isWhole = operands.length >= (verb === 'transfer' ? 2 : 1);
  if (!isTheirs || !isWhole || flags.from || flags.fromFile || (await statOf(noun))) return;
  // The configuration may have an alias of that name.
  const { config, settings, stateDir } = runOptionsOf(flags);
  const { steps } = await runStep('get', { from: noun }, { config, settings, stateDir });
  if (steps.get?.error?.message.startsWith(`there is no archive at ${noun}.`))
    throw new InputError(`"${verb}" takes no word "${noun}" here.`);
}
