// "transfer ctf a b" copies a to b in the OCM CLIs. Here it copies a folder named ctf to both, and so writes into a.
import path from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../base/errors.js';
import { parseRepository } from '../../repository/addresses/reference.js';
import { runStep } from '../../steps/api.js';
import { runOptionsOf, type CommonFlags } from '../invocation.js';
import { HABITS } from './table.js';

/** Whether a parsed "transfer" is also a command of the OCM CLIs. Throws where theirs is evidently the one meant. */
export async function hasTwoReadings(transfer: Command): Promise<boolean> {
  const flags = transfer.optsWithGlobals<CommonFlags & { from?: unknown; to?: unknown }>();
  const [noun = '', ...operands] = transfer.args;
  const theirSources = operands.slice(0, -1);
  const isTheirNoun = HABITS.some(
    ({ command, verbs, nouns }) => command === 'transfer' && verbs.includes(command) && nouns.includes(noun),
  );
  if (!isTheirNoun || theirSources.length === 0 || flags.from || flags.to) return false;
  for (const source of theirSources) {
    // If the noun names no source, the step says so before it writes anything.
    if (!(await isFilledArchive(source, flags)) || !(await isFilledArchive(noun, flags))) continue;
    throw new InputError(
      `"${noun}" is a word of the OCM CLIs, but also the name of an archive, which would be copied into ${source}. Nothing was written. ` +
        `To copy from ${source}, leave "${noun}" out. To copy from that archive, write ./${noun}.`,
    );
  }
  return true;
}

async function isFilledArchive(written: string, flags: CommonFlags): Promise<boolean> {
  const notation = {
    aliases: {},
    configuredAliases: new Map(),
    bareWordIsPath: true,
    path: (name: string) => path.resolve(name),
  };
  try {
    if (parseRepository(written, notation).type !== 'archive') return false;
    const { config, settings, stateDir } = runOptionsOf(flags);
    const { steps } = await runStep('get', { from: written }, { config, settings, stateDir });
    const refs = steps.get?.outputs.refs;
    return Array.isArray(refs) && refs.length > 0;
  } catch (error) {
    // The transfer reports the same mistake.
    if (error instanceof InputError) return false;
    throw error;
  }
}
