import type { X509Certificate } from 'node:crypto';
import { PipelineError } from '../base/errors.js';
import { doOnceUnderLock } from '../base/locks/file-lock.js';
import { statOf, writeFileAtomically } from '../base/files/files.js';
import { displayPath } from '../base/text/source-text.js';
import type { Task } from '../base/task.js';
import { isIssuedBy, parseCertificates } from './certificates.js';
import { parsePrivateKey, readPem } from './keys.js';

export interface ChainFiles {
  readonly key: string;
  /** The key's certificate, and then the root. */
  readonly certificate: string;
  readonly root: string;
  readonly subject: string;
}

/** The fingerprints of the chain in these files, or `undefined` unless all are there. */
export async function existingChain(task: Task, files: ChainFiles): Promise<string | undefined> {
  if (!(await statOf(files.key)) || !(await statOf(files.certificate)) || !(await statOf(files.root))) return undefined;
  const [leaf, ...issuers] = await chainIn(task, files);
  const roots = parseCertificates(await readPem(task, 'ca-cert', files.root), 'ca-cert');
  const root = roots.find((candidate) => isIssuedBy(issuers.at(-1) ?? leaf, candidate));
  if (root) return `${leaf.fingerprint256} ${root.fingerprint256}`;
  throw conflict(files, `${displayPath(files.root)} has not issued ${displayPath(files.certificate)}`);
}

/** Never replaces a file. The certificate is written first and holds the root, so a kill in between loses nothing. */
export async function ensureChain(task: Task, files: ChainFiles): Promise<void> {
  const isDone = async (): Promise<boolean> => (await existingChain(task, files)) !== undefined;
  await doOnceUnderLock(`${files.certificate}.lock`, { isDone, signal: task.signal }, async () => {
    if (!(await statOf(files.certificate))) {
      if (await statOf(files.root)) throw conflict(files, `${displayPath(files.root)} exists without its certificate`);
      const { makeTrialChain } = await import('./trial-chain.js');
      const key = parsePrivateKey(await readPem(task, 'key', files.key), 'key');
      const { leaf, root } = await makeTrialChain(key, files.subject);
      await writeFileAtomically(files.certificate, leaf + root, { durable: true });
    }
    const root = (await chainIn(task, files)).at(-1);
    if (!root || !isIssuedBy(root, root))
      throw conflict(files, `${displayPath(files.certificate)} does not end in a root`);
    await writeFileAtomically(files.root, root.toString());
  });
}

async function chainIn(task: Task, files: ChainFiles): Promise<[X509Certificate, ...X509Certificate[]]> {
  const [leaf, ...issuers] = parseCertificates(await readPem(task, 'certificate', files.certificate), 'certificate');
  const name = displayPath(files.certificate);
  if (!leaf?.checkPrivateKey(parsePrivateKey(await readPem(task, 'key', files.key), 'key')))
    throw conflict(files, `${name} is no certificate of ${displayPath(files.key)}`);
  if (Date.parse(leaf.validTo) < Date.now()) throw conflict(files, `${name} has expired`);
  return [leaf, ...issuers];
}

function conflict({ certificate, root }: ChainFiles, problem: string): PipelineError {
  return new PipelineError(
    'CONFLICT',
    `${problem}. For a new chain, delete ${displayPath(certificate)} and ${displayPath(root)}.`,
  );
}
