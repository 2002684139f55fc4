// The OCM CLIs put a noun after the verb, as in "sign cv ./ctf". Here that word would name a source.
import path from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../base/errors.js';
import { statOf } from '../../base/files/files.js';
import { parseRepository } from '../../repository/addresses/reference.js';
import { runStep } from '../../steps/api.js';
import { runOptionsOf, type CommonFlags } from '../invocation.js';
import { HABITS } from './table.js';

type Flags = CommonFlags & { from?: unknown; fromFile?: unknown; to?: unknown };

/** Throws where a command is evidently one of the OCM CLIs. Otherwise it says whether it could be read as one. */
export async function checkNoun(command: Command): Promise<boolean> {
  const flags = command.optsWithGlobals<Flags>();
  const [verb, [noun = '', ...operands]] = [command.name(), command.args];
  const theirs = HABITS.find(({ verbs, nouns }) => verbs.includes(verb) && nouns.includes(noun));
  // "transfer ctf ./b" is a whole command of ours.
  const isWhole = operands.length >= (verb === 'transfer' ? 2 : 1);
  if (!theirs || !isWhole || flags.from || flags.fromFile) return false;
  if (await namesNothing(noun, flags)) throw new InputError(`"${verb}" takes no word "${noun}" here.`);
  if (theirs.command !== 'transfer' || flags.to) return false;
  await refuseWritingIntoSource(noun, operands.slice(0, -1), flags);
  return true;
}

/** The configuration may have an alias of that name, which only a step knows. */
async function namesNothing(noun: string, flags: CommonFlags): Promise<boolean> {
  if (await statOf(noun)) return false;
  return (await get(noun, flags))?.error?.message.startsWith(`there is no archive at ${noun}.`) ?? false;
}

async function get(from: string, flags: CommonFlags) {
  const { config, settings, stateDir } = runOptionsOf(flags);
  return (await runStep('get', { from }, { config, settings, stateDir })).steps.get;
}

/** "transfer ctf a b" copies a to b in the OCM CLIs. Here it copies a folder named ctf to both. */
async function refuseWritingIntoSource(
  noun: string,
  theirSources: readonly string[],
  flags: CommonFlags,
): Promise<void> {
  for (const source of theirSources) {
    // If the noun names no source, the step says so before it writes anything.
    if (!(await isFilledArchive(source, flags)) || !(await isFilledArchive(noun, flags))) continue;
    throw new InputError(
      `"${noun}" is a word of the OCM CLIs, but also the name of an archive, which would be copied into ${source}. Nothing was written. ` +
        `To copy from ${source}, leave "${noun}" out. To copy from that archive, write ./${noun}.`,
    );
  }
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
    const refs = (await get(written, flags))?.outputs.refs;
    return Array.isArray(refs) && refs.length > 0;
  } catch (error) {
    // The transfer reports the same mistake.
    if (error instanceof InputError) return false;
    throw error;
  }
}
