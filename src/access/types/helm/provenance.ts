import { collect } from '../../../base/streams/bytes.js';
import { mkdir } from '../../../base/files/disk.js';
import { PipelineError } from '../../../base/errors.js';
import { limits } from '../../../base/limits.js';
import { quoteGpg, runProgram } from '../../../base/programs/run.js';
import { pathFor } from '../../../base/programs/launch.js';
import type { Task } from '../../../base/task.js';
import type { Blob } from '../../../oci/store.js';

/** As `helm verify` does: a key of the keyring has signed a text that names the chart's digest. */
export async function checkProvenance(
  task: Task,
  name: string,
  archive: Blob,
  provenance: Blob | undefined,
  keyring: string,
): Promise<void> {
  const refusal = (reason: string): PipelineError =>
    new PipelineError('SIGNATURE_INVALID', `the chart ${name} ${reason}. Check "keyring", or remove it.`);
  if (!provenance) throw refusal('has no provenance file to verify');
  const home = await task.temporaryPath();
  await mkdir(home, { mode: 0o700 });
  const gpg = (action: string[], input: Uint8Array | string) =>
    runProgram('gpg', ['--batch', '--no-autostart', '--homedir', pathFor('gpg', home, task), ...action], {
      env: task.env,
      input,
      signal: task.signal,
      ifMissing: `checking the chart ${name} against "keyring" needs the program gpg. Install GnuPG.`,
    });
  const imported = await gpg(['--status-fd', '1', '--import'], keyring);
  if (!imported.stdout.includes('[GNUPG:] IMPORT_OK'))
    throw refusal(`is not signed by a key of the keyring, in which gpg finds none (${quoteGpg(imported.stderr)})`);
  const signed = await collect(provenance.open(), limits.documentBytes, `the provenance file of ${name}`);
  const { exitCode, stdout, stderr } = await gpg(['--status-fd', '2', '--decrypt'], signed);
  if (exitCode !== 0 || !/^\[GNUPG:\] GOODSIG /m.test(stderr))
    throw refusal(`is not signed by a key of the keyring (${quoteGpg(stderr)})`);
  if (!stdout.includes(archive.digest)) throw refusal('is not the one that its provenance file vouches for');
}
