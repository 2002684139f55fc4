// Starts the command from its bundle. Like the code cache, this file stands in front of the bundle.
import { loadBundle } from './code-cache.js';
import type * as Cli from './main.js';

interface Bundle {
  loadCli(): Promise<typeof Cli>;
}

/** Node's own code for a program that has nothing left to wait for, and yet has not ended. */
const EXIT_UNFINISHED = 13;

export function launch(entry: string, args: readonly string[], version: string): void {
  let isFinished = false;
  // By then all output is written. Leaving at once spares Node the taking apart of its heap.
  process.once('beforeExit', () => process.exit(isFinished ? process.exitCode : EXIT_UNFINISHED));
  const bundle = loadBundle(entry, /^[a-z]+$/.exec(args[0] ?? '')?.[0] ?? '') as Bundle;
  void bundle
    .loadCli()
    .then(({ main }) => main(args, version))
    .then(() => (isFinished = true));
}
